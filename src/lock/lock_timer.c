/*
 * lock_timer.c
 *	  Enforcing migrator.lock_timeout.
 *
 * The server's lock_timeout will not do.  It limits each wait, while traffic
 * queues behind the sum of a transaction's waits, and any script can turn it
 * off, as pg_dump's output does.  So a timer looks a hundred times a second
 * whether we are waiting, and cancels the statement when the budget is spent.
 * It also notes the lock, so that the blocker can be named afterwards.
 */
#include "postgres.h"

#include "commands/defrem.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "storage/ipc.h"
#include "storage/lmgr.h"
#include "storage/proc.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "lock/holders.h"
#include "lock/lock_timer.h"
#include "lock/wait.h"
#include "migrator.h"
#include "subxact.h"

#define TICK_MS 10

/* Shared with a signal handler */
static volatile struct
{
	LocalTransactionId transaction; /* whose waits "waited" sums */
	TimestampTz last_tick;
	int64 waited; /* in microseconds */
	int callers_lock_timeout;
	bool blocks_nobody;
	bool hurries;
	bool never_waits;
	TimestampTz deadline; /* or 0 */
	bool cancelled;
	LOCKTAG tag; /* of the latest wait */
	LOCKMODE mode; /* NoLock if none was seen */
} guard;

static TimeoutId timer = MAX_TIMEOUTS;

static bool
wait_counts(void)
{
	bool script_has_own_timeout = LockTimeout > 0 && !lock_timer_has_callers_timeout();

	if (migrator_lock_timeout == 0 || script_has_own_timeout)
		return false;
	return !guard.blocks_nobody ||
		   (guard.tag.locktag_type == LOCKTAG_RELATION && guard.mode >= ShareLock);
}

/* Whoever is extending a relation waits for nobody, and so is no part of a deadlock. */
static bool
is_forbidden(void)
{
	return guard.never_waits && guard.tag.locktag_type != LOCKTAG_RELATION_EXTEND;
}

/* In microseconds */
static int64
budget(void)
{
	return INT64CONST(1000) * (guard.hurries
								   ? Min(migrator_lock_timeout, DeadlockTimeout / 2)
								   : migrator_lock_timeout);
}

static void
cancel(void)
{
	if (guard.cancelled)
		return;
	guard.cancelled = true;
	QueryCancelPending = true;
	InterruptPending = true;
}

static void
tick(void)
{
	const LOCK *awaited;
	TimestampTz now = GetCurrentTimestamp();
	int64 elapsed = Max(now - guard.last_tick, 0);

	/* A FATAL error skips lock_timer_stop(), and the exit then takes MyProc away. */
	if (proc_exit_inprogress)
		return;

	awaited = *(LOCK *volatile *) &MyProc->waitLock;
	guard.last_tick = now;
	if (guard.transaction != compat_local_xid())
	{
		guard.transaction = compat_local_xid();
		guard.waited = 0;
	}
	if (guard.deadline != 0 && now >= guard.deadline)
		cancel();
	if (awaited == NULL)
		return;

	guard.tag = awaited->tag;
	guard.mode = MyProc->waitLockMode;
	if (!is_forbidden())
	{
		if (!wait_counts())
			return;
		guard.waited += elapsed;
		if (guard.waited < budget())
			return;
	}
	cancel();
}

/* Before any script runs; another nonzero lock_timeout is then a script's own. */
void
lock_timer_note_caller(void)
{
	guard.callers_lock_timeout = LockTimeout;
}

/* Whether the server's lock_timeout is on, and not by a script's wish */
bool
lock_timer_has_callers_timeout(void)
{
	return LockTimeout > 0 && LockTimeout == guard.callers_lock_timeout;
}

static void
start_timer(void)
{
	guard.last_tick = GetCurrentTimestamp();
	enable_timeout_every(timer, TimestampTzPlusMilliseconds(guard.last_tick, TICK_MS),
						 TICK_MS);
}

/* Starts an attempt with a fresh budget.  Each commit gives another. */
void
lock_timer_start(void)
{
	if (timer == MAX_TIMEOUTS)
		timer = RegisterTimeout(USER_TIMEOUT, tick);
	guard.waited = guard.deadline = 0;
	guard.blocks_nobody = guard.hurries = guard.never_waits = false;
	guard.cancelled = false;
	guard.mode = NoLock;
	start_timer();
}

/* Safe after an error.  A cancel may still be pending. */
void
lock_timer_stop(void)
{
	if (timer != MAX_TIMEOUTS)
		disable_timeout(timer, false);
}

/*
 * A statement that blocks nobody, such as a concurrent build, may wait as long
 * as it likes, except for a lock that would make others queue.
 */
void
lock_timer_next_statement(bool blocks_nobody)
{
	CHECK_FOR_INTERRUPTS();

	/* The script has caught any earlier cancel, so the next is not that one. */
	guard.cancelled = false;
	guard.blocks_nobody = blocks_nobody;
	guard.hurries = guard.never_waits = false;
}

