/*
 * run_state.c
 *	  The state that one call shares among its steps, and the checks before any change.
 */
#include "postgres.h"

#include "access/xact.h"
#include "access/xlog.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "analysis/load.h"
#include "catalog/history.h"
#include "lock/lock.h"
#include "lock/lock_timer.h"
#include "run/run_state.h"
#include "run/trust.h"
#include "script/progress.h"
#include "script/session.h"
#include "source/redact.h"

static bool active;
static List *created; /* the OIDs of the relations that the active run has made */

/* The run lives in the current memory context. */
Run *
run_create(CommitPolicy commit)
{
	Run *run = palloc0(sizeof(Run));

	run_refuse_nested();
	journal_forget_last_run();
	run->memory = CurrentMemoryContext;
	run->commit = commit;
	run->journal = journal_open();
	run->vouchers = trust_add_caller(NIL);
	run->tenant = NO_TENANT;
	return run;
}

/*
 * Whatever executes steps does so inside this, so that no error leaves a trace in
 * the backend.
 */
void
run_guarded(void (*action)(void *), void *arg)
{
	Assert(!active);
	active = true;
	lock_timer_note_caller();
	redact_begin();
	PG_TRY();
	{
		action(arg);
	}
	PG_FINALLY();
	{
		active = false;
		list_free(created);
		created = NIL;
		redact_end();
		lock_timer_stop();
		session_detach();
		progress_clear();
	}
	PG_END_TRY();
}

/* Whether the SQL that is running now is a migration's */
bool
run_is_active(void)
{
	return active;
}

void
run_note_relation(Oid relid)
{
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

	created = lappend_oid(created, relid);
	MemoryContextSwitchTo(caller);
}

static bool
has_created(Oid relid)
{
	return list_member_oid(created, relid);
}

const TableFacts run_table_facts = {has_created, load_is_as_large_as};

void
run_refuse_nested(void)
{
	if (active)
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_IN_USE),
			errmsg("a migration cannot register, run or mend migrations"),
			errdetail("The plan that it is a part of is already being carried out."),
			errhint(
				"Make that call before or after the run, and use depends_on to set the order."));
}

/* Our writes do not pass the executor, which would have checked this. */
void
run_require_writable(void)
{
	if (XactReadOnly || RecoveryInProgress())
		ereport(
			ERROR, errcode(ERRCODE_READ_ONLY_SQL_TRANSACTION),
			errmsg(
				"cannot change migrations or their history in a read-only transaction"),
			errhint(
				"Only a call with nothing to do works here. Make this one on the primary, in a read-write transaction."));
	PreventCommandIfParallelMode("migrator");
}

/* For a function that is about to write to our tables */
void
run_lock_for_change(void)
{
	run_refuse_nested();
	run_require_writable();
	lock_database();
}

/*
 * We read the latest history, but at these isolation levels a migration's own
 * queries would miss what another run has committed since the snapshot.
 */
void
run_check_snapshot(const char *tenant)
{
	if (IsolationUsesXactSnapshot() &&
		history_is_newer_than(GetTransactionSnapshot(), tenant))
		ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				errmsg("could not serialize access due to a concurrent migration run"),
				errdetail(
					"The history has changed since this transaction took its snapshot."),
				errhint("Try again in a new transaction."));
}
