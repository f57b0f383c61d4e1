/*
 * readers.c
 *	  The transactions that a swap would show the wrong rows.
 *
 * There are two kinds.  A snapshot from before the barrier would see rows from its
 * future. The server's own horizon says whether there is one, as it says so to vacuum.
 *
 * A dump reads the catalogs with its snapshot too, so it would put the new rows under the
 * old definition.  The server does not know a dump from another reader, so that goes by
 * signs.
 */
#include "postgres.h"

#include "access/nbtxlog.h"
#include "access/table.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "access/xloginsert.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_class.h"
#include "catalog/pg_database.h"
#include "catalog/pg_namespace.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/lmgr.h"
#include "storage/procarray.h"
#include "utils/rel.h"

#include "compat.h"
#include "lock/holders.h"
#include "lock/lock_timer.h"
#include "migrator.h"
#include "rewrite/readers.h"
#include "rewrite/xid.h"

/* In the current transaction */
static bool has_swapped;

/*
 * A query on a catalog keeps its lock.  A dump, under any name, starts with one of these.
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

/* The other backends, as they are now, but for vacuums, whose snapshots read no rows */
static List *
list_backends(void)
{
	List *backends = NIL;

	pgstat_clear_backend_activity_snapshot();
	for (int i = pgstat_fetch_stat_numbackends(); i > 0; i--)
	{
		LocalPgBackendStatus *local = pgstat_get_local_beentry_by_index(i);

		if (local != NULL && local->backendStatus.st_procpid != MyProcPid &&
			local->backendStatus.st_progress_command != PROGRESS_COMMAND_VACUUM)
			backends = lappend(backends, local);
	}
	return backends;
}

static const char *
find_dump(void)
{
	List *catalog_readers = find_catalog_readers();
	ListCell *cell;

	foreach(cell, list_backends())
	{
		const LocalPgBackendStatus *local = lfirst(cell);
		const PgBackendStatus *backend = &local->backendStatus;

		if (backend->st_databaseid != MyDatabaseId ||
			backend->st_backendType == B_AUTOVAC_WORKER)
			continue;

		/* It takes its snapshot well before it locks the tables. */
		if (strcmp(backend->st_appname, "pg_dump") == 0 ||
			(TransactionIdIsValid(local->backend_xmin) &&
			 list_member_int(catalog_readers, backend->st_procpid)))
			return psprintf("process %d, which may be a dump", backend->st_procpid);
	}
	return NULL;
}

static bool
is_before(TransactionId xid, FullTransactionId barrier)
{
	return TransactionIdIsNormal(xid) &&
		   FullTransactionIdPrecedes(xid_widen(xid), barrier);
}

/*
 * Only for a message.  An open transaction that has written, in any database, holds back
 * every snapshot, so it is the first to blame.
 */
static const char *
describe_holder(FullTransactionId barrier)
{
	const char *reader = "a prepared transaction or a replication slot";
	ListCell *cell;

	foreach(cell, list_backends())
	{
		const LocalPgBackendStatus *local = lfirst(cell);
		const PgBackendStatus *backend = &local->backendStatus;

		if (is_before(local->backend_xid, barrier))
			return psprintf("process %d, which has an older transaction",
							backend->st_procpid);
		if (is_before(local->backend_xmin, barrier) &&
			(backend->st_databaseid == MyDatabaseId ||
			 !OidIsValid(backend->st_databaseid)))
			reader =
				psprintf("process %d, which has an older snapshot", backend->st_procpid);
	}
	return reader;
}

/* Says who is in the way of the swap, or returns NULL. */
const char *
readers_find(const Rewrite *rewrite)
{
	Relation table = table_open(rewrite->original.relid, NoLock);
	TransactionId horizon = GetOldestNonRemovableTransactionId(table);

	table_close(table, NoLock);
	Assert(!FullTransactionIdIsValid(rewrite->state.undated_round));
	if (!TransactionIdIsNormal(horizon) || is_before(horizon, rewrite->state.barrier))
		return describe_holder(rewrite->state.barrier);
	return find_dump();
}

/*
 * The horizon knows of a standby's snapshots only under hot_standby_feedback.  Without
 * it, those from before the barrier must end as they would if vacuum had removed their
 * rows. The server has one kind of WAL record whose replay does that and nothing else:
 * the one that a B-tree writes before it uses a page again.
 */
void
readers_tell_standbys(const Rewrite *rewrite)
{
	Relation table = table_open(rewrite->original.relid, NoLock);

	if (RelationNeedsWAL(table) && XLogStandbyInfoActive())
	{
		FullTransactionId newest = rewrite->state.barrier;
		xl_btree_reuse_page record;

		FullTransactionIdRetreat(&newest);
		memset(&record, 0, sizeof(record));
		compat_set_conflict(&record, table, newest);
		XLogBeginInsert();
		XLogRegisterData((char *) &record, SizeOfBtreeReusePage);
		XLogInsert(RM_BTREE_ID, XLOG_BTREE_REUSE_PAGE);
	}
	table_close(table, NoLock);
}

/*
 * Has new connections to the database wait until we commit, as they take this lock while
 * they start.  No pg_dump can then come between our last look for one and that commit.
 */
static void
exclude_dumps(XactEvent event, void *arg)
{
	bool is_due = has_swapped && event == XACT_EVENT_PRE_COMMIT;
	const char *dump;

	has_swapped = false;
	if (!is_due)
		return;
	LockSharedObject(DatabaseRelationId, MyDatabaseId, 0, ShareLock);
	dump = find_dump();
	if (dump != NULL)
		ereport(ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE),
				errmsg("the swap has to wait for %s", dump),
				errhint("End that transaction, or try again later."),
				errtopic(LOCK_TOPIC_GIVE_WAY));
}

/*
 * Statements that follow the swap in its transaction may take long, so new connections
 * are held up only once those are over.
 */
void
readers_guard_commit(void)
{
	static bool is_registered;

	if (!is_registered)
		RegisterXactCallback(exclude_dumps, NULL);
	is_registered = has_swapped = true;
}
