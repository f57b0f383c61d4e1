/*
 * retry.c
 *	  Running a group of steps that succeed or fail together, until they get their locks.
 *
 * Traffic queues behind a statement that waits for a lock, and behind every
 * lock that its transaction already has.  So on a timeout the whole group is
 * rolled back, and tried again after a pause in which that traffic can drain.
 */
#include "postgres.h"

#include "common/pg_prng.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "analysis/location.h"
#include "lock/holders.h"
#include "lock/lock.h"
#include "lock/lock_timer.h"
#include "lock/wait.h"
#include "run/parts.h"
#include "run/retry.h"
#include "run/task.h"
#include "run/transaction.h"
#include "script/deferred.h"
#include "script/progress.h"
#include "script/session.h"
#include "source/invisible.h"
#include "source/redact.h"
#include "subxact.h"

#define SHORTEST_PAUSE_MS 50
#define LONGEST_PAUSE_MS 10000

typedef struct Attempt
{
	Run *run;
	List *tasks;
	Task *task; /* the latest to start */
	MemoryContext step_memory; /* holds run->session */
	TimestampTz first_failure; /* of those that run->retries counts */
	int pause; /* the next, in milliseconds */
} Attempt;

static void
run_steps(void *arg)
{
	Attempt *attempt = arg;
	ListCell *cell;

	MemoryContextSwitchTo(attempt->step_memory);
	lock_retain();
	lock_timer_start();
	foreach(cell, attempt->tasks)
	{
		attempt->task = lfirst(cell);
		task_execute(attempt->run, attempt->task);
		if (attempt->run->session == NULL)
			MemoryContextReset(attempt->step_memory);
	}

	/* A cancel that comes too late for its wait must not outlive the attempt. */
	lock_timer_stop();
	CHECK_FOR_INTERRUPTS();
}

/* Returns the error, with the attempt rolled back, or NULL with it ready to commit. */
static ErrorData *
try_once(Attempt *attempt, void (*action)(void *))
{
	Run *run = attempt->run;
	bool shares_transaction = run->commit != COMMIT_MIGRATION;
	Subxact subxact = shares_transaction ? subxact_begin() : (Subxact){0};
	int64 next_order = run->next_order;
	int position = run->position;
	ErrorData *error = subxact_catch(action, attempt);

	if (error == NULL)
	{
		if (shares_transaction)
			subxact_release(subxact);
		return NULL;
	}

	redact_error(error);
	lock_timer_stop();
	if (shares_transaction)
		subxact_rollback(subxact);
	else
	{
		transaction_rollback();
		lock_set_building(false);
	}
	run->next_order = next_order;
	run->position = position;
	return error;
}

/* A second cancel must not leave the script's role or settings on the connection. */
static void
abandon_session(Run *run)
{
	Session *session = run->session;

	if (session == NULL)
		return;
	run->session = NULL;
	HOLD_INTERRUPTS();
	session_abandon(session);
	if (run->commit == COMMIT_MIGRATION)
		transaction_commit();
	RESUME_INTERRUPTS();
}

/* Locks that the calling transaction took before we began are not ours to let go. */
static bool
caller_blocks_others(const Run *run)
{
	ListCell *cell;

	if (run->commit != COMMIT_NEVER)
		return false;
	foreach(cell, holders_own_relations(ShareLock))
	{
		if (!holders_relation_is_new(lfirst_oid(cell)))
			return true;
	}
	return holders_have_queue();
}

/* How long is left for retries, in milliseconds */
static long
time_left(Attempt *attempt)
{
	TimestampTz now = GetCurrentTimestamp();

	if (attempt->run->retries++ == 0)
	{
		attempt->first_failure = now;
		attempt->pause =
			Max(Min(migrator_lock_timeout / 2, LONGEST_PAUSE_MS), SHORTEST_PAUSE_MS);
	}
	return TimestampDifferenceMilliseconds(
		now, TimestampTzPlusMilliseconds(attempt->first_failure, migrator_retry_timeout));
}

/* Pauses grow, with jitter, so that runs that collided do not meet again. */
static void
back_off(Attempt *attempt, long limit)
{
	long pause = (long) (attempt->pause * (0.5 + pg_prng_double(&pg_global_prng_state)));

	attempt->pause = Min(attempt->pause * 2, LONGEST_PAUSE_MS);
	progress_retrying();
	InvalidateCatalogSnapshot();
	wait_sleep(Min(pause, limit));
}

/* Returns when it is time to try again, and otherwise raises the error. */
static void
await_retry(Attempt *attempt, ErrorData *error)
{
	Run *run = attempt->run;
	const char *label = migration_label(&run->current);
	bool gave_way = lock_timer_gave_way(error);
	char *cause = gave_way ? psprintf("migration %s gave way: %s", label, error->message)
						   : psprintf("migration %s could not get %s", label,
									  lock_timer_describe_wait());
	bool hopeless = caller_blocks_others(run);
	long left = time_left(attempt);

	if (!hopeless && left > 0)
	{
		ereport(NOTICE, errmsg("%s; letting go and trying again", cause));
		back_off(attempt, left);
		return;
	}
	if (error->sqlerrcode != ERRCODE_T_R_DEADLOCK_DETECTED)
	{
		error->sqlerrcode = ERRCODE_LOCK_NOT_AVAILABLE;
		error->message = cause;
		error->detail = pstrdup(
			hopeless
				? "The calling transaction holds locks that block others, so it did not try again."
				: "It tried for as long as migrator.retry_timeout allows.");
		if (!gave_way)
			error->hint = pstrdup(
				hopeless ? "Try again in a transaction of its own."
						 : "End the transaction that is in the way, or try again later.");
	}
	ReThrowError(error);
}

