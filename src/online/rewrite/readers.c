/*
 * readers.c
 *	  The transactions that a swap would show the wrong rows.
 *
 * A snapshot from before a swap sees the copy as that was at the time, which is a little
 * behind the original.  (After the plain statement it sees no rows at all.)  The server
 * does not say which backends will use their snapshot again, so this goes by signs.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_class.h"
#include "catalog/pg_database.h"
#include "catalog/pg_namespace.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/lmgr.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "lock/holders.h"
#include "online/rewrite/readers.h"

/* Some drivers keep a snapshot between any two statements, but not for long. */
#define PAUSE_MS 1000

/* A query on a catalog keeps its lock.  A dump, under any name, starts with one of these.
 */
static List *
find_catalog_readers(void)
{
	LOCKTAG tags[3];
	List *pids = NIL;

	SET_LOCKTAG_RELATION(tags[0], InvalidOid, AuthIdRelationId);
	SET_LOCKTAG_RELATION(tags[1], MyDatabaseId, NamespaceRelationId);
	SET_LOCKTAG_RELATION(tags[2], MyDatabaseId, RelationRelationId);
	for (int i = 0; i < lengthof(tags); i++)
		pids = list_concat(pids, holders_of(&tags[i], AccessExclusiveLock));
	return pids;
}

static bool
is_in_the_way(const LocalPgBackendStatus *local, TimestampTz caught_up_at,
			  const List *catalog_readers)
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
		   list_member_int(catalog_readers, backend->st_procpid) ||
		   (backend->st_state == STATE_IDLEINTRANSACTION &&
			TimestampDifferenceExceeds(start, GetCurrentTimestamp(), PAUSE_MS));
}

/* Returns the process ID of one, or 0. */
int
readers_find(TimestampTz caught_up_at)
{
	List *catalog_readers = find_catalog_readers();

	pgstat_clear_backend_activity_snapshot();
	for (int i = pgstat_fetch_stat_numbackends(); i > 0; i--)
	{
		const LocalPgBackendStatus *local = pgstat_get_local_beentry_by_index(i);

		if (local != NULL && is_in_the_way(local, caught_up_at, catalog_readers))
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
