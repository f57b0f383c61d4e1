/*
 * chase.c
 *	  Running rounds until the copies are complete, and their tables locked.
 *
 * Rounds go on until one is quick and no reader is in the way.  Then we lock the tables
 * and run a last round, which has a deadline.  Like every other, that round has to commit
 * before it is backdated, so the locks are kept across those commits as session locks.
 * The server lets go of them if a transaction aborts.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "storage/standby.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "lock/holders.h"
#include "lock/lock.h"
#include "lock/lock_timer.h"
#include "lock/wait.h"
#include "migrator.h"
#include "rewrite/chase.h"
#include "rewrite/readers.h"
#include "rewrite/round.h"
#include "subxact.h"

/*
 * At first a round counts as quick if it takes this fraction of migrator.swap_timeout.
 * Each round that gains nothing has us settle for one such share more.
 */
#define SHARES 10
#define STALLS_TO_GIVE_UP 8

#define READER_PAUSE_MS 200

/* A reader is named after this long, and is given this long even if retries are off. */
#define READER_PATIENCE_MS 1000

/* Lasts for one attempt */
struct Chase
{
	MemoryContext memory;
	List *stamps; /* of the latest round: for each table, Stamps * or NULL */
	bool is_close; /* the latest round was quick */
	int64 fewest_changes; /* in any round since one was quick, or 0 */
	int stalls; /* rounds since one was clearly smaller than that */
	TimestampTz waits_since; /* for readers, or 0 */
	char *named_reader;
	List *locked; /* the relations that we hold exclusively, beyond the transaction */
	List *guarded; /* likewise, those from which we keep vacuum */
};

/* One round for each table */
typedef struct Lap
{
	Chase *chase;
	const List *rewrites;
	int64 changes;
} Lap;

/* In milliseconds */
int chase_swap_timeout = 100;

Chase *
chase_begin(MemoryContext memory)
{
	Chase *chase = MemoryContextAllocZero(memory, sizeof(Chase));

	chase->memory = memory;
	return chase;
}

static const char *
first_table(const List *rewrites)
{
	return get_rel_name(((const Rewrite *) linitial(rewrites))->original.relid);
}

static void
run_lap(void *arg)
{
	Lap *lap = arg;
	Chase *chase = lap->chase;
	ListCell *cell;

	Assert(chase->stamps == NIL);
	foreach(cell, lap->rewrites)
	{
		RoundResult result = round_run(lfirst(cell), chase->memory);
		MemoryContext caller = MemoryContextSwitchTo(chase->memory);

		chase->stamps = lappend(chase->stamps, result.stamps);
		MemoryContextSwitchTo(caller);
		lap->changes += result.changes;
		status_save(lfirst(cell));
	}
}

static void
forget_stamps(Chase *chase)
{
	ListCell *cell;

	foreach(cell, chase->stamps)
	{
		if (lfirst(cell) != NULL)
			backdate_end(lfirst(cell));
	}
	list_free(chase->stamps);
	chase->stamps = NIL;
}

/* Returns whether there was anything to do. */
static bool
backdate(Chase *chase, const List *rewrites)
{
	bool found = false;
	ListCell *cell;

	foreach(cell, rewrites)
	{
		Rewrite *rewrite = lfirst(cell);

		if (!FullTransactionIdIsValid(rewrite->state.undated_round))
			continue;
		round_backdate(rewrite, chase->stamps != NIL
									? list_nth(chase->stamps, foreach_current_index(cell))
									: NULL);
		status_save(rewrite);
		found = true;
	}
	forget_stamps(chase);
	return found;
}

static void
catch_up(Chase *chase, const List *rewrites)
{
	TimestampTz start = GetCurrentTimestamp();
	int64 quick = (int64) chase_swap_timeout * 1000 * (chase->stalls + 1) / SHARES;
	Lap lap = {chase, rewrites};

	run_lap(&lap);
	chase->is_close = lap.changes == 0 || GetCurrentTimestamp() - start <= quick;
	if (chase->is_close)
	{
		chase->fewest_changes = 0;
		chase->stalls = 0;
	}
	else if (chase->fewest_changes == 0 || lap.changes < chase->fewest_changes / 10 * 9)
	{
		chase->fewest_changes = lap.changes;
		chase->stalls = 0;
	}
	else if (++chase->stalls == STALLS_TO_GIVE_UP)
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_IN_USE),
			errmsg("writes to table \"%s\" outrun its copy", first_table(rewrites)),
			errdetail("After %d rounds that gained nothing, one still had %lld changes.",
					  STALLS_TO_GIVE_UP, (long long) lap.changes),
			errhint(
				"Pause the bulk writes, choose a quieter time, or raise migrator.swap_timeout, and deploy again."));
}

