/*
 * inspect.c
 *	  The SQL functions that examine migrations and the schema.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/timestamp.h"

#include "api/call.h"
#include "inspect/drift.h"
#include "inspect/lint/lint.h"
#include "inspect/rehearse.h"
#include "inspect/undo.h"
#include "inspect/watch.h"

MIGRATOR_FUNCTION(migrator_rehearse);
MIGRATOR_FUNCTION(migrator_lint);
MIGRATOR_FUNCTION(migrator_test_down);
MIGRATOR_FUNCTION(migrator_schema_state);
MIGRATOR_FUNCTION(migrator_watch);
MIGRATOR_FUNCTION(migrator_drift);
MIGRATOR_FUNCTION(migrator_accept_drift);
MIGRATOR_FUNCTION(migrator_watch_ddl);

/* A row that starts with namespace and serial, and has name, file and sort_key further on
 */
static Row
migration_row(const MigrationId *id, const char *file, int name_column)
{
	Row row = {0};

	CHECK_FOR_INTERRUPTS();
	row_set_text(&row, 0, id->ns);
	row_set_text(&row, 1, id->serial);
	row_set_text(&row, name_column, id->name);
	row_set_text(&row, name_column + 1, file);
	row_set_text(&row, name_column + 2, id->sort_key);
	return row;
}

static void
add_observation(void *fcinfo, const Observation *seen)
{
	Row row = migration_row(&seen->task->migration->id, seen->task->script.file, 12);

	if (seen->statement != NULL)
		row_set(&row, 2, Int32GetDatum(seen->line));
	row_set_text(&row, 3, seen->statement);
	if (seen->measured)
	{
		row_set_duration(&row, 4, seen->duration);
		row_set(&row, 5, Int64GetDatum((int64) seen->rows));
		row_set_texts(&row, 6, seen->footprint.locks);
		row_set_text(&row, 7, footprint_blocks_name(seen->footprint.blocks));
		row_set_texts(&row, 8, seen->footprint.rewritten);
		row_set_texts(&row, 9, seen->footprint.scanned);
		row_set_text(&row, 16, footprint_blocks_name(seen->migration_blocks));
	}
	row_set_text(&row, 10, seen->error);
	row_set_text(&row, 11, seen->note);
	row_set_text(&row, 15, seen->error != NULL ? unpack_sql_state(seen->sqlstate) : NULL);
	call_add_row(fcinfo, &row);
}

Datum
migrator_rehearse(PG_FUNCTION_ARGS)
{
	Request request = {.goal = GOAL_TARGET};

	extension_enter();
	call_scope(fcinfo, 0, true, &request);
	call_begin_rows(fcinfo);
	rehearse_plan(&request, add_observation, fcinfo);
	return (Datum) 0;
}

Datum
migrator_lint(PG_FUNCTION_ARGS)
{
	Request request = {.goal = GOAL_LATEST};
	ListCell *cell;

	extension_enter();
	call_scope(fcinfo, 0, false, &request);
	call_begin_rows(fcinfo);
	foreach(cell, lint_pending(&request))
	{
		const Finding *finding = lfirst(cell);
		Row row =
			migration_row(&finding->task->migration->id, finding->task->script.file, 7);

		row_set(&row, 2, Int32GetDatum(finding->line));
		row_set_text(&row, 3, finding->rule->name);
		row_set_text(&row, 4,
					 finding->rule->severity == SEVERITY_ERROR ? "error" : "warning");
		row_set_text(&row, 5, finding->message);
		row_set_text(&row, 6, finding->rule->hint);
		row_set_text(&row, 10, *finding->tenant != '\0' ? finding->tenant : NULL);
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}

Datum
migrator_test_down(PG_FUNCTION_ARGS)
{
	Request request = {.goal = GOAL_LATEST};
	ListCell *cell;

	extension_enter();
	call_scope(fcinfo, 0, false, &request);
	call_begin_rows(fcinfo);
	foreach(cell, undo_test(&request))
	{
		const Verdict *verdict = lfirst(cell);
		Row row = migration_row(verdict->id, verdict->file, 4);

		if (verdict->tested)
			row_set(&row, 2, BoolGetDatum(verdict->ok));
		row_set_text(&row, 3, verdict->detail);
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}

static Row
object_row(const SchemaObject *object)
{
	Row row = {0};

	CHECK_FOR_INTERRUPTS();
	row_set_text(&row, 0, object->kind);
	row_set_text(&row, 1, object->identity);
	return row;
}

Datum
migrator_schema_state(PG_FUNCTION_ARGS)
{
	ListCell *cell;

	extension_enter();
	call_begin_rows(fcinfo);
	foreach(cell, objects_read())
	{
		Row row = object_row(lfirst(cell));

		row_set_text(&row, 2, ((SchemaObject *) lfirst(cell))->definition);
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}

Datum
migrator_watch(PG_FUNCTION_ARGS)
{
	extension_enter();
	drift_watch((WatchMode) call_choice(fcinfo, 0, "mode", drift_mode_names));
	PG_RETURN_VOID();
}

Datum
migrator_drift(PG_FUNCTION_ARGS)
{
	ListCell *cell;

	extension_enter();
	call_begin_rows(fcinfo);
	foreach(cell, drift_list())
	{
		const Drift *drift = lfirst(cell);
		const Difference *difference = &drift->difference;
		Row row = object_row(difference_object(difference));

		row_set_text(&row, 2, difference_name(difference));
		if (difference->before != NULL)
			row_set_text(&row, 3, difference->before->definition);
		if (difference->after != NULL)
			row_set_text(&row, 4, difference->after->definition);
		row_set_text(&row, 5, drift->changed_by);
		if (drift->changed_by != NULL)
			row_set(&row, 6, TimestampTzGetDatum(drift->changed_at));
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}

Datum
migrator_accept_drift(PG_FUNCTION_ARGS)
{
	extension_enter();
	PG_RETURN_INT32(drift_accept());
}

Datum
migrator_watch_ddl(PG_FUNCTION_ARGS)
{
	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("migrator.watch_ddl() can only be called as an event trigger"),
				errhint("Use migrator.watch()."));
	watch_event((EventTriggerData *) fcinfo->context);
	PG_RETURN_VOID();
}
