/*
 * tenants.c
 *	  The tables "template" and "tenant".
 */
#include "postgres.h"

#include "utils/timestamp.h"

#include "catalog/table.h"
#include "catalog/tenants.h"

enum
{
	COL_NAMESPACE,
	COL_SCHEMA,
	COL_LAST_ERROR,
	COL_FAILED_AT,
	COLUMNS
};

static const Table template_table = {"template", 1, {TEXTOID}};
static const TableIndex template_index = {
	&template_table, "template_pkey", {COL_NAMESPACE}};
static const Table tenant_table = {
	"tenant", COLUMNS, {TEXTOID, TEXTOID, TEXTOID | NULLABLE, TIMESTAMPTZOID | NULLABLE}};
static const TableIndex tenant_index = {
	&tenant_table, "tenant_pkey", {COL_NAMESPACE, COL_SCHEMA}};

static List *
read_column(const TableIndex *index, const char *ns, int column, Snapshot snapshot)
{
	List *result = NIL;
	Cursor cursor;

	table_begin(&cursor, index, TABLE_KEYS(ns), snapshot);
	while (table_next(&cursor))
		result = lappend(result, row_text(&cursor.row, column));
	table_end(&cursor);
	return result;
}

/* The names of all templates, or with ns just that one if it is a template */
List *
tenants_read_templates(const char *ns, Snapshot snapshot)
{
	return read_column(&template_index, ns, COL_NAMESPACE, snapshot);
}

bool
tenants_is_template(const char *ns)
{
	return table_contains(&template_index, TABLE_KEYS(ns));
}

void
tenants_add_template(const char *ns)
{
	Row row = {0};

	row_set_text(&row, COL_NAMESPACE, ns);
	table_put(&template_index, TABLE_KEYS(ns), &row);
}

List *
tenants_read_schemas(const char *ns)
{
	return read_column(&tenant_index, ns, COL_SCHEMA, NULL);
}

TenantRecord
tenants_fetch(const char *ns, const char *schema)
{
	TenantRecord record = {0};
	Cursor cursor;

	table_begin(&cursor, &tenant_index, TABLE_KEYS(ns, schema), NULL);
	record.known = table_next(&cursor);
	if (record.known && cursor.row.present[COL_FAILED_AT])
		record.failed_at = DatumGetTimestampTz(cursor.row.values[COL_FAILED_AT]);
	table_end(&cursor);
	return record;
}

/* Records a tenant, as having just failed or, with no error, as sound. */
void
tenants_store(const char *ns, const char *schema, const char *error)
{
	Row row = {0};

	row_set_text(&row, COL_NAMESPACE, ns);
	row_set_text(&row, COL_SCHEMA, schema);
	row_set_text(&row, COL_LAST_ERROR, error);
	if (error != NULL)
		row_set(&row, COL_FAILED_AT, TimestampTzGetDatum(GetCurrentTimestamp()));
	table_put(&tenant_index, TABLE_KEYS(ns, schema), &row);
}

/* False if it was not known */
bool
tenants_remove(const char *ns, const char *schema)
{
	return table_remove(&tenant_index, TABLE_KEYS(ns, schema)) > 0;
}
