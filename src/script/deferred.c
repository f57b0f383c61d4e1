/*
 * deferred.c
 *	  Running a migration's deferred checks at its end.
 *
 * A migration with a transaction to itself just fires them.  One that shares
 * a transaction runs in our subtransaction, where that will not do:
 * AfterTriggerFireDeferred() recycles the event list, which a rollback to an
 * outer savepoint still needs, and it leaves the script's SET CONSTRAINTS in
 * force.  There we fire with SET CONSTRAINTS ALL IMMEDIATE, and then have the
 * trigger manager alone rewind to the start of the subtransaction.  That puts
 * the modes back, and drops only events that have just been fired.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xact.h"
#include "commands/trigger.h"
#include "nodes/makefuncs.h"
#include "utils/rel.h"

#include "lock/holders.h"
#include "script/deferred.h"

/* Whether the calling transaction has deferred events of its own */
static bool leave_to_commit;

static bool
has_deferrable_trigger(Oid relid)
{
	Relation relation = try_relation_open(relid, NoLock);
	bool found = false;

	if (relation == NULL)
		return false;
	for (int i = 0; relation->trigdesc != NULL && i < relation->trigdesc->numtriggers;
		 i++)
		found |= relation->trigdesc->triggers[i].tgdeferrable;
	relation_close(relation, NoLock);
	return found;
}

/*
 * To be called before our subtransaction begins.  We cannot fire a migration's
 * events without the caller's, and those are not ours to fire: the rewind would
 * make them pending again, and in a SECURITY DEFINER function they would run
 * with its owner's rights.  So if there are any, all are left to the commit.
 */
void
deferred_note_callers(void)
{
	ListCell *cell;

	leave_to_commit = false;
	if (!TransactionIdIsValid(GetTopTransactionIdIfAny()))
		return;
	foreach(cell, holders_own_relations(RowExclusiveLock))
		leave_to_commit |= AfterTriggerPendingOnRel(lfirst_oid(cell)) &&
						   has_deferrable_trigger(lfirst_oid(cell));
}

static void
set_immediate(List *constraints)
{
	ConstraintsSetStmt statement = {.type = T_ConstraintsSetStmt,
									.constraints = constraints};

	AfterTriggerSetState(&statement);
}

/*
 * The modes are saved for the rewind by the first SET CONSTRAINTS at our
 * level, and a script's might be deeper.  So we make the first, on a
 * constraint that is not deferrable and on which it has no other effect.
 */
void
deferred_begin(void)
{
	if (IsSubTransaction() && !leave_to_commit)
		set_immediate(list_make1(makeRangeVar("pg_catalog", "pg_class_oid_index", -1)));
}

/* No savepoint of the script's may be open. */
void
deferred_fire(void)
{
	if (!IsSubTransaction())
	{
		AfterTriggerFireDeferred();
		return;
	}
	if (leave_to_commit)
		return;
	set_immediate(NIL);
	AfterTriggerEndSubXact(false);
	AfterTriggerBeginSubXact();
}

/*
 * Ends SET CONSTRAINTS in a transaction that is the migration's own, straight after
 * deferred_fire().  In a subtransaction that has done so itself.
 */
void
deferred_forget_modes(void)
{
	if (IsSubTransaction())
		return;
	AfterTriggerEndXact(true);
	AfterTriggerBeginXact();
}
