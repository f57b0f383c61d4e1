/*
 * partial.c
 *	  The table "partial".
 *
 * A script that commits as it goes has a row here until its last statement.
 * Each write commits with the statement that it counts, so the row is never a
 * guess.
 */
#include "postgres.h"

#include "catalog/partial.h"
#include "catalog/table.h"
#include "plan/lookup.h"
#include "source/secret.h"

enum
{
	COL_TENANT,
	COL_NAMESPACE,
	COL_KIND,
	COL_KEY,
	COL_UNDOING,
	COL_STATEMENTS_DONE,
	COL_SETTINGS,
	COL_VOUCHERS,
	COL_HAS_TEMPORARY,
	COL_BUILDING_CHECKSUM,
	COL_BUILDING_INDEXES,
	COLUMNS
};

static const Table partial_table = {"partial",
									COLUMNS,
									{TEXTOID, TEXTOID, TEXTOID, TEXTOID, BOOLOID, INT4OID,
									 TEXTARRAYOID, TEXTARRAYOID, BOOLOID,
									 BYTEAOID | NULLABLE, TEXTARRAYOID}};
static const TableIndex partial_index = {
	&partial_table, "partial_pkey", {COL_NAMESPACE, COL_KIND, COL_KEY, COL_TENANT}};

#define ID_KEYS(id, tenant) \
	TABLE_KEYS((id)->ns, migration_kind(id), migration_key(id), tenant)

static Direction
read_direction(const Row *row)
{
	return DatumGetBool(row->values[COL_UNDOING]) ? DIRECTION_DOWN : DIRECTION_UP;
}

static bool
next_of_tenant(Cursor *cursor, const char *tenant)
{
	while (table_next(cursor))
	{
		if (strcmp(row_text(&cursor->row, COL_TENANT), tenant) == 0)
			return true;
	}
	return false;
}

/* Marks in the graph what one tenant has begun, of one namespace or with NULL of all. */
void
partial_read(const Graph *graph, const char *tenant, const char *ns, Snapshot snapshot)
{
	Cursor cursor;

	table_begin(&cursor, &partial_index, TABLE_KEYS(ns), snapshot);
	while (next_of_tenant(&cursor, tenant))
	{
		char *key = row_text(&cursor.row, COL_KEY);
		bool versioned = strcmp(row_text(&cursor.row, COL_KIND), "versioned") == 0;
		MigrationId id = {.ns = row_text(&cursor.row, COL_NAMESPACE),
						  .serial = versioned ? key : NULL,
						  .name = key};
		Migration *migration = lookup_id(graph, &id);

		if (migration != NULL)
			migration->state.partial = read_direction(&cursor.row);
	}
	table_end(&cursor);
}

/* NULL if there is none */
Partial *
partial_fetch(const MigrationId *id, const char *tenant)
{
	Partial *partial = NULL;
	Cursor cursor;

	table_begin(&cursor, &partial_index, ID_KEYS(id, tenant), NULL);
	if (table_next(&cursor))
	{
		partial = palloc(sizeof(Partial));
		partial->direction = read_direction(&cursor.row);
		partial->statements_done = DatumGetInt32(cursor.row.values[COL_STATEMENTS_DONE]);
		partial->settings = row_texts(&cursor.row, COL_SETTINGS);
		partial->vouchers = row_texts(&cursor.row, COL_VOUCHERS);
		partial->has_temporary = DatumGetBool(cursor.row.values[COL_HAS_TEMPORARY]);
		partial->building = row_texts(&cursor.row, COL_BUILDING_INDEXES);
		row_checksum(&cursor.row, COL_BUILDING_CHECKSUM, partial->building_checksum);
		partial->form = form_fetch(id, tenant);
	}
	table_end(&cursor);
	return partial;
}

/* The most statements of a script that anyone has done; -1 if nobody is part-way */
int
partial_furthest(const MigrationId *id, Direction direction)
{
	int furthest = -1;
	Cursor cursor;

	table_begin(&cursor, &partial_index, ID_KEYS(id, NULL), NULL);
	while (table_next(&cursor))
	{
		if (read_direction(&cursor.row) == direction)
			furthest =
				Max(furthest, DatumGetInt32(cursor.row.values[COL_STATEMENTS_DONE]));
	}
	table_end(&cursor);
	return furthest;
}

/* A script may have put a secret in a setting. */
static List *
conceal_values(List *settings)
{
	List *result = NIL;
	ListCell *cell;

	foreach(cell, settings)
	{
		char *setting = lfirst(cell);
		int length = (int) strcspn(setting, "=");

		result = lappend(result, psprintf("%.*s%s", length, setting,
										  secret_conceal(setting + length)));
	}
	return result;
}

void
partial_store(const MigrationId *id, const char *tenant, const Partial *partial)
{
	Row row = {0};

	row_set_text(&row, COL_TENANT, tenant);
	row_set_text(&row, COL_NAMESPACE, id->ns);
	row_set_text(&row, COL_KIND, migration_kind(id));
	row_set_text(&row, COL_KEY, migration_key(id));
	row_set(&row, COL_UNDOING, BoolGetDatum(partial->direction == DIRECTION_DOWN));
	row_set(&row, COL_STATEMENTS_DONE, Int32GetDatum(partial->statements_done));
	row_set_texts(&row, COL_SETTINGS, conceal_values(partial->settings));
	row_set_texts(&row, COL_VOUCHERS, partial->vouchers);
	row_set(&row, COL_HAS_TEMPORARY, BoolGetDatum(partial->has_temporary));
	row_set_checksum(&row, COL_BUILDING_CHECKSUM,
					 partial->building != NIL ? partial->building_checksum : NULL);
	row_set_texts(&row, COL_BUILDING_INDEXES, partial->building);
	table_put(&partial_index, ID_KEYS(id, tenant), &row);
	form_store(id, tenant, partial->form);
}

int
partial_vouch(const char *ns, Vouching *vouching)
{
	return vouching_apply(vouching, &partial_index, ns, list_make1_int(COL_VOUCHERS));
}

void
partial_remove(const MigrationId *id, const char *tenant)
{
	table_remove(&partial_index, ID_KEYS(id, tenant));
	form_store(id, tenant, NULL);
}

/* Returns how many rows there were. */
int
partial_remove_namespace(const char *ns, const char *tenant)
{
	Cursor cursor;
	int count = 0;

	table_begin(&cursor, &partial_index, TABLE_KEYS(ns), NULL);
	for (; next_of_tenant(&cursor, tenant); count++)
		table_delete_current(&cursor);
	table_end(&cursor);
	form_remove_namespace(ns, tenant);
	return count;
}