/* Pauses if a reader is in the way, and returns whether one was. */
static bool
await_reader(Chase *chase, const Rewrite *rewrite)
{
	const char *reader = readers_find(rewrite);
	const char *table = get_rel_name(rewrite->original.relid);
	TimestampTz now = GetCurrentTimestamp();

	if (reader == NULL)
		return false;
	if (chase->waits_since == 0)
		chase->waits_since = now;
	if (TimestampDifferenceExceeds(chase->waits_since, now,
								   Max(migrator_retry_timeout, READER_PATIENCE_MS)))
		ereport(
			ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE),
			errmsg("the new table \"%s\" is ready, but could not be swapped in", table),
			errdetail("For as long as migrator.retry_timeout allows, it waited for %s.",
					  reader),
			errhint("End that transaction, and deploy again. The copy is kept."));
	if (TimestampDifferenceExceeds(chase->waits_since, now, READER_PATIENCE_MS) &&
		(chase->named_reader == NULL || strcmp(chase->named_reader, reader) != 0))
	{
		ereport(NOTICE,
				errmsg("the new table \"%s\" is ready, and waits for %s", table, reader));
		chase->named_reader = MemoryContextStrdup(chase->memory, reader);
	}

	/* A function that waits for our lock has a snapshot, and gives way to this. */
	lock_set_building(true);
	wait_sleep(READER_PAUSE_MS);
	lock_set_building(false);
	return true;
}

static bool
await_readers(Chase *chase, const List *rewrites)
{
	ListCell *cell;

	foreach(cell, rewrites)
	{
		if (await_reader(chase, lfirst(cell)))
			return true;
	}
	return false;
}

/* For locks that the transaction holds.  Returns a lasting list of them. */
static List *
keep_locks(const Chase *chase, const List *relids, LOCKMODE mode)
{
	MemoryContext caller = MemoryContextSwitchTo(chase->memory);
	List *kept = list_copy(relids);
	ListCell *cell;

	MemoryContextSwitchTo(caller);
	foreach(cell, kept)
		LockRelationIdForSession(&(LockRelId){lfirst_oid(cell), MyDatabaseId}, mode);
	return kept;
}

/*
 * Makes them the current transaction's again.  A standby let go of its own at our last
 * commit, and the server tells it only of a lock that this backend does not have yet.
 */
static void
hand_back_locks(const List *relids, LOCKMODE mode)
{
	ListCell *cell;

	foreach(cell, relids)
	{
		LockRelationOid(lfirst_oid(cell), mode);
		if (mode == AccessExclusiveLock && XLogStandbyInfoActive())
		{
			LogAccessExclusiveLockPrepare();
			LogAccessExclusiveLock(MyDatabaseId, lfirst_oid(cell));
		}
		UnlockRelationIdForSession(&(LockRelId){lfirst_oid(cell), MyDatabaseId}, mode);
	}
}

static void
end_session_locks(Chase *chase)
{
	hand_back_locks(chase->locked, AccessExclusiveLock);
	hand_back_locks(chase->guarded, ShareUpdateExclusiveLock);
	chase->locked = chase->guarded = NIL;
}

static void
run_timed_lap(void *lap)
{
	lock_timer_set_deadline(chase_swap_timeout);
	run_lap(lap);
	lock_timer_set_deadline(0);

	/* The deadline may have come just before its end. */
	CHECK_FOR_INTERRUPTS();
}

/* The writer that we have waited for may have been a large one. */
static void
run_last_lap(Chase *chase, const List *rewrites)
{
	const char *table = first_table(rewrites);
	ErrorData *error = subxact_catch(run_timed_lap, &(Lap){chase, rewrites});

	if (error == NULL)
		return;
	if (lock_timer_is_overdue(error))
	{
		error->sqlerrcode = ERRCODE_LOCK_NOT_AVAILABLE;
		error->message =
			psprintf("the last changes to table \"%s\" took too long to copy", table);
		error->hint = "Pause the large writes, or raise migrator.swap_timeout.";
		error->constraint_name = LOCK_TOPIC_GIVE_WAY;
	}
	ReThrowError(error);
}

static void
lock_tables(Chase *chase, const List *rewrites)
{
	List *originals = NIL;
	List *helpers = NIL;
	ListCell *cell;

	foreach(cell, rewrites)
	{
		Rewrite *rewrite = lfirst(cell);

		/*
		 * A standby may be slow to obey, and should not have the table locked meanwhile.
		 */
		readers_tell_standbys(rewrite);
		originals = lappend(originals, &rewrite->original);
		helpers =
			list_concat(helpers, list_make3_oid(rewrite->shadow.copy, rewrite->shadow.log,
												rewrite->shadow.map));
	}
	original_lock(originals);
	chase->locked = keep_locks(chase, holders_own_relations(AccessExclusiveLock),
							   AccessExclusiveLock);
	chase->guarded = keep_locks(chase, helpers, ShareUpdateExclusiveLock);
}

/*
 * One transaction's work on a list of Rewrite *.  Once it returns true, that transaction
 * has the tables locked, and each copy has all of its table's rows.
 */
bool
chase_step(Chase *chase, const List *rewrites)
{
	/*
	 * A checkpoint tells standbys that our session locks are this transaction's.  They
	 * let go at its end only if its commit or abort record says that it had such locks.
	 */
	if (chase->locked != NIL)
		MyXactFlags |= XACT_FLAGS_ACQUIREDACCESSEXCLUSIVELOCK;
	if (backdate(chase, rewrites))
		return false;
	if (chase->locked != NIL)
	{
		end_session_locks(chase);
		return true;
	}
	if (!chase->is_close || await_readers(chase, rewrites))
	{
		catch_up(chase, rewrites);
		return false;
	}
	lock_tables(chase, rewrites);
	run_last_lap(chase, rewrites);
	return false;
}

/* For when a copy has to start over */
void
chase_interrupt(Chase *chase)
{
	end_session_locks(chase);
	forget_stamps(chase);
	*chase = (Chase){chase->memory};
}
