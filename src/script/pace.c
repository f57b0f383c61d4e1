/*
 * pace.c
 *	  Slowing long work down, to a set rate and to what standbys can replay.
 *
 * Work counts its bytes as it goes, and waits where it holds no lock that a client
 * needs.  A batch does so between two ranges, and a copy inside its one transaction.
 *
 * The server's own figure for the lag changes only when a standby replies, and so stays
 * low for one that is stuck.  We note one of our WAL records, and see how long it takes
 * to be replayed.  Logical consumers, which may confirm seldom, are not waited for.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "miscadmin.h"
#include "replication/walsender.h"
#include "replication/walsender_private.h"
#include "storage/proc.h"
#include "storage/procarray.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "lock/wait.h"
#include "script/pace.h"
#include "script/progress.h"

#define POLL_MS 100

/* pace_step() looks at the clock after this many bytes. */
#define STRIDE 32768

/* Work that has fallen behind its rate may make up for this much time, and no more. */
#define CATCH_UP_MS 50

int pace_max_rate; /* in bytes a second */
int pace_max_lag; /* in milliseconds */

static int64 unpaid; /* the bytes that no wait has made up for yet */
static TimestampTz paid_until; /* when the rate allowed all the bytes before those */

static XLogRecPtr noted;
static TimestampTz noted_at;

static bool
all_have_replayed(XLogRecPtr position)
{
	for (int i = 0; i < max_wal_senders; i++)
	{
		WalSnd *sender = &WalSndCtl->walsnds[i];
		const PGPROC *process;
		XLogRecPtr replayed;
		int pid;

		SpinLockAcquire(&sender->mutex);
		pid = sender->pid;
		replayed = sender->apply;
		SpinLockRelease(&sender->mutex);
		if (pid != 0 && replayed != InvalidXLogRecPtr && replayed < position &&
			(process = BackendPidGetProc(pid)) != NULL &&
			!OidIsValid(process->databaseId))
			return false;
	}
	return true;
}

static void
keep_rate(void)
{
	TimestampTz now = GetCurrentTimestamp();

	if (pace_max_rate > 0)
		paid_until += (int64) ((double) unpaid * USECS_PER_SEC / pace_max_rate);
	paid_until = Max(paid_until, TimestampTzPlusMilliseconds(now, -CATCH_UP_MS));
	unpaid = 0;
	if (pace_max_rate > 0 && paid_until > now)
	{
		InvalidateCatalogSnapshot();
		wait_sleep(TimestampDifferenceMilliseconds(now, paid_until));
	}
}

/* A standby is sent only what is flushed, so this has the WAL writer see to that. */
static XLogRecPtr
our_last_record(void)
{
	XLogRecPtr end = Max(XactLastRecEnd, XactLastCommitEnd);

	XLogSetAsyncXactLSN(end);
	return end;
}

static void
await_standbys(void)
{
	if (pace_max_lag == 0)
		return;
	if (!all_have_replayed(noted))
	{
		XLogRecPtr end;

		if (!TimestampDifferenceExceeds(noted_at, GetCurrentTimestamp(), pace_max_lag))
			return;
		end = our_last_record();
		progress_awaiting_standby(true);
		InvalidateCatalogSnapshot();
		while (!all_have_replayed(end))
			wait_sleep(POLL_MS);
		progress_awaiting_standby(false);
	}
	noted = our_last_record();
	noted_at = GetCurrentTimestamp();
}

/* Forgets earlier work. */
void
pace_begin(void)
{
	unpaid = 0;
	paid_until = GetCurrentTimestamp();
	noted = InvalidXLogRecPtr;
}

/* Never sleeps.  The next pace_wait() makes up for these bytes. */
void
pace_count(int64 bytes)
{
	Assert(bytes >= 0);
	unpaid += bytes;
}

/*
 * Sleeps for as long as the rate and the standbys need, and can be cancelled.  The caller
 * must hold no buffer lock, and no lock that a client could be waiting for.
 */
void
pace_wait(void)
{
	Assert(INTERRUPTS_CAN_BE_PROCESSED());
	keep_rate();
	await_standbys();
}

/* Counts and waits as above, cheaply enough to be called for each row. */
void
pace_step(int64 bytes)
{
	pace_count(bytes);
	if (unpaid >= STRIDE)
		pace_wait();
}