static void
add_hint(ErrorData *error, const char *hint)
{
	error->hint =
		error->hint != NULL ? psprintf("%s %s", error->hint, hint) : pstrdup(hint);
}

/*
 * Adds the way out to an error that comes of how we group statements into
 * transactions.
 */
static void
explain(const Run *run, ErrorData *error)
{
	bool needs_commit = error->sqlerrcode == ERRCODE_ACTIVE_SQL_TRANSACTION ||
						error->sqlerrcode == ERRCODE_INVALID_TRANSACTION_TERMINATION;
	bool lock_table_is_full = error->sqlerrcode == ERRCODE_OUT_OF_MEMORY &&
							  subxact_error_is(error, "out of shared memory");

	if (!needs_commit && !lock_table_is_full &&
		error->sqlerrcode != ERRCODE_UNSAFE_NEW_ENUM_VALUE_USAGE)
		return;
	if (needs_commit)
		error->sqlerrcode = ERRCODE_MG_NEEDS_OWN_TRANSACTION;
	if (run->commit == COMMIT_NEVER)
		add_hint(error,
				 "Use CALL migrator.deploy(), which commits after each migration.");
	else if (run->commit == COMMIT_NAMESPACE)
		add_hint(error, "Use commit_each => 'migration'.");
	else
		add_hint(
			error,
			"Split the migration, or have it run outside a transaction. In a plain file, start with the line \"-- no-transaction\"; other formats have their own mark, and register() has the argument \"transactional\".");
}

static void
point_out_invisible(const Attempt *attempt, ErrorData *error)
{
	const Statement *statement = &attempt->run->statement;
	const char *hint;

	if (attempt->task == NULL || statement->number == 0 || error->message == NULL ||
		(ERRCODE_TO_CATEGORY(error->sqlerrcode) !=
			 ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION &&
		 error->sqlerrcode != ERRCODE_INVALID_SCHEMA_NAME))
		return;
	hint = invisible_hint(statement->text, location_line(attempt->task, statement),
						  error->message);
	if (hint != NULL)
		add_hint(error, hint);
}

static void
take_back(void *arg)
{
	lock_retain();
	lock_timer_start();
	parts_take_back(((Attempt *) arg)->run);
	lock_timer_stop();
	CHECK_FOR_INTERRUPTS();
	transaction_commit();
}

/* Whatever goes wrong here, the error to report is the one that made it necessary. */
static void
remove_helpers(Attempt *attempt)
{
	ErrorData *error;
	long left;

	attempt->run->retries = 0;
	while ((error = try_once(attempt, take_back)) != NULL &&
		   lock_timer_is_lock_failure(error) && (left = time_left(attempt)) > 0)
		back_off(attempt, left);
	if (error != NULL)
		ereport(WARNING, errcode(error->sqlerrcode),
				errmsg("could not remove what the statement had begun: %s",
					   lock_timer_is_lock_failure(error) ? "the table is in use"
														 : error->message),
				errhint("It may refuse writes until migrator.abandon() removes it."));
}

static void
try_until_done(void *arg)
{
	Attempt *attempt = arg;
	Run *run = attempt->run;
	ErrorData *error;

	while ((error = try_once(attempt, run_steps)) != NULL)
	{
		if (!lock_timer_is_lock_failure(error))
		{
			explain(run, error);
			point_out_invisible(attempt, error);
			if (parts_should_take_back(run, error))
				remove_helpers(attempt);
			ReThrowError(error);
		}
		if (run->session != NULL && !session_after_rollback(run->session))
			abandon_session(run);
		await_retry(attempt, error);
	}

	/*
	 * Until this commit, a rollback would bring back the settings of a script that
	 * commits.
	 */
	if (run->commit != COMMIT_NEVER)
		transaction_commit();
	run->session = NULL;
}

/*
 * On return the group is done, and in a procedure committed.  On an error it is
 * rolled back, to the script's last commit if it has made any.
 */
void
retry_group(Run *run, List *tasks)
{
	Attempt attempt = {.run = run, .tasks = tasks};
	ErrorData *error;

	attempt.step_memory = AllocSetContextCreate(CurrentMemoryContext, "migrator step",
												ALLOCSET_DEFAULT_SIZES);
	run->retries = 0;
	deferred_note_callers();

	/*
	 * In a function, abandoning a session touches only memory, and so needs no
	 * rollback first.
	 */
	error = subxact_catch(try_until_done, &attempt);
	if (error != NULL)
	{
		if (run->commit != COMMIT_NEVER)
			transaction_rollback();
		abandon_session(run);
		redact_error(error);
		ReThrowError(error);
	}
	run->current = (MigrationId){0};
	MemoryContextDelete(attempt.step_memory);
}
