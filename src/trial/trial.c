/*
 * trial.c
 *	  Running steps for real, in a subtransaction that is always rolled back.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "catalog/history.h"
#include "catalog/state.h"
#include "lock/lock.h"
#include "lock/lock_timer.h"
#include "run/preflight.h"
#include "run/task.h"
#include "script/deferred.h"
#include "script/session.h"
#include "source/redact.h"
#include "subxact.h"
#include "trial/trial.h"

typedef struct Setup
{
	Trial *trial;
	const Request *request;
	void (*body)(void *);
	void *arg;
} Setup;

static void
plan_and_run(void *arg)
{
	const Setup *setup = arg;
	Run *run = setup->trial->run;
	const Graph *graph;
	MigrationPlan plan;
	ListCell *cell;

	lock_database();
	graph = state_load(NULL);
	plan = plan_make(graph, setup->request);
	if (plan.steps == NIL)
		return;
	run_require_writable();
	run_check_snapshot(NO_TENANT);
	if (plan.direction == DIRECTION_DOWN)
		preflight_check_undo(graph, plan.steps, false);
	foreach(cell, plan.steps)
	{
		CHECK_FOR_INTERRUPTS();
		setup->trial->tasks = lappend(setup->trial->tasks,
									  preflight_task(run, lfirst(cell), plan.direction));
	}
	run->next_order = history_next_order(graph, NULL);
	run->steps = list_length(plan.steps);

	/* All of a trial's locks are held together, so its waits share one budget. */
	lock_timer_start();
	run_guarded(setup->body, setup->arg);
	CHECK_FOR_INTERRUPTS();
}

/* Plans, calls the body if there are any tasks, and takes back all that it did. */
void
trial_run(Trial *trial, const Request *request, void (*body)(void *), void *arg)
{
	Setup setup = {trial, request, body, arg};
	Subxact subxact;
	ErrorData *error;

	*trial = (Trial){.run = run_create(COMMIT_NEVER)};
	trial->step_memory = AllocSetContextCreate(CurrentMemoryContext, "migrator trial",
											   ALLOCSET_DEFAULT_SIZES);
	trial->run->always_plain = true;
	trial->run->omits_alone = true;

	/* A number drawn from the sequence would not be given back. */
	trial->run->journal->run_id = -1;

	deferred_note_callers();
	subxact = subxact_begin();
	error = subxact_catch(plan_and_run, &setup);
	subxact_rollback(subxact);
	journal_forget_last_run();
	if (error != NULL)
		ReThrowError(error);
}

/* To be called inside trial_try() */
void
trial_step(Trial *trial, Task *task)
{
	MemoryContext caller = MemoryContextSwitchTo(trial->step_memory);

	if (task->migration->state.partial != DIRECTION_NONE)
		ereport(ERROR, errcode(ERRCODE_MG_NEEDS_OWN_TRANSACTION),
				errmsg("the migration has committed in part"));
	task_execute(trial->run, task);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(trial->step_memory);
}

static bool
comes_of_one_transaction(const ErrorData *error)
{
	switch (error->sqlerrcode)
	{
		case ERRCODE_MG_NEEDS_OWN_TRANSACTION:
		case ERRCODE_ACTIVE_SQL_TRANSACTION:
		case ERRCODE_INVALID_TRANSACTION_TERMINATION:
		case ERRCODE_UNSAFE_NEW_ENUM_VALUE_USAGE:
			return true;
		default:
			return subxact_error_is(error, "out of shared memory");
	}
}

static Failure *
judge(ErrorData *error, Statement statement)
{
	Failure *failure = palloc(sizeof(Failure));

	if (lock_timer_is_lock_failure(error))
		*failure = (Failure){FAILURE_LOCK, ERRCODE_LOCK_NOT_AVAILABLE,
							 psprintf("could not get %s", lock_timer_describe_wait()),
							 statement};
	else if (error->sqlerrcode == ERRCODE_QUERY_CANCELED)
		ReThrowError(error);
	else
		*failure =
			(Failure){comes_of_one_transaction(error) ? FAILURE_LIMIT : FAILURE_FAULT,
					  error->sqlerrcode, error->message, statement};
	return failure;
}

/* Runs an action, whose work stays if it succeeds and "keep" is set.  NULL on success. */
Failure *
trial_try(Trial *trial, void (*action)(void *), void *arg, bool keep)
{
	Run *run = trial->run;
	Subxact subxact = subxact_begin();
	ErrorData *error;

	run->statement = (Statement){0};
	error = subxact_catch(action, arg);
	if (error != NULL)
		redact_error(error);
	if (error == NULL && keep)
		subxact_release(subxact);
	else
		subxact_rollback(subxact);
	if (error == NULL)
		return NULL;

	if (run->session != NULL)
		session_abandon(run->session);
	run->session = NULL;
	return judge(error, run->statement);
}
