/*
 * transaction.c
 *	  Ending transactions inside a procedure.
 *
 * This is what SPI_commit() and SPI_rollback() do, with no SPI connection:
 * one would make the server refuse a concurrent index build.  Each leaves a new
 * transaction open that holds no snapshot yet.
 *
 * A change and its history row commit together, so a crash can lose only whole
 * trailing commits of a call that has not returned.  That is why commits do not
 * wait for the disk, and transaction_flush() does so once at the end.
 */
#include "postgres.h"

#include "access/xact.h"
#include "access/xlog.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "replication/syncrep.h"
#include "tcop/pquery.h"
#include "utils/guc.h"
#include "utils/portal.h"

#include "lock/lock.h"
#include "run/transaction.h"
#include "script/activity.h"

static bool flush_is_due;
static int callers_isolation;
static bool script_chose_isolation;

/* The first thing that a procedure does */
void
transaction_enter_procedure(FunctionCallInfo fcinfo, const char *procedure,
							const char *function)
{
	if (fcinfo->context == NULL || !IsA(fcinfo->context, CallContext) ||
		castNode(CallContext, fcinfo->context)->atomic ||
		SPI_inside_nonatomic_context() || IsSubTransaction() || ActivePortal == NULL)
		ereport(
			ERROR, errcode(ERRCODE_ACTIVE_SQL_TRANSACTION),
			errmsg(
				"migrator.%s() cannot run inside a transaction block, a function, a trigger or a DO block",
				procedure),
			errdetail("It commits as it goes."),
			errhint(
				"Send the CALL by itself with autocommit on, or use migrator.%s(), which runs in the calling transaction.",
				function));
	callers_isolation = DefaultXactIsoLevel;
	script_chose_isolation = false;
}

/* Says whether the default level is a script's wish, even if it is the caller's too. */
void
transaction_follow_default(bool follow)
{
	script_chose_isolation = follow;
}

static void
start_next(MemoryContext caller)
{
	TimestampTz callers_start = GetCurrentStatementStartTimestamp();

	/* A transaction takes now() from the statement that starts it. */
	SetCurrentStatementStartTimestamp();
	StartTransactionCommand();
	activity_set_start(callers_start);
	MemoryContextSwitchTo(caller);
	lock_after_commit();

	/*
	 * A migration should see what was committed while it waited for its locks,
	 * and our bookkeeping must not make tenants fail each other.  A script can
	 * still choose a level.
	 */
	if (DefaultXactIsoLevel == callers_isolation && !script_chose_isolation)
		XactIsoLevel = XACT_READ_COMMITTED;
}

void
transaction_commit(void)
{
	MemoryContext caller = CurrentMemoryContext;

	HoldPinnedPortals();
	ForgetPortalSnapshots();
	if (TransactionIdIsValid(GetTopTransactionIdIfAny()))
	{
		set_config_option("synchronous_commit", "off", PGC_USERSET, PGC_S_SESSION,
						  GUC_ACTION_LOCAL, true, ERROR, false);
		flush_is_due = true;
	}
	CommitTransactionCommand();
	start_next(caller);
}

/* After an error; no subtransaction is left open, whatever a script had begun. */
void
transaction_rollback(void)
{
	MemoryContext caller = CurrentMemoryContext;

	while (IsSubTransaction())
		RollbackAndReleaseCurrentSubTransaction();

	/* The abort frees every snapshot, including one that the portal points to. */
	ActivePortal->portalSnapshot = NULL;
	AbortCurrentTransaction();

	/* The cursor of a loop that had committed, which the main loop would drop */
	PortalErrorCleanup();
	start_next(caller);
}

/* Waits until our commits are on disk, and on any synchronous standby. */
void
transaction_flush(void)
{
	if (!flush_is_due)
		return;
	HOLD_INTERRUPTS();
	XLogFlush(XactLastCommitEnd);
	SyncRepWaitForLSN(XactLastCommitEnd, true);
	flush_is_due = false;
	RESUME_INTERRUPTS();
}
