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

#include "access/xact.h"
#include "commands/trigger.h"
#include "nodes/makefuncs.h"
#include "utils/fmgrprotos.h"

#include "run/deferred.h"
#include "run/holders.h"

static bool
caller_has_events(void)
{
	ListCell *cell;

	if (!TransactionIdIsValid(GetTopTransactionIdIfAny()))
		return false;
	foreach(cell, holders_own_relations(RowExclusiveLock))
	{
		if (AfterTriggerPendingOnRel(lfirst_oid(cell)))
			return true;
	}
	return false;
}

/*
 * Called before our subtransaction begins.  The rewind makes the caller's own
 * events pending again, so they are fired for good here, where that is safe.
 */
void
deferred_settle_callers(void)
{
	LOCAL_FCINFO(fcinfo, 0);

	InitFunctionCallInfoData(*fcinfo, NULL, 0, InvalidOid, NULL, NULL);
	if (!IsSubTransaction() && DatumGetInt32(pg_trigger_depth(fcinfo)) == 0 &&
		caller_has_events())
		AfterTriggerFireDeferred();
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
	if (IsSubTransaction())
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
	set_immediate(NIL);
	AfterTriggerEndSubXact(false);
	AfterTriggerBeginSubXact();
}
