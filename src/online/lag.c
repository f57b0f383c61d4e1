/*
 * lag.c
 *	  Letting standbys keep up with work that commits again and again.
 *
 * The server's own figure for the lag changes only when a standby replies, and so stays
 * low for one that is stuck.  We note one of our commits, and see how long it takes to be
 * replayed.  Logical consumers, which may confirm seldom, are not waited for.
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
#include "online/lag.h"
#include "run/progress.h"

#define POLL_MS 100

/* In milliseconds */
int lag_limit;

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

/* To be called after each commit, with no lock or snapshot held */
void
lag_await_standbys(bool is_first)
{
	if (lag_limit == 0)
		return;
	if (!is_first && !all_have_replayed(noted))
	{
		if (!TimestampDifferenceExceeds(noted_at, GetCurrentTimestamp(), lag_limit))
			return;
		progress_awaiting_standby(true);
		InvalidateCatalogSnapshot();
		while (!all_have_replayed(XactLastCommitEnd))
			wait_sleep(POLL_MS);
		progress_awaiting_standby(false);
	}
	noted = XactLastCommitEnd;
	noted_at = GetCurrentTimestamp();
}
