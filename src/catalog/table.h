/*
 * table.h
 *	  Reading and writing rows of the extension's tables.
 */
#ifndef MIGRATOR_TABLE_H
#define MIGRATOR_TABLE_H

#include "access/genam.h"
#include "catalog/pg_type.h"
#include "utils/snapshot.h"

#include "catalog/row.h"

#define TABLE_MAX_KEYS 4

/*
 * Combined with the type of a column that may be null; no built-in type's OID has
 * this bit
 */
#define NULLABLE 0x80000000U

typedef struct Table
{
	const char *name;
	int columns;
	Oid types[ROW_MAX_COLUMNS];
} Table;

/* An index whose leading columns are text; columns are counted from 0 */
typedef struct TableIndex
{
	const Table *table;
	const char *name;
	int columns[TABLE_MAX_KEYS];
} TableIndex;

typedef struct Cursor
{
	Row row; /* the current one, good until the cursor moves */
	Relation relation;
	Snapshot snapshot;
	SysScanDesc scan;
	HeapTuple tuple;
} Cursor;

/* Values for an index's leading columns, which end at the first NULL */
#define TABLE_KEYS(...) ((const char *const[TABLE_MAX_KEYS]){__VA_ARGS__})

extern Snapshot table_snapshot(void);
extern void table_begin(Cursor *cursor, const TableIndex *index, const char *const *keys,
						Snapshot snapshot);
extern bool table_next(Cursor *cursor);
extern void table_update_current(Cursor *cursor);
extern void table_delete_current(Cursor *cursor);
extern void table_end(Cursor *cursor);

extern void table_add(const Table *table, const Row *row);
extern void table_add_large(const Table *table, const Row *row, int column);
extern void table_put(const TableIndex *index, const char *const *keys, const Row *row);
extern int table_remove(const TableIndex *index, const char *const *keys);
extern bool table_changed_since(const TableIndex *index, const char *const *keys,
								Snapshot snapshot);
extern bool table_contains(const TableIndex *index, const char *const *keys);

#endif /* MIGRATOR_TABLE_H */
