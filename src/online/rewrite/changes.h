/*
 * changes.h
 *	  The log of the rows that are written while a table is copied.
 */
#ifndef MIGRATOR_REWRITE_CHANGES_H
#define MIGRATOR_REWRITE_CHANGES_H

#include "utils/relcache.h"
#include "utils/snapshot.h"
#include "utils/tuplesort.h"

/* Places in a table, which come back in order.  They spill to disk beyond work_mem. */
typedef Tuplesortstate Places;

extern Places *places_begin(void);
extern void places_add(Places *places, ItemPointer place);
extern bool places_next(Places *places, ItemPointer place);

extern TupleDesc changes_columns(void);
extern void changes_start(Oid table, Oid log);
extern int64 changes_take(Oid log, Snapshot snapshot, int64 most, Places *removed,
						  Places *added);

#endif /* MIGRATOR_REWRITE_CHANGES_H */
