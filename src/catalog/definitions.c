/*
 * definitions.c
 *	  The tables "definition" and "superseded".
 *
 * A script is stored once, however many tenants have run it.  When the up SQL
 * of something that has run is replaced, the old row moves to "superseded",
 * where the checksum in the history still finds it.
 */
#include "postgres.h"

#include "fmgr.h"
#include "mb/pg_wchar.h"
#include "utils/memutils.h"

#include "catalog/definitions.h"
#include "catalog/table.h"
#include "compat.h"

enum
{
	COL_NAMESPACE,
	COL_KIND,
	COL_KEY,
	COL_SORT_KEY,
	COL_NAME,
	COL_CHECKSUM,
	COL_RUN_ALWAYS,
	COL_DEPENDS_ON,
	COL_TAGS,
	COL_CONDITION,
	COL_CONDITION_VOUCHERS,
	COL_UP
};

/* A script's columns, as offsets from its first */
enum
{
	SCRIPT_TEXT,
	SCRIPT_TRANSACTIONAL,
	SCRIPT_FILE,
	SCRIPT_LINE,
	SCRIPT_VOUCHERS,
	SCRIPT_COLUMNS
};

#define COL_DOWN (COL_UP + SCRIPT_COLUMNS)
#define SCRIPT_TYPES(text) \
	text, BOOLOID | NULLABLE, TEXTOID | NULLABLE, INT4OID, TEXTARRAYOID
#define COLUMNS \
	COL_DOWN + SCRIPT_COLUMNS, \
	{ \
		TEXTOID, TEXTOID, TEXTOID, TEXTOID, TEXTOID, BYTEAOID, BOOLOID, TEXTARRAYOID, \
			TEXTARRAYOID, TEXTOID | NULLABLE, TEXTARRAYOID, SCRIPT_TYPES(TEXTOID), \
			SCRIPT_TYPES(TEXTOID | NULLABLE) \
	}

static const Table definition_table = {"definition", COLUMNS};
static const Table superseded_table = {"superseded", COLUMNS};
static const TableIndex definition_index = {
	&definition_table, "definition_pkey", {COL_NAMESPACE, COL_KIND, COL_KEY}};
static const TableIndex superseded_index = {
	&superseded_table, "superseded_pkey", {COL_NAMESPACE, COL_KIND, COL_KEY}};

#define ID_KEYS(id) TABLE_KEYS((id)->ns, migration_kind(id), migration_key(id))

static MigrationId
read_id(const Row *row)
{
	char *kind = row_text(row, COL_KIND);
	MigrationId id = {
		.ns = row_text(row, COL_NAMESPACE),
		.serial = strcmp(kind, "versioned") == 0 ? row_text(row, COL_KEY) : NULL,
		.sort_key = row_text(row, COL_SORT_KEY),
		.name = row_text(row, COL_NAME),
	};

	pfree(kind);
	return id;
}

static void
read_script(const Row *row, int first, bool with_text, Script *script, List **vouchers)
{
	script->text = with_text ? row_text(row, first + SCRIPT_TEXT) : NULL;
	if (row->present[first + SCRIPT_TRANSACTIONAL])
		script->transactional = DatumGetBool(row->values[first + SCRIPT_TRANSACTIONAL])
									? TRANSACTIONAL_YES
									: TRANSACTIONAL_NO;
	script->file = row_text(row, first + SCRIPT_FILE);
	script->line = DatumGetInt32(row->values[first + SCRIPT_LINE]);
	*vouchers = row_texts(row, first + SCRIPT_VOUCHERS);
}

static Stored *
read_stored(const Row *row, bool with_up)
{
	Stored *stored = palloc0(sizeof(Stored));
	Definition *definition = &stored->definition;

	definition->id = read_id(row);
	row_checksum(row, COL_CHECKSUM, definition->checksum);
	definition->run_always = DatumGetBool(row->values[COL_RUN_ALWAYS]);
	definition->depends_on = row_texts(row, COL_DEPENDS_ON);
	definition->tags = row_texts(row, COL_TAGS);
	definition->condition = row_text(row, COL_CONDITION);
	stored->condition_vouchers = row_texts(row, COL_CONDITION_VOUCHERS);
	read_script(row, COL_UP, with_up, &definition->up, &stored->up_vouchers);
	read_script(row, COL_DOWN, true, &definition->down, &stored->down_vouchers);
	return stored;
}

