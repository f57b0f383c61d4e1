/*
 * effect.h
 *	  What a pending statement will do to the model.
 */
#ifndef MIGRATOR_EFFECT_H
#define MIGRATOR_EFFECT_H

#include "analysis/action.h"

extern void effect_of_action(const Action *action);
extern void effect_of_statement(Model *model, const Node *statement);

#endif /* MIGRATOR_EFFECT_H */
