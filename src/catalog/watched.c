/*
 * watched.c
 *	  The tables that hold a watched schema and the changes to it.
 *
 * Any connection may add a change or an unsettled run at any time.  Every
 * other write needs watched_lock().  An identity can be too long for an index,
 * so rows are found by the start of their parent's.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "storage/procarray.h"
#include "utils/timestamp.h"

#include "catalog/extension.h"
#include "catalog/table.h"
#include "catalog/watched.h"

#define MAX_PARENT_LENGTH 1000

enum
{
	COL_PARENT,
	COL_KIND,
	COL_IDENTITY,
	COL_DEFINITION,
	COL_CHANGED_BY,
	COL_CHANGED_AT,
	COLUMNS
};

static const Table expected_table = {
	"expected_object", COL_CHANGED_BY, {TEXTOID, TEXTOID, TEXTOID, TEXTOID}};
static const Table change_table = {
	"outside_change",
	COLUMNS,
	{TEXTOID, TEXTOID, TEXTOID, TEXTOID | NULLABLE, TEXTOID | NULLABLE, TIMESTAMPTZOID}};
static const TableIndex by_parent[] = {
	[WATCHED_EXPECTED] = {&expected_table, "expected_object_parent_idx", {COL_PARENT}},
	[WATCHED_CHANGES] = {&change_table, "outside_change_parent_idx", {COL_PARENT}}};

static const Table unsettled_table = {"unsettled_run", 1, {TEXTOID}};
static const TableIndex by_pid = {&unsettled_table, "unsettled_run_pid_idx", {0}};

static char *
clip(const char *parent)
{
	return pnstrdup(parent,
					pg_mbcliplen(parent, (int) strlen(parent), MAX_PARENT_LENGTH));
}

/* The weakest mode that excludes itself; held to the end of the transaction */
void
watched_lock(void)
{
	LockRelationOid(extension_relation(expected_table.name), ShareUpdateExclusiveLock);

	/* VACUUM FULL must not move rows between a read and their removal. */
	LockRelationOid(extension_relation(change_table.name), AccessShareLock);
}

/* The rows of one parent, or with NULL all, as SchemaObject * */
List *
watched_read(WatchedTable table, const char *parent)
{
	List *objects = NIL;
	Cursor cursor;

	table_begin(&cursor, &by_parent[table],
				TABLE_KEYS(parent != NULL ? clip(parent) : NULL), NULL);
	while (table_next(&cursor))
	{
		SchemaObject *object = palloc0(sizeof(SchemaObject));

		object->parent = row_text(&cursor.row, COL_PARENT);
		object->kind = row_text(&cursor.row, COL_KIND);
		object->identity = row_text(&cursor.row, COL_IDENTITY);
		object->definition = row_text(&cursor.row, COL_DEFINITION);
		object->stored_at = cursor.tuple->t_self;
		if (table == WATCHED_CHANGES)
		{
			object->changed_by = row_text(&cursor.row, COL_CHANGED_BY);
			object->changed_at = DatumGetTimestampTz(cursor.row.values[COL_CHANGED_AT]);
		}
		objects = lappend(objects, object);
	}
	table_end(&cursor);
	return objects;
}

void
watched_add(WatchedTable table, const SchemaObject *object)
{
	Row row = {0};

	CHECK_FOR_INTERRUPTS();
	row_set_text(&row, COL_PARENT, clip(object->parent));
	row_set_text(&row, COL_KIND, object->kind);
	row_set_text(&row, COL_IDENTITY, object->identity);
	row_set_text(&row, COL_DEFINITION, object->definition);
	row_set_text(&row, COL_CHANGED_BY, object->changed_by);
	row_set(&row, COL_CHANGED_AT, TimestampTzGetDatum(object->changed_at));
	table_add(by_parent[table].table, &row);
}

static int
compare_places(const void *a, const void *b)
{
	return ItemPointerCompare((ItemPointer) a, (ItemPointer) b);
}

/* Takes rows that watched_read() has returned under the lock. */
void
watched_remove(WatchedTable table, List *objects)
{
	size_t count = list_length(objects);
	ItemPointerData *places = palloc(count * sizeof(ItemPointerData));
	Cursor cursor;
	ListCell *cell;

	if (objects == NIL)
		return;
	foreach(cell, objects)
		places[foreach_current_index(cell)] = ((SchemaObject *) lfirst(cell))->stored_at;
	qsort(places, count, sizeof(ItemPointerData), compare_places);

	table_begin(&cursor, &by_parent[table], TABLE_KEYS(NULL), NULL);
	while (table_next(&cursor))
	{
		if (bsearch(&cursor.tuple->t_self, places, count, sizeof(ItemPointerData),
					compare_places) != NULL)
			table_delete_current(&cursor);
	}
	table_end(&cursor);
}

/* Whether a run is going on, or was cut short before it could record what it did */
bool
watched_is_unsettled(void)
{
	return table_contains(&by_pid, TABLE_KEYS(NULL));
}

void
watched_unsettle(void)
{
	Row row = {0};

	row_set_text(&row, 0, psprintf("%d", MyProcPid));
	table_add(&unsettled_table, &row);
}

/* Forgets our run and those that have died, or every run. */
void
watched_settle(bool for_all)
{
	Cursor cursor;

	table_begin(&cursor, &by_pid, TABLE_KEYS(NULL), NULL);
	while (table_next(&cursor))
	{
		int pid = (int) strtol(row_text(&cursor.row, 0), NULL, 10);

		if (for_all || pid == MyProcPid || !IsBackendPid(pid))
			table_delete_current(&cursor);
	}
	table_end(&cursor);
}
