/*
 * exclude.c
 *	  The SQL functions that say what a comparison leaves out.
 */
#include "postgres.h"

#include "api/call.h"
#include "manage/adopt/adopt_tools.h"
#include "schema/document.h"
#include "schema/exclude.h"
#include "schema/objects.h"

MIGRATOR_FUNCTION(migrator_with_exclusions);
MIGRATOR_FUNCTION(migrator_excluded_objects);

static List *
list_histories(void)
{
	HistoryShape *shape = palloc(sizeof(HistoryShape));
	List *histories = list_make1(shape);
	ListCell *cell;

	/* Liquibase keeps this beside its history, and adopt has no need to read it. */
	*shape = (HistoryShape){NULL, "databasechangeloglock",
							list_make2(pstrdup("id"), pstrdup("locked"))};
	foreach(cell, adopt_tools_others())
	{
		const Tool *tool = lfirst(cell);

		shape = palloc(sizeof(HistoryShape));
		*shape = (HistoryShape){tool->schema, tool->table};
		for (int i = 0; i < lengthof(tool->columns) && tool->columns[i] != NULL; i++)
			shape->columns = lappend(shape->columns, pstrdup(tool->columns[i]));
		histories = lappend(histories, shape);
	}
	return histories;
}

/* From the arguments "patterns" and "platform" */
static Exclusions
read_exclusions(FunctionCallInfo fcinfo, int first)
{
	Exclusions exclusions = {.histories = list_histories()};
	ListCell *cell;

	call_require(fcinfo, first, "patterns");
	foreach(cell, call_names(fcinfo, first, "patterns"))
		pattern_read(&exclusions.patterns, lfirst(cell));
	if (!PG_ARGISNULL(first + 1))
		exclusions.platform = document_read(PG_GETARG_JSONB_P(first + 1), "platform");
	return exclusions;
}

Datum
migrator_with_exclusions(PG_FUNCTION_ARGS)
{
	Exclusions exclusions;
	SchemaSnapshot *snapshot;

	extension_enter();
	call_require(fcinfo, 0, "snapshot");
	exclusions = read_exclusions(fcinfo, 1);
	exclusions.is_exact = call_bool(fcinfo, 3, "platform_is_exact");
	snapshot = document_read(PG_GETARG_JSONB_P(0), "snapshot");
	exclude_mark(snapshot, &exclusions);
	PG_RETURN_JSONB_P(document_write(snapshot));
}

Datum
migrator_excluded_objects(PG_FUNCTION_ARGS)
{
	Exclusions exclusions;
	List *objects;
	ListCell *cell;

	extension_enter();
	exclusions = read_exclusions(fcinfo, 0);
	objects = exclude_list_objects(&exclusions);
	call_begin_rows(fcinfo);
	foreach(cell, objects)
	{
		const SchemaObject *object = lfirst(cell);
		Row row = {0};

		row_set_text(&row, 0, object->kind);
		row_set_text(&row, 1, object->identity);
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}
