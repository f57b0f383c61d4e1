/*
 * wait.c
 *	  Waiting for another run, without ever costing it a deadlock.
 *
 * A concurrent index build waits for every older snapshot.  A procedure
 * commits before it waits, so it holds none.  A function cannot, and if it sat
 * in the lock's queue the deadlock detector would cancel the build.  So we
 * wait in slices that are well short of deadlock_timeout, and between them a
 * function looks whether it is in the holder's way.  Within a slice the wait
 * is an ordinary one, which pg_locks and pg_blocking_pids() show.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/latch.h"
#include "storage/proc.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#include "lock/holders.h"
#include "lock/wait.h"
#include "migrator.h"
#include "subxact.h"

#define LONGEST_SLICE_MS 100

/* Whether we could have a lock at this moment */
bool
wait_is_free(const LOCKTAG *tag, LOCKMODE mode)
{
	if (LockAcquire(tag, mode, false, true) == LOCKACQUIRE_NOT_AVAIL)
		return false;
	LockRelease(tag, mode, false);
	return true;
}

static void
acquire_within_slice(void *arg)
{
	const Wait *wait = arg;
	int slice = Max(Min(LONGEST_SLICE_MS, DeadlockTimeout / 4), 1);

	set_config_option("lock_timeout", psprintf("%d", slice), PGC_USERSET, PGC_S_SESSION,
					  GUC_ACTION_SAVE, true, ERROR, false);
	LockAcquire(&wait->tag, wait->mode, false, false);

	/* The timeout can fire just as the lock is granted. */
	CHECK_FOR_INTERRUPTS();
}

static bool
try_slice(const Wait *wait)
{
	Subxact subxact = subxact_begin();
	ErrorData *error = subxact_catch(acquire_within_slice, (void *) wait);

	if (error == NULL && wait->keep)
		subxact_release(subxact);
	else
		subxact_rollback(subxact);
	if (error != NULL && !subxact_error_is(error, LOCK_TIMEOUT_MESSAGE))
		ReThrowError(error);
	return error == NULL;
}

static void
give_way_if_needed(const Wait *wait)
{
	List *holders = holders_of(&wait->tag, wait->mode);

	if (!wait_is_free(wait->building, ShareLock) || holders_wait_for_us(holders))
		ereport(
			ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE),
			errmsg("gave way to the migration run of %s", holders_describe(holders)),
			errdetail(
				"That run has reached a statement that may wait for this transaction to end."),
			errhint(
				"Try again in a new transaction, or use CALL migrator.deploy(), which can wait."),
			errtopic("gave_way"));
}

static void
check_deadline(const Wait *wait, TimestampTz start)
{
	if (migrator_wait_timeout > 0 &&
		TimestampDifferenceExceeds(start, GetCurrentTimestamp(), migrator_wait_timeout))
		ereport(
			ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE),
			errmsg("timed out waiting for the migration run of %s",
				   holders_describe(holders_of(&wait->tag, wait->mode))),
			errdetail("It did not end within migrator.wait_timeout."),
			errhint(
				"See what it is doing in migrator.progress and pg_stat_activity. If its client is gone, end it with pg_terminate_backend()."));
}

void
wait_for(const Wait *wait)
{
	MemoryContext scratch;
	MemoryContext caller;
	TimestampTz start;

	if (wait->keep
			? LockAcquire(&wait->tag, wait->mode, false, true) != LOCKACQUIRE_NOT_AVAIL
			: wait_is_free(&wait->tag, wait->mode))
		return;

	start = GetCurrentTimestamp();
	scratch = AllocSetContextCreate(CurrentMemoryContext, "migrator wait",
									ALLOCSET_DEFAULT_SIZES);
	caller = MemoryContextSwitchTo(scratch);
	do
	{
		MemoryContextReset(scratch);
		check_deadline(wait, start);
		if (wait->building != NULL)
			give_way_if_needed(wait);
	} while (!try_slice(wait));
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
}

/* Sleeps for all of that time, though the lock timer's ticks keep waking us. */
void
wait_sleep(long milliseconds)
{
	TimestampTz end = TimestampTzPlusMilliseconds(GetCurrentTimestamp(), milliseconds);
	long left;

	while ((left = TimestampDifferenceMilliseconds(GetCurrentTimestamp(), end)) > 0)
	{
		WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, left,
				  PG_WAIT_EXTENSION);
		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
	}
}