/* For a row that has a down; no more of it is unpacked than its heading. */
static bool
is_derived(const Row *row)
{
	const text *start;

	if (row->present[COL_DOWN + SCRIPT_FILE])
		return false;
	start = DatumGetTextPSlice(row->values[COL_DOWN + SCRIPT_TEXT], 0,
							   strlen(DERIVED_HEADING));
	return definition_is_derived(
		&(Script){pnstrdup(VARDATA_ANY(start), VARSIZE_ANY_EXHDR(start))});
}

/* The planner's view of one namespace's definitions, or with NULL of all */
List *
definitions_read_migrations(const char *ns, Snapshot snapshot)
{
	List *result = NIL;
	Cursor cursor;

	table_begin(&cursor, &definition_index, TABLE_KEYS(ns), snapshot);
	while (table_next(&cursor))
	{
		Migration *migration = palloc0(sizeof(Migration));

		migration->id = read_id(&cursor.row);
		row_checksum(&cursor.row, COL_CHECKSUM, migration->checksum);
		migration->run_always = DatumGetBool(cursor.row.values[COL_RUN_ALWAYS]);
		migration->depends_on = row_texts(&cursor.row, COL_DEPENDS_ON);
		migration->tags = row_texts(&cursor.row, COL_TAGS);
		migration->has_down = cursor.row.present[COL_DOWN + SCRIPT_TEXT];
		migration->down_is_derived = migration->has_down && is_derived(&cursor.row);
		result = lappend(result, migration);
	}
	table_end(&cursor);
	return result;
}

/*
 * Shows a namespace's definitions to a function, without their up SQL.  Unless
 * that returns true, the definition and all that the call allocated are freed.
 */
void
definitions_visit(const char *ns, bool (*keep)(const Stored *, void *), void *arg)
{
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext memory = NULL;
	Cursor cursor;

	table_begin(&cursor, &definition_index, TABLE_KEYS(ns), NULL);
	while (table_next(&cursor))
	{
		if (memory == NULL)
			memory = AllocSetContextCreate(caller, "migrator definition",
										   ALLOCSET_SMALL_SIZES);
		MemoryContextSwitchTo(memory);
		if (keep(read_stored(&cursor.row, false), arg))
			memory = NULL;
		else
			MemoryContextReset(memory);
		MemoryContextSwitchTo(caller);
	}
	table_end(&cursor);
	if (memory != NULL)
		MemoryContextDelete(memory);
}

/* NULL if there is none */
Stored *
definitions_fetch(const MigrationId *id, bool with_up)
{
	Stored *stored;
	Cursor cursor;

	table_begin(&cursor, &definition_index, ID_KEYS(id), NULL);
	stored = table_next(&cursor) ? read_stored(&cursor.row, with_up) : NULL;
	table_end(&cursor);
	return stored;
}

/* The start of a migration's up SQL, without unpacking the rest */
char *
definitions_fetch_start(const MigrationId *id, int bytes)
{
	char *start = "";
	Cursor cursor;

	table_begin(&cursor, &definition_index, ID_KEYS(id), NULL);
	if (table_next(&cursor))
	{
		const text *slice = DatumGetTextPSlice(cursor.row.values[COL_UP + SCRIPT_TEXT], 0,
											   bytes + MAX_MULTIBYTE_CHAR_LEN);

		start = pnstrdup(VARDATA_ANY(slice), VARSIZE_ANY_EXHDR(slice));
		start[pg_mbcliplen(start, (int) strlen(start), bytes)] = '\0';
	}
	table_end(&cursor);
	return start;
}

static bool
seek_superseded(Cursor *cursor, const MigrationId *id, const uint8 *checksum)
{
	uint8 found[CHECKSUM_LENGTH];

	table_begin(cursor, &superseded_index, ID_KEYS(id), NULL);
	while (table_next(cursor))
	{
		row_checksum(&cursor->row, COL_CHECKSUM, found);
		if (memcmp(found, checksum, CHECKSUM_LENGTH) == 0)
			return true;
	}
	return false;
}

