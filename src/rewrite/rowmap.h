/*
 * rowmap.h
 *	  Where each row of a table is in its copy.
 */
#ifndef MIGRATOR_REWRITE_ROWMAP_H
#define MIGRATOR_REWRITE_ROWMAP_H

#include "rewrite/changes.h"

typedef struct RowMap RowMap;

#define ROWMAP_KEY "segment"

extern TupleDesc rowmap_columns(void);
extern RowMap *rowmap_open(Oid relid);
extern ItemPointerData rowmap_find(RowMap *map, RowVersion version);
extern ItemPointerData rowmap_set(RowMap *map, RowVersion version, ItemPointerData copy);
extern void rowmap_flush(RowMap *map);
extern void rowmap_close(RowMap *map);
extern bool rowmap_read_state(Oid relid, void *state, Size size);
extern void rowmap_write_state(Oid relid, const void *state, Size size);

#endif /* MIGRATOR_REWRITE_ROWMAP_H */
