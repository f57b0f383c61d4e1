/*
 * written.c
 *	  The table "as_written".
 *
 * A definition holds the SQL that runs.  Where placeholders made that differ from the
 * file, the file's text is kept here, to tell a new value from an edit.  A database at
 * 0.1.0 has no such table, and behaves as if it were empty.
 */
#include "postgres.h"

#include "catalog/extension.h"
#include "catalog/table.h"
#include "catalog/written.h"

enum
{
	COL_NAMESPACE,
	COL_KEY,
	COL_UP,
	COL_DOWN,
	COLUMNS
};

static const Table written_table = {
	"as_written", COLUMNS, {TEXTOID, TEXTOID, TEXTOID | NULLABLE, TEXTOID | NULLABLE}};
static const TableIndex written_index = {
	&written_table, "as_written_pkey", {COL_NAMESPACE, COL_KEY}};

static bool
is_kept(const MigrationId *id)
{
	return id->serial != NULL && extension_has(RELEASE_0_2_0);
}

Written
written_fetch(const MigrationId *id)
{
	Written written = {0};
	Cursor cursor;

	if (!is_kept(id))
		return written;
	table_begin(&cursor, &written_index, TABLE_KEYS(id->ns, id->serial), NULL);
	if (table_next(&cursor))
		written =
			(Written){row_text(&cursor.row, COL_UP), row_text(&cursor.row, COL_DOWN)};
	table_end(&cursor);
	return written;
}

/* With neither text, removes the row. */
void
written_store(const MigrationId *id, Written written)
{
	Row row = {0};

	if (!is_kept(id))
		return;
	row_set_text(&row, COL_NAMESPACE, id->ns);
	row_set_text(&row, COL_KEY, id->serial);
	row_set_text(&row, COL_UP, written.up);
	row_set_text(&row, COL_DOWN, written.down);
	if (written.up != NULL || written.down != NULL)
		table_put(&written_index, TABLE_KEYS(id->ns, id->serial), &row);
	else
		table_remove(&written_index, TABLE_KEYS(id->ns, id->serial));
}