/* An earlier definition, without its up SQL, or NULL */
Stored *
definitions_fetch_superseded(const MigrationId *id, const uint8 *checksum)
{
	Cursor cursor;
	Stored *stored =
		seek_superseded(&cursor, id, checksum) ? read_stored(&cursor.row, false) : NULL;

	table_end(&cursor);
	return stored;
}

static void
fill_script(Row *row, int first, const Script *script, List *vouchers)
{
	row_set(row, first + SCRIPT_TRANSACTIONAL,
			BoolGetDatum(script->transactional == TRANSACTIONAL_YES));
	row->present[first + SCRIPT_TRANSACTIONAL] =
		script->transactional != TRANSACTIONAL_DETECT;
	row_set_text(row, first + SCRIPT_FILE, script->file);
	row_set(row, first + SCRIPT_LINE, Int32GetDatum(script->line));
	row_set_texts(row, first + SCRIPT_VOUCHERS, vouchers);
}

static void
fill_row(Row *row, const Stored *stored)
{
	const Definition *definition = &stored->definition;

	row_set_text(row, COL_NAMESPACE, definition->id.ns);
	row_set_text(row, COL_KIND, migration_kind(&definition->id));
	row_set_text(row, COL_KEY, migration_key(&definition->id));
	row_set_text(row, COL_SORT_KEY, definition->id.sort_key);
	row_set_text(row, COL_NAME, definition->id.name);
	row_set_checksum(row, COL_CHECKSUM, definition->checksum);
	row_set(row, COL_RUN_ALWAYS, BoolGetDatum(definition->run_always));
	row_set_texts(row, COL_DEPENDS_ON, definition->depends_on);
	row_set_texts(row, COL_TAGS, definition->tags);
	row_set_text(row, COL_CONDITION, definition->condition);
	row_set_texts(row, COL_CONDITION_VOUCHERS, stored->condition_vouchers);
	if (definition->up.text != NULL)
		row_set_text(row, COL_UP + SCRIPT_TEXT, definition->up.text);
	row_set_text(row, COL_DOWN + SCRIPT_TEXT, definition->down.text);
	fill_script(row, COL_UP, &definition->up, stored->up_vouchers);
	fill_script(row, COL_DOWN, &definition->down, stored->down_vouchers);
}

void
definitions_add(const Stored *stored)
{
	Row row = {0};

	fill_row(&row, stored);
	table_add_large(&definition_table, &row, COL_UP + SCRIPT_TEXT);
}

static void
seek_definition(Cursor *cursor, const MigrationId *id)
{
	table_begin(cursor, &definition_index, ID_KEYS(id), NULL);
	if (!table_next(cursor))
		elog(ERROR, "definition of migration %s has vanished", migration_label(id));
}

/* With no up SQL in "stored", the row keeps what it has. */
void
definitions_update(const Stored *stored)
{
	Cursor cursor;

	seek_definition(&cursor, &stored->definition.id);
	fill_row(&cursor.row, stored);
	table_update_current(&cursor);
	table_end(&cursor);
}

/* Keeps a copy of a definition whose up SQL is about to be replaced. */
void
definitions_archive(const MigrationId *id)
{
	uint8 checksum[CHECKSUM_LENGTH];
	Cursor current;
	Cursor earlier;

	seek_definition(&current, id);
	row_checksum(&current.row, COL_CHECKSUM, checksum);
	if (seek_superseded(&earlier, id, checksum))
		table_delete_current(&earlier);
	table_end(&earlier);
	table_add(&superseded_table, &current.row);
	table_end(&current);
}

void
definitions_remove(const MigrationId *id)
{
	table_remove(&definition_index, ID_KEYS(id));
}

/* Not in "superseded", which nobody is told to read before approving. */
int
definitions_vouch(const char *ns, Vouching *vouching)
{
	return vouching_apply(vouching, &definition_index, ns,
						  list_make3_int(COL_CONDITION_VOUCHERS, COL_UP + SCRIPT_VOUCHERS,
										 COL_DOWN + SCRIPT_VOUCHERS));
}
