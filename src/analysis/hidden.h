/*
 * hidden.h
 *	  Rows that row security keeps from a migration.
 */
#ifndef MIGRATOR_HIDDEN_H
#define MIGRATOR_HIDDEN_H

#include "analysis/model.h"

extern bool hidden_from_role(const Model *model, const ModelRelation *table);
extern void hidden_follow_setting(Model *model, VariableSetStmt *set);
extern const ModelRelation *hidden_in_query(Model *model, Node *query, bool any_role);

#endif /* MIGRATOR_HIDDEN_H */
