/*
 * modes.h
 *	  A transaction's isolation level, and whether it is read-only or deferrable.
 */
#ifndef MIGRATOR_MODES_H
#define MIGRATOR_MODES_H

#include "nodes/parsenodes.h"

/* Beside the isolation levels, what a statement can ask of its transaction */
#define MODES_ANY (-1) /* nothing that must come before the first query */
#define MODES_FRESH (-2) /* that there has been no query, at whatever level */

extern int modes_required(const Node *node);
extern bool modes_sets_transaction(const Node *node);
extern bool modes_sets_default_isolation(const Node *node);
extern bool modes_are_open(void);
extern void modes_apply(const Node *node);

#endif /* MIGRATOR_MODES_H */
