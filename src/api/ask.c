/*
 * ask.c
 *	  The SQL functions that only read.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "analysis/script_analysis.h"
#include "api/call.h"
#include "catalog/definitions.h"
#include "catalog/history.h"
#include "catalog/state.h"
#include "export/annotate.h"
#include "manage/diverge.h"
#include "online/planner.h"
#include "plan/lookup.h"
#include "plan/order.h"
#include "plan/render.h"
#include "plan/tags.h"
#include "run/preflight.h"
#include "script/progress.h"

/* As the argument undo of plan() */
#define UNDO_EVERYTHING (-1)

MIGRATOR_FUNCTION(migrator_current_serial);
MIGRATOR_FUNCTION(migrator_is_applied);
MIGRATOR_FUNCTION(migrator_plan);
MIGRATOR_FUNCTION(migrator_plan_sql);
MIGRATOR_FUNCTION(migrator_plan_only);
MIGRATOR_FUNCTION(migrator_validate_dependencies);
MIGRATOR_FUNCTION(migrator_verify);
MIGRATOR_FUNCTION(migrator_graph);
MIGRATOR_FUNCTION(migrator_last_run_id);
MIGRATOR_FUNCTION(migrator_read_progress);
MIGRATOR_FUNCTION(migrator_read_work);

Datum
migrator_current_serial(PG_FUNCTION_ARGS)
{
	const char *serial = "0";
	ListCell *cell;

	extension_enter();
	foreach(cell, state_load(call_namespace(fcinfo, 0))->migrations)
	{
		const Migration *migration = lfirst(cell);

		if (migration_is_applied(migration) && !migration_is_repeatable(migration))
			serial = migration->id.serial;
	}
	return CStringGetTextDatum(serial);
}

Datum
migrator_is_applied(PG_FUNCTION_ARGS)
{
	MigrationId id = {0};
	const Migration *migration;
	const Graph *graph;

	extension_enter();
	id.ns = call_namespace(fcinfo, 0);
	id.serial = call_required_serial(fcinfo, 1);
	if (history_has(&id, NO_TENANT))
		PG_RETURN_BOOL(true);

	/* The serial may be another spelling of one that is applied. */
	graph = state_load(id.ns);
	migration = lookup_serial(graph, graph_namespace(graph, id.ns), id.serial);
	PG_RETURN_BOOL(migration != NULL && migration_is_applied(migration));
}

/* Unlike a run, this asks for no approval. */
static Task *
fetch_task(const Migration *migration, Direction direction)
{
	const Stored *stored = preflight_fetch(migration, direction, NO_TENANT);
	Task *task = palloc0(sizeof(Task));

	task->migration = migration;
	task->direction = direction;
	if (stored == NULL ||
		(direction == DIRECTION_UP ? tags_omit(migration) : migration->state.skipped))
		return task;
	task->script =
		direction == DIRECTION_UP ? stored->definition.up : stored->definition.down;
	task->condition = direction == DIRECTION_UP ? stored->definition.condition : NULL;
	if (task->script.text != NULL)
		script_analyse(task, NO_TENANT);
	return task;
}

static Datum
return_plan(FunctionCallInfo fcinfo, const Request *request, bool with_sql)
{
	MigrationPlan plan = plan_make(state_load(NULL), request);
	List *tasks = NIL;
	List *planned_groups;
	MemoryContext scratch;
	ListCell *cell;

	foreach(cell, with_sql ? plan.steps : NIL)
		tasks = lappend(tasks, fetch_task(lfirst(cell), plan.direction));
	planned_groups = planner_plan(tasks, NO_TENANT, false, &run_table_facts);
	call_begin_rows(fcinfo);
	scratch =
		AllocSetContextCreate(CurrentMemoryContext, "migrator row", ALLOCSET_SMALL_SIZES);
	foreach(cell, plan.steps)
	{
		const MigrationId *id = &((Migration *) lfirst(cell))->id;
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		Row row = {0};

		CHECK_FOR_INTERRUPTS();
		row_set(&row, 0, Int32GetDatum(foreach_current_index(cell) + 1));
		row_set_text(&row, 1, direction_name(plan.direction));
		row_set_text(&row, 2, id->ns);
		row_set_text(&row, 3, id->serial);
		row_set_text(&row, 4, id->name);
		row_set_text(&row, 5, migration_kind(id));
		row_set_text(&row, 6, id->sort_key);
		if (with_sql)
		{
			const Task *task = list_nth(tasks, foreach_current_index(cell));

			row_set_text(&row, 7, task->condition);
			row_set_text(&row, 8, annotate_script(task, planned_groups));
		}
		call_add_row(fcinfo, &row);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	return (Datum) 0;
}

Datum
migrator_plan(PG_FUNCTION_ARGS)
{
	Request request = {.goal = GOAL_TARGET};

	extension_enter();
	call_scope(fcinfo, 0, true, &request);
	if (PG_ARGISNULL(2))
		return return_plan(fcinfo, &request, false);

	if (request.ns != NULL)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("plan takes either undo or a namespace"),
			errhint("A rollback goes by time, in any namespace. Leave one of them out."));
	if (PG_GETARG_INT32(2) == UNDO_EVERYTHING)
		return return_plan(fcinfo, &(Request){.goal = GOAL_BACK_ALL}, false);
	return return_plan(
		fcinfo,
		&(Request){.goal = GOAL_BACK_STEPS, .steps = call_count(fcinfo, 2, "undo")},
		false);
}

