/*
 * executor.c
 *	  Carrying out a plan.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "catalog/history.h"
#include "run/executor.h"
#include "run/listener.h"
#include "run/preflight.h"
#include "run/retry.h"
#include "run/transaction.h"

typedef struct Execution
{
	Run *run;
	List *groups;
	int count;
} Execution;

static int
add_fields(const Run *run, const char *topic)
{
	if (*run->tenant != '\0')
		err_generic_string(PG_DIAG_SCHEMA_NAME, run->tenant);
	return errtopic(topic);
}

/*
 * Only once its group has succeeded, so that no notice tells of work that was
 * rolled back
 */
static int
announce(const Run *run, const Task *task)
{
	const char *title = migration_title(&task->migration->id);
	const char *where =
		*run->tenant != '\0' ? psprintf(" in schema \"%s\"", run->tenant) : "";

	if (task->skipped)
	{
		ereport(NOTICE, errmsg("skipped %s%s", title, where), add_fields(run, "skipped"));
		return 0;
	}
	if (task->direction == DIRECTION_UP)
		ereport(NOTICE, errmsg("applied %s%s", title, where), add_fields(run, "applied"));
	else if (task->script.text != NULL || !migration_is_repeatable(task->migration))
		ereport(NOTICE, errmsg("undid %s%s", title, where), add_fields(run, "undid"));
	else
		return 0;
	return 1;
}

static void
execute_groups(void *arg)
{
	Execution *execution = arg;
	MemoryContext memory = AllocSetContextCreate(CurrentMemoryContext, "migrator group",
												 ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(memory);
	ListCell *group;
	ListCell *cell;

	foreach(group, execution->groups)
	{
		retry_group(execution->run, lfirst(group));
		foreach(cell, (List *) lfirst(group))
			execution->count += announce(execution->run, lfirst(cell));
		MemoryContextReset(memory);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(memory);
}

/* The graph must have been loaded under the lock.  Returns how many migrations ran. */
int
executor_run(Run *run, const Graph *graph, MigrationPlan plan)
{
	Execution execution = {.run = run};

	if (plan.steps == NIL)
		return 0;
	run_require_writable();
	if (run->commit == COMMIT_NEVER)
	{
		run_check_snapshot(NO_TENANT);
		if (run->template_ns != NULL)
			run_check_snapshot(run->tenant);
	}

	run->next_order = history_next_order(graph, run->template_ns);
	run->position = 0;
	run->steps = list_length(plan.steps);
	execution.groups = preflight_groups(run, graph, plan);

	/*
	 * Planning takes a snapshot, and the first migration needs a transaction with none.
	 */
	if (preflight_online(run, execution.groups))
		transaction_commit();
	listener_planned(run, execution.groups);
	listener_changing(run);
	run_guarded(execute_groups, &execution);
	if (run->commit == COMMIT_NEVER)
		listener_finished(run);
	return execution.count;
}
