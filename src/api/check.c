/*
 * check.c
 *	  The SQL functions that examine pending migrations.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/timestamp.h"

#include "api/call.h"
#include "lint/lint.h"
#include "trial/rehearse.h"
#include "trial/undo_test.h"

MIGRATOR_FUNCTION(migrator_rehearse);
MIGRATOR_FUNCTION(migrator_lint);
MIGRATOR_FUNCTION(migrator_test_down);

/*
 * A row that starts with namespace and serial, and has name, file and sort_key further on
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
	call_scope(fcinfo, 0, PG_NARGS() > 1, &request);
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
		row_set_text(&row, 6, finding->hint);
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
	call_scope(fcinfo, 0, PG_NARGS() > 1, &request);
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
