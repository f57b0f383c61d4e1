/*
 * readers.c
 *	  The transactions that a swap would show the wrong rows.
 *
 * A snapshot from before a swap sees the copy as that was at the time, which is a little
 * behind the original.  (After the plain statement it sees no rows at all.)  The server
 *does not say which backends will use their snapshot again, so this goes by what they
 *report.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_database.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/lmgr.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "online/rewrite/readers.h"

/* Some drivers keep a snapshot between any two statements, but not for long. */
#define PAUSE_MS 1000

static bool
is_in_the_way(const LocalPgBackendStatus *local, TimestampTz caught_up_at)
{
	const PgBackendStatus *backend = &local->backendStatus;
	TimestampTz start = backend->st_xact_start_timestamp;

	if (backend->st_procpid == MyProcPid || backend->st_databaseid != MyDatabaseId ||
		backend->st_backendType == B_AUTOVAC_WORKER ||
		backend->st_progress_command == PROGRESS_COMMAND_VACUUM)
		return false;

	/* It takes its snapshot well before it locks the tables. */
	if (strcmp(backend->st_appname, "pg_dump") == 0)
		return true;
	if (!TransactionIdIsValid(local->backend_xmin) || start == 0)
		return false;
	return start < caught_up_at ||
		   (backend->st_state == STATE_IDLEINTRANSACTION &&
			TimestampDifferenceExceeds(start, GetCurrentTimestamp(), PAUSE_MS));
}

/* Returns the process ID of one, or 0. */
int
readers_find(TimestampTz caught_up_at)
{
	pgstat_clear_backend_activity_snapshot();
	for (int i = pgstat_fetch_stat_numbackends(); i > 0; i--)
	{
		const LocalPgBackendStatus *local = pgstat_get_local_beentry_by_index(i);

		if (local != NULL && is_in_the_way(local, caught_up_at))
			return local->backendStatus.st_procpid;
	}
	return 0;
}

/*
 * Has new connections to the database wait until we commit, as they take this lock while
 * they start.  No pg_dump can then come between readers_find() and that commit.
 */
void
readers_admit_none(void)
{
	LockSharedObject(DatabaseRelationId, MyDatabaseId, 0, ShareLock);
}