Datum
migrator_plan_sql(PG_FUNCTION_ARGS)
{
	Request request = {.goal = GOAL_TARGET};

	extension_enter();
	call_scope(fcinfo, 0, true, &request);
	return return_plan(fcinfo, &request, true);
}

Datum
migrator_plan_only(PG_FUNCTION_ARGS)
{
	Request request;

	extension_enter();
	request = call_undo_only(fcinfo, "plan_only");
	return return_plan(fcinfo, &request, false);
}

Datum
migrator_validate_dependencies(PG_FUNCTION_ARGS)
{
	extension_enter();
	order_validate(state_load(NULL));
	PG_RETURN_BOOL(true);
}

Datum
migrator_verify(PG_FUNCTION_ARGS)
{
	const char *ns;

	extension_enter();
	ns = call_namespace(fcinfo, 0);
	call_require(fcinfo, 1, "names");
	PG_RETURN_INT32(diverge_verify(ns, call_names(fcinfo, 1, "names")));
}

Datum
migrator_graph(PG_FUNCTION_ARGS)
{
	static const char *const formats[] = {
		[RENDER_MERMAID] = "mermaid", [RENDER_DOT] = "dot", NULL};
	RenderFormat format;

	extension_enter();
	format = (RenderFormat) call_choice(fcinfo, 0, "format", formats);
	return CStringGetTextDatum(render_graph(state_load(NULL), format));
}

Datum
migrator_last_run_id(PG_FUNCTION_ARGS)
{
	if (journal_last_run() == 0)
		PG_RETURN_NULL();
	PG_RETURN_INT64(journal_last_run());
}

static const char *
unless_empty(const char *text)
{
	return *text != '\0' ? text : NULL;
}

Datum
migrator_read_progress(PG_FUNCTION_ARGS)
{
	ListCell *cell;

	extension_enter();
	call_begin_rows(fcinfo);
	foreach(cell, progress_read())
	{
		const Progress *progress = lfirst(cell);
		Row row = {0};

		row_set(&row, 0, Int32GetDatum(progress->pid));
		row_set_text(&row, 1,
					 progress->retrying			? "waiting to retry"
					 : progress->awaits_standby ? "waiting for a standby"
												: "running");
		row_set_text(&row, 2, direction_name(progress->direction));
		row_set_text(&row, 3, unless_empty(progress->tenant));
		row_set_text(&row, 4, progress->ns);
		row_set_text(&row, 5, unless_empty(progress->serial));
		row_set_text(&row, 6, progress->name);
		row_set(&row, 7, Int32GetDatum(progress->position));
		row_set(&row, 8, Int32GetDatum(progress->migrations));
		row_set(&row, 9, Int32GetDatum(progress->statement_number));
		row_set(&row, 10, Int32GetDatum(progress->statements));
		row_set(&row, 11, Int32GetDatum(progress->line));
		row_set_text(&row, 12, unless_empty(progress->statement));
		row_set(&row, 13, TimestampTzGetDatum(progress->started_at));
		row_set_text(&row, 14, progress->sort_key);
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}

Datum
migrator_read_work(PG_FUNCTION_ARGS)
{
	ListCell *cell;

	extension_enter();
	call_begin_rows(fcinfo);
	foreach(cell, progress_read())
	{
		const Progress *progress = lfirst(cell);
		Row row = {0};

		row_set(&row, 0, Int32GetDatum(progress->pid));
		row_set_text(&row, 1, unless_empty(progress->part));
		if (progress->statement_number > 0)
			row_set(&row, 2, TimestampTzGetDatum(progress->work_started_at));
		if (progress->rows_done >= 0)
		{
			row_set(&row, 3, Int64GetDatum(progress->rows_at_start));
			row_set(&row, 4, Int64GetDatum(progress->rows_done));
			if (progress->rows_total > 0)
				row_set(&row, 5,
						Int64GetDatum(Max(progress->rows_total, progress->rows_done)));
		}
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}
