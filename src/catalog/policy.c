/*
 * policy.c
 *	  The table "policy".
 *
 * These are not settings because, in a library that is not preloaded, a
 * connection option can override even a superuser-only setting.
 */
#include "postgres.h"

#include "catalog/policy.h"
#include "catalog/table.h"

enum
{
	COL_NAME,
	COL_VALUE,
	COLUMNS
};

static const Table policy_table = {"policy", COLUMNS, {TEXTOID, TEXTOID}};
static const TableIndex policy_index = {&policy_table, "policy_pkey", {COL_NAME}};

/* NULL if it is not set */
char *
policy_get(const char *name)
{
	Cursor cursor;
	char *value;

	table_begin(&cursor, &policy_index, TABLE_KEYS(name), NULL);
	value = table_next(&cursor) ? row_text(&cursor.row, COL_VALUE) : NULL;
	table_end(&cursor);
	return value;
}

/* A NULL value removes it. */
void
policy_set(const char *name, const char *value)
{
	Row row = {0};

	row_set_text(&row, COL_NAME, name);
	row_set_text(&row, COL_VALUE, value);
	if (value != NULL)
		table_put(&policy_index, TABLE_KEYS(name), &row);
	else
		table_remove(&policy_index, TABLE_KEYS(name));
}