/*
 * Has this statement let go before anyone who queues behind it looks for a deadlock,
 * which the server would resolve by failing them rather than us.
 */
void
lock_timer_hurry(void)
{
	guard.hurries = true;
}

/*
 * Cancels this statement at the first tick that finds it waiting, whatever the settings.
 * Unlike the server's lock timeout, a cancel is not caught by a trigger's WHEN OTHERS.
 */
void
lock_timer_forbid_waits(void)
{
	guard.never_waits = true;
}

/*
 * Cancels the work that follows if it takes longer than this, whether it waits or not.
 * 0 lifts the deadline, and so does the next attempt.
 */
void
lock_timer_set_deadline(int milliseconds)
{
	guard.deadline = milliseconds > 0 ? TimestampTzPlusMilliseconds(GetCurrentTimestamp(),
																	milliseconds)
									  : 0;
}

static bool
is_our_cancel(const ErrorData *error)
{
	return guard.cancelled &&
		   subxact_error_is(error, "canceling statement due to user request");
}

bool
lock_timer_is_overdue(const ErrorData *error)
{
	return is_our_cancel(error) && guard.deadline != 0 &&
		   guard.last_tick >= guard.deadline;
}

static bool
is_lazy_vacuum(const Node *statement)
{
	bool lazy =
		IsA(statement, VacuumStmt) && ((const VacuumStmt *) statement)->is_vacuumcmd;
	ListCell *cell;

	foreach(cell, lazy ? ((const VacuumStmt *) statement)->options : NIL)
	{
		if (strcmp(lfirst_node(DefElem, cell)->defname, "full") == 0)
			lazy = !defGetBoolean(lfirst(cell));
	}
	return lazy;
}

/*
 * Whether a statement sleeps in a way that each tick would cut short: for its cost
 * delay, or to give other connections time to leave a database.
 */
bool
lock_timer_must_pause(const Node *statement)
{
	if (IsA(statement, VacuumStmt))
		return is_lazy_vacuum(statement) ||
			   strcmp(GetConfigOption("vacuum_cost_delay", false, false), "0") != 0;
	if (IsA(statement, RenameStmt))
		return ((const RenameStmt *) statement)->renameType == OBJECT_DATABASE;
	return IsA(statement, CreatedbStmt) || IsA(statement, DropdbStmt) ||
		   IsA(statement, AlterDatabaseStmt);
}

/*
 * Stops the timer, and lends the server's lock_timeout what is left of the budget.
 * Must be followed by lock_timer_resume(), even after an error.
 */
LockTimerPause
lock_timer_pause(const Node *statement)
{
	LockTimerPause pause = {timer != MAX_TIMEOUTS && get_timeout_active(timer),
							LockTimeout};
	bool is_limited = migrator_lock_timeout > 0 && !is_lazy_vacuum(statement);
	int64 spent = guard.transaction == compat_local_xid() ? guard.waited / 1000 : 0;
	int left = (int) Max(migrator_lock_timeout - spent, 1);

	if (!pause.was_running)
		return pause;
	lock_timer_stop();
	guard.mode = NoLock;
	if (is_limited &&
		(LockTimeout == 0 || (lock_timer_has_callers_timeout() && left < LockTimeout)))
		LockTimeout = left;
	return pause;
}

void
lock_timer_resume(LockTimerPause pause)
{
	LockTimeout = pause.lock_timeout;
	if (pause.was_running)
		start_timer();
}

/* Whether the error is one of ours that asks for another attempt, and says why */
bool
lock_timer_gave_way(const ErrorData *error)
{
	return error->sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE &&
		   error->constraint_name != NULL &&
		   strcmp(error->constraint_name, LOCK_TOPIC_GIVE_WAY) == 0;
}

/* Whether an attempt failed only because somebody else held a lock */
bool
lock_timer_is_lock_failure(const ErrorData *error)
{
	return is_our_cancel(error) || subxact_error_is(error, LOCK_TIMEOUT_MESSAGE) ||
		   subxact_error_is(error, "deadlock detected") || lock_timer_gave_way(error);
}

/* "a lock on relation t, held by process 12"; needs a working transaction */
char *
lock_timer_describe_wait(void)
{
	LOCKTAG tag = guard.tag;
	const char *relation = NULL;
	StringInfoData text;

	if (guard.mode == NoLock)
		return pstrdup("a lock");
	if (tag.locktag_type == LOCKTAG_RELATION)
		relation = get_rel_name(tag.locktag_field2);

	initStringInfo(&text);
	appendStringInfoString(&text, "a lock on ");
	if (relation != NULL)
		appendStringInfo(&text, "relation \"%s\"", relation);
	else
		DescribeLockTag(&text, &tag);
	appendStringInfo(&text, ", held by %s",
					 holders_describe(holders_of(&tag, guard.mode)));
	return text.data;
}
