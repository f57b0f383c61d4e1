/*
 * holders.c
 *	  Questions to the server's lock table.
 *
 * The answers about other backends can be out of date at once.
 */
#include "postgres.h"

#include "access/relation.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "storage/proc.h"
#include "utils/array.h"
#include "utils/fmgrprotos.h"
#include "utils/rel.h"

#include "compat.h"
#include "lock/holders.h"

/*
 * The other processes whose hold on a lock keeps us from it; 0 is a prepared
 * transaction
 */
List *
holders_of(const LOCKTAG *tag, LOCKMODE wanted)
{
	LOCKMASK conflicts = GetLockTagsMethodTable(tag)->conflictTab[wanted];
	LockData *locks = GetLockStatusData();
	List *pids = NIL;

	for (int i = 0; i < locks->nelements; i++)
	{
		const LockInstanceData *lock = &locks->locks[i];

		if (lock->leaderPid != MyProcPid && (lock->holdMask & conflicts) != 0 &&
			memcmp(&lock->locktag, tag, sizeof(LOCKTAG)) == 0)
			pids = list_append_unique_int(pids, lock->leaderPid);
	}
	pfree(locks->locks);
	list_sort(pids, list_int_cmp);
	return pids;
}

/* "process 12, process 34" */
char *
holders_describe(List *pids)
{
	StringInfoData text;
	ListCell *cell;

	if (pids == NIL)
		return pstrdup("another process");
	initStringInfo(&text);
	foreach(cell, pids)
	{
		if (text.len > 0)
			appendStringInfoString(&text, ", ");
		if (lfirst_int(cell) != 0)
			appendStringInfo(&text, "process %d", lfirst_int(cell));
		else
			appendStringInfoString(&text, "a prepared transaction");
	}
	return text.data;
}

/* Whether this backend blocks any of those processes */
bool
holders_wait_for_us(List *pids)
{
	ListCell *cell;

	foreach(cell, pids)
	{
		ArrayType *blockers = DatumGetArrayTypeP(
			DirectFunctionCall1(pg_blocking_pids, Int32GetDatum(lfirst_int(cell))));
		const int32 *elements = (const int32 *) ARR_DATA_PTR(blockers);

		for (int i = ArrayGetNItems(ARR_NDIM(blockers), ARR_DIMS(blockers)); i-- > 0;)
		{
			if (elements[i] == MyProcPid)
				return true;
		}
	}
	return false;
}

/* Whether anyone is waiting for a lock that this backend holds, advisory ones aside */
bool
holders_have_queue(void)
{
	LockData *locks = GetLockStatusData();
	List *waiters = NIL;

	for (int i = 0; i < locks->nelements; i++)
	{
		const LockInstanceData *lock = &locks->locks[i];

		if (lock->waitLockMode != NoLock &&
			lock->locktag.locktag_type != LOCKTAG_ADVISORY)
			waiters = lappend_int(waiters, lock->leaderPid);
	}
	pfree(locks->locks);
	return holders_wait_for_us(waiters);
}

/* The relations that this backend has locked in that mode or a stronger one */
List *
holders_own_relations(LOCKMODE weakest)
{
	LockData *locks = GetLockStatusData();
	List *relids = NIL;

	for (int i = 0; i < locks->nelements; i++)
	{
		const LockInstanceData *lock = &locks->locks[i];

		if (lock->pid == MyProcPid && lock->locktag.locktag_type == LOCKTAG_RELATION &&
			lock->holdMask >= LOCKBIT_ON(weakest))
			relids = lappend_oid(relids, lock->locktag.locktag_field2);
	}
	pfree(locks->locks);
	return relids;
}

/*
 * Whether this transaction created a relation, so that nobody else can see it.
 * The creator holds its exclusive lock, so the test never has to wait for one.
 */
bool
holders_relation_is_new(Oid relid)
{
	Relation relation;
	LOCKTAG tag;
	bool is_new;

	SET_LOCKTAG_RELATION(tag, MyDatabaseId, relid);
	if (!compat_lock_held(&tag, AccessExclusiveLock))
		return false;
	relation = try_relation_open(relid, NoLock);
	if (relation == NULL)
		return false;
	is_new = relation->rd_createSubid != InvalidSubTransactionId;
	relation_close(relation, NoLock);
	return is_new;
}
