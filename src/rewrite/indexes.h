/*
 * indexes.h
 *	  Building the copy's indexes, and keeping them up.
 */
#ifndef MIGRATOR_REWRITE_INDEXES_H
#define MIGRATOR_REWRITE_INDEXES_H

#include "access/tableam.h"
#include "nodes/execnodes.h"

#include "compat.h"

/* Rows that still lack their index entries.  They spill to disk beyond work_mem. */
typedef struct Tuplesortstate Unindexed;

extern bool indexes_build_next(Oid copy);
extern Unindexed *indexes_begin(void);
extern void indexes_note(Unindexed *rows, ItemPointerData ctid, CompatIndexUpdate which,
						 bool is_live);
extern void indexes_finish(Unindexed *rows, Relation copy, EState *state);

#endif /* MIGRATOR_REWRITE_INDEXES_H */
