/*
 * chase.h
 *	  Running rounds until the copies are complete, and their tables locked.
 */
#ifndef MIGRATOR_REWRITE_CHASE_H
#define MIGRATOR_REWRITE_CHASE_H

#include "nodes/pg_list.h"

typedef struct Chase Chase;

extern int chase_swap_timeout;

extern Chase *chase_begin(MemoryContext memory);
extern bool chase_step(Chase *chase, const List *rewrites);
extern void chase_interrupt(Chase *chase);

#endif /* MIGRATOR_REWRITE_CHASE_H */
