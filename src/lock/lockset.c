/*
 * lockset.c
 *	  Locking several tables, in whichever order the application writes to them.
 *
 * If we hold one table and wait for another, a client that takes them the other way round
 * is deadlocked with us.  Each waiter looks for a deadlock once, after deadlock_timeout,
 * and the one that finds it fails.  So we must have let go before any client looks.
 *
 * A round waits for its first table while it holds none of the others.  It waits for a
 * further table only if no holder of that table is waiting for us, and for no more than
 * half of deadlock_timeout.  A client that closes the circle meanwhile has only just
 * begun its own wait.  A round that fails lets go of everything, and the next starts with
 * the table that was in the way, which is the one that the application takes first.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "storage/proc.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#include "lock/holders.h"
#include "lock/lock_timer.h"
#include "lock/lockset.h"
#include "lock/wait.h"
#include "migrator.h"
#include "subxact.h"

/* The wait for a further table doubles with each round, up to its limit in the last. */
#define ROUNDS 4

typedef struct Wanted
{
	Oid relid;
	LOCKMODE mode;
} Wanted;

typedef struct Round
{
	List *set;
	bool holds_others; /* from before, so that no table counts as the first */
	int wait; /* for each table after the first, in milliseconds */
	Wanted *obstacle; /* the one of those that it has not got, or NULL */
} Round;

/* A table that is added twice gets the stronger mode.  InvalidOid is passed over. */
List *
lockset_add(List *set, Oid relid, LOCKMODE mode)
{
	Wanted *wanted;
	ListCell *cell;

	if (!OidIsValid(relid))
		return set;
	foreach(cell, set)
	{
		wanted = lfirst(cell);
		if (wanted->relid == relid)
		{
			wanted->mode = Max(wanted->mode, mode);
			return set;
		}
	}
	wanted = palloc(sizeof(Wanted));
	*wanted = (Wanted){relid, mode};
	return lappend(set, wanted);
}

static bool
acquire_further(const Wanted *wanted, int wait)
{
	int nest_level;
	LOCKTAG tag;

	if (ConditionalLockRelationOid(wanted->relid, wanted->mode))
		return true;
	SET_LOCKTAG_RELATION(tag, MyDatabaseId, wanted->relid);
	if (holders_wait_for_us(holders_of(&tag, wanted->mode)))
		return false;

	nest_level = NewGUCNestLevel();
	set_config_option("lock_timeout",
					  psprintf("%d", LockTimeout > 0 ? Min(LockTimeout, wait) : wait),
					  PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, ERROR, false);
	LockRelationOid(wanted->relid, wanted->mode);

	/* The timeout can fire just as the lock is granted. */
	CHECK_FOR_INTERRUPTS();
	AtEOXact_GUC(true, nest_level);
	return true;
}

static void
run_round(void *arg)
{
	Round *round = arg;
	const Wanted *first = linitial(round->set);
	ListCell *cell;

	if (!round->holds_others)
		LockRelationOid(first->relid, first->mode);
	foreach(cell, round->set)
	{
		round->obstacle = lfirst(cell);
		if (!acquire_further(round->obstacle, round->wait))
			return;
	}
	round->obstacle = NULL;
}

/* Returns NULL with all the locks, or with none of them the one that was in the way. */
static Wanted *
try_round(List *set, int wait)
{
	Round round = {set, holders_own_relations(ShareLock) != NIL, wait};
	Subxact subxact = subxact_begin();
	ErrorData *error = subxact_catch(run_round, &round);

	if (error == NULL && round.obstacle == NULL)
		subxact_release(subxact);
	else
		subxact_rollback(subxact);
	if (error != NULL &&
		(round.obstacle == NULL || !subxact_error_is(error, LOCK_TIMEOUT_MESSAGE)))
		ReThrowError(error);
	return round.obstacle;
}

/*
 * Waiting for these locks holds up no reader or writer, and sends autovacuum away.  Does
 * nothing in a transaction that has written, since it may be holding others up already.
 */
static void
lock_out_maintenance(List *set)
{
	ListCell *cell;

	if (TransactionIdIsValid(GetTopTransactionIdIfAny()))
		return;
	lock_timer_next_statement(true);
	foreach(cell, set)
		LockRelationOid(((Wanted *) lfirst(cell))->relid, ShareUpdateExclusiveLock);
}

/*
 * Takes the locks until the end of the transaction, or raises an error that is met as a
 * lock timeout is.  The caller must have the right to take them.  "is_patient" gives the
 * first table of a round all of migrator.lock_timeout.  Any later wait of the current
 * statement is hurried.
 */
void
lockset_acquire(List *set, bool is_patient)
{
	const Wanted *obstacle = NULL;

	Assert(set != NIL);
	lock_out_maintenance(set);
	lock_timer_next_statement(false);
	if (!is_patient)
		lock_timer_hurry();
	set = list_copy(set);
	for (int left = ROUNDS; left > 0; left--)
	{
		obstacle = try_round(set, Max(DeadlockTimeout >> left, 1));
		if (obstacle == NULL)
		{
			lock_timer_hurry();
			return;
		}
		set = lcons((void *) obstacle, list_delete_ptr(set, (void *) obstacle));
	}
	ereport(ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE),
			errmsg("could not lock \"%s\" together with the other tables",
				   get_rel_name(obstacle->relid)),
			errhint("Try again when fewer transactions use them."),
			errtopic(LOCK_TOPIC_GIVE_WAY));
}
