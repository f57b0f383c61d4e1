/*
 * unwrap.h
 *	  Seeing through the DO block that stands for ADD CONSTRAINT IF NOT EXISTS.
 */
#ifndef MIGRATOR_UNWRAP_H
#define MIGRATOR_UNWRAP_H

#include "nodes/nodes.h"

extern Node *unwrap_constraint(const Node *statement, const char **sql);

#endif /* MIGRATOR_UNWRAP_H */
