/*
 * migrate.c
 *	  Applying or undoing migrations in the database itself.
 *
 * Most calls come from an application's start and have nothing to do, so we
 * plan once without the lock.  That plan only ever answers "nothing".  Anything
 * else, an error included, is worked out again under the lock.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "catalog/state.h"
#include "lock/lock.h"
#include "run/cleanup.h"
#include "run/executor.h"
#include "run/migrate.h"
#include "run/transaction.h"
#include "subxact.h"

typedef struct Call
{
	Run *run;
	const Request *request;
	Graph *graph;
	MigrationPlan plan;
	int count;
} Call;

static void
make_plan(void *arg)
{
	Call *call = arg;

	call->plan = plan_make(call->graph, call->request);
}

static bool
has_nothing_to_do(Call *call)
{
	MemoryContext memory = AllocSetContextCreate(
		CurrentMemoryContext, "migrator first look", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(memory);
	ErrorData *error;
	bool nothing;

	/* The planner holds nothing but memory, so its errors need no rollback. */
	call->graph = state_load(NULL);
	error = subxact_catch(make_plan, call);
	if (error != NULL && error->sqlerrcode == ERRCODE_QUERY_CANCELED)
		ReThrowError(error);

	/* What a run in progress applies is for a rollback to undo. */
	nothing = error == NULL && call->plan.steps == NIL &&
			  (call->plan.direction == DIRECTION_UP || lock_database_is_free());
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(memory);
	return nothing;
}

static void
run_locked(void *arg)
{
	Call *call = arg;

	if (call->run->commit == COMMIT_NEVER)
		lock_database();
	else
		lock_begin_deploy();
	call->graph = state_load(NULL);
	make_plan(call);

	/* The first migration gets a transaction as fresh as the others do. */
	if (call->run->commit != COMMIT_NEVER)
		transaction_commit();
	call->count = executor_run(call->run, call->graph, call->plan);
}

/* Returns how many migrations ran. */
int
migrate_database(Run *run, const Request *request)
{
	Call call = {.run = run, .request = request};
	bool is_function = run->commit == COMMIT_NEVER;

	/* What a running deploy has committed is not yet sure to be on disk, or to stay. */
	while (has_nothing_to_do(&call))
	{
		if (!lock_deploy_is_running())
			return 0;
		if (!is_function)
			transaction_commit();
		lock_await_deploy(is_function);
	}

	if (is_function)
		run_locked(&call);
	else
		cleanup_after(run, run_locked, &call);
	return call.count;
}
