/*
 * table.c
 *	  Reading and writing rows of the extension's tables.
 *
 * They are handled as the server handles its catalogs, with no SQL.  So no
 * search_path, operator or temporary table can come between, nothing has to
 * run as the extension's owner, and the bookkeeping costs little beside a
 * migration.  The right to call one of our functions is the only access check.
 *
 * Reads see the latest committed rows at any isolation level.  Writers are
 * kept apart by the locks in run/lock.c.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/extension.h"
#include "catalog/table.h"

/* Datums are read by position, so a table of another shape could crash the server. */
static Relation
open_table(const Table *table, LOCKMODE mode)
{
	Relation relation = table_open(extension_relation(table->name), mode);
	TupleDesc columns = RelationGetDescr(relation);
	bool fits =
		relation->rd_rel->relkind == RELKIND_RELATION && columns->natts == table->columns;

	for (int i = 0; fits && i < table->columns; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, i);

		fits = column->atttypid == (table->types[i] & ~NULLABLE) &&
			   (column->attnotnull || (table->types[i] & NULLABLE) != 0);
	}
	if (!fits)
		ereport(
			ERROR, errcode(ERRCODE_DATA_CORRUPTED),
			errmsg("the columns of table \"migrator.%s\" have been altered", table->name),
			errhint("Take back the change, or restore the table from a backup."));
	return relation;
}

/* For several scans that must agree; the caller unregisters it */
Snapshot
table_snapshot(void)
{
	return RegisterSnapshot(GetLatestSnapshot());
}

/* Starts a scan, in index order; a NULL snapshot means the latest. */
void
table_begin(Cursor *cursor, const TableIndex *index, const char *const *keys,
			Snapshot snapshot)
{
	ScanKeyData scan_keys[TABLE_MAX_KEYS];
	int count = 0;

	for (; count < TABLE_MAX_KEYS && keys[count] != NULL; count++)
		ScanKeyInit(&scan_keys[count], (AttrNumber) (index->columns[count] + 1),
					BTEqualStrategyNumber, F_TEXTEQ, CStringGetTextDatum(keys[count]));
	cursor->relation = open_table(index->table, AccessShareLock);
	cursor->snapshot = snapshot != NULL ? RegisterSnapshot(snapshot) : table_snapshot();
	cursor->scan = systable_beginscan(cursor->relation, extension_relation(index->name),
									  true, cursor->snapshot, count, scan_keys);
}

bool
table_next(Cursor *cursor)
{
	TupleDesc columns = RelationGetDescr(cursor->relation);
	bool nulls[ROW_MAX_COLUMNS];

	CHECK_FOR_INTERRUPTS();
	cursor->tuple = systable_getnext(cursor->scan);
	if (!HeapTupleIsValid(cursor->tuple))
		return false;
	heap_deform_tuple(cursor->tuple, columns, cursor->row.values, nulls);
	for (int i = 0; i < columns->natts; i++)
		cursor->row.present[i] = !nulls[i];
	return true;
}

void
table_end(Cursor *cursor)
{
	systable_endscan(cursor->scan);
	UnregisterSnapshot(cursor->snapshot);
	table_close(cursor->relation, AccessShareLock);
}

/* Inserts a tuple, replaces "old" with it, or with none deletes "old".  It is freed. */
static void
write_tuple(Relation relation, HeapTuple old, HeapTuple tuple)
{
	/* TOAST needs a snapshot. */
	PushActiveSnapshot(GetLatestSnapshot());
	if (old == NULL)
		CatalogTupleInsert(relation, tuple);
	else if (tuple != NULL)
		CatalogTupleUpdate(relation, &old->t_self, tuple);
	else
		CatalogTupleDelete(relation, &old->t_self);
	PopActiveSnapshot();

	if (tuple != NULL)
		heap_freetuple(tuple);
	CommandCounterIncrement();
}

static void
write_row(Relation relation, HeapTuple old, const Row *row)
{
	write_tuple(relation, old,
				row != NULL ? row_form_tuple(row, RelationGetDescr(relation)) : NULL);
}

static void
write_current(Cursor *cursor, const Row *row)
{
	LockRelationOid(RelationGetRelid(cursor->relation), RowExclusiveLock);
	write_row(cursor->relation, cursor->tuple, row);
}

/* Stores cursor->row, which the caller has changed. */
void
table_update_current(Cursor *cursor)
{
	write_current(cursor, &cursor->row);
}

void
table_delete_current(Cursor *cursor)
{
	write_current(cursor, NULL);
}

void
table_add(const Table *table, const Row *row)
{
	Relation relation = open_table(table, RowExclusiveLock);

	write_row(relation, NULL, row);
	table_close(relation, NoLock);
}

/* Frees one column's value, which may be huge, before TOAST copies it yet again. */
void
table_add_large(const Table *table, const Row *row, int column)
{
	Relation relation = open_table(table, RowExclusiveLock);
	HeapTuple tuple = row_form_tuple(row, RelationGetDescr(relation));

	if (row->present[column])
		pfree(DatumGetPointer(row->values[column]));
	write_tuple(relation, NULL, tuple);
	table_close(relation, NoLock);
}

/* Adds a row, or replaces the one with those keys. */
void
table_put(const TableIndex *index, const char *const *keys, const Row *row)
{
	Cursor cursor;

	table_begin(&cursor, index, keys, NULL);
	if (table_next(&cursor))
		write_current(&cursor, row);
	else
		table_add(index->table, row);
	table_end(&cursor);
}

/* Returns how many rows there were. */
int
table_remove(const TableIndex *index, const char *const *keys)
{
	Cursor cursor;
	int count = 0;

	table_begin(&cursor, index, keys, NULL);
	for (; table_next(&cursor); count++)
		table_delete_current(&cursor);
	table_end(&cursor);
	return count;
}

bool
table_contains(const TableIndex *index, const char *const *keys)
{
	Cursor cursor;
	bool found;

	table_begin(&cursor, index, keys, NULL);
	found = table_next(&cursor);
	table_end(&cursor);
	return found;
}

/* Whether an earlier snapshot sees other rows than the latest, our own writes aside */
bool
table_changed_since(const TableIndex *index, const char *const *keys, Snapshot snapshot)
{
	Cursor then;
	Cursor now;
	bool more;
	bool differs;

	PushCopiedSnapshot(snapshot);
	UpdateActiveSnapshotCommandId();
	table_begin(&then, index, keys, GetActiveSnapshot());
	PopActiveSnapshot();
	table_begin(&now, index, keys, NULL);
	do
	{
		more = table_next(&then);
		differs = table_next(&now) != more ||
				  (more && !ItemPointerEquals(&then.tuple->t_self, &now.tuple->t_self));
	} while (more && !differs);
	table_end(&now);
	table_end(&then);
	return differs;
}
