/*
 * rollout.c
 *	  Deploying a template to many tenants.
 *
 * Several connections share the work with no queue between them.  Each goes
 * down the list and passes over a tenant whose lock is taken.  It then waits
 * for those, so that when any caller returns, every tenant has been seen to.
 * The database's lock is held shared throughout, which keeps the definitions
 * still and lets each script be read once.
 */
#include "postgres.h"

#include "storage/proc.h"
#include "utils/memutils.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"

#include "catalog/history.h"
#include "catalog/state.h"
#include "catalog/tenant_schema.h"
#include "catalog/tenants.h"
#include "lock/lock.h"
#include "run/cleanup.h"
#include "run/transaction.h"
#include "subxact.h"
#include "tenant/rollout.h"
#include "tenant/tenant.h"

typedef struct Worker
{
	Run *run;
	const Rollout *rollout;
	const Graph *graph;
	TimestampTz started_at;
	int tenants;
	int failed;
} Worker;

static void
deploy_tenant(void *arg)
{
	Worker *worker = arg;

	tenant_execute(
		worker->run, worker->graph,
		&(Request){.goal = GOAL_LATEST, .ns = worker->rollout->ns, .for_tenant = true});
}

/* A timeout is the tenant's own if the caller has none, or has time left. */
static bool
concerns_all(const ErrorData *error)
{
	if (subxact_error_is(error, "canceling statement due to statement timeout"))
		return StatementTimeout > 0 && !get_timeout_active(STATEMENT_TIMEOUT);
	return error->sqlerrcode == ERRCODE_QUERY_CANCELED ||
		   error->sqlerrcode == ERRCODE_READ_ONLY_SQL_TRANSACTION;
}

/* False if the tenant is broken */
static bool
see_to(Worker *worker, const char *schema)
{
	Run *run = worker->run;
	TenantRecord record = tenants_fetch(worker->rollout->ns, schema);
	ErrorData *error;

	/*
	 * It has been forgotten since we listed it, or another connection has just
	 * tried it.
	 */
	if (!record.known && worker->rollout->all_known)
		return true;
	if (record.failed_at >= worker->started_at && worker->rollout->keep_going)
		return false;

	run->tenant = schema;
	error = subxact_catch(deploy_tenant, worker);
	if (error != NULL)
	{
		if (!worker->rollout->keep_going || concerns_all(error))
			ReThrowError(error);
		cleanup_log_failure(run, error);
		ereport(WARNING, errcode(error->sqlerrcode),
				errmsg("tenant \"%s\" failed: %s", schema, error->message));
	}
	run->tenant = NO_TENANT;
	lock_retain();
	return error == NULL;
}

/* Returns the tenants that others were working on. */
static List *
go_through(Worker *worker, List *schemas, bool wait)
{
	MemoryContext memory = AllocSetContextCreate(CurrentMemoryContext, "migrator tenant",
												 ALLOCSET_DEFAULT_SIZES);
	List *busy = NIL;
	ListCell *cell;

	foreach(cell, schemas)
	{
		MemoryContext caller = MemoryContextSwitchTo(memory);
		bool ours = lock_begin_tenant(lfirst(cell), wait);

		if (ours)
		{
			worker->failed += !see_to(worker, lfirst(cell));
			lock_end_tenant();
			transaction_commit();
		}
		MemoryContextSwitchTo(caller);
		MemoryContextReset(memory);
		if (!ours)
			busy = lappend(busy, lfirst(cell));
	}
	MemoryContextDelete(memory);
	return busy;
}

static void
roll_out(void *arg)
{
	Worker *worker = arg;
	const Rollout *rollout = worker->rollout;
	List *schemas;

	lock_begin_rollout();
	worker->graph = state_load(NULL);
	worker->run->template_ns = tenant_find_template(worker->graph, rollout->ns);
	worker->run->applications =
		palloc0(list_length(worker->graph->migrations) * sizeof(Task *));
	schemas = rollout->all_known ? tenants_read_schemas(rollout->ns) : rollout->schemas;
	worker->tenants = list_length(schemas);

	schemas = go_through(worker, schemas, false);
	transaction_commit();
	go_through(worker, schemas, true);
}

/* Returns how many tenants failed. */
int
rollout_run(Run *run, const Rollout *rollout)
{
	Worker worker = {.run = run, .rollout = rollout, .started_at = GetCurrentTimestamp()};
	ListCell *cell;

	foreach(cell, rollout->schemas)
		tenant_schema_check_name(lfirst(cell));
	cleanup_after(run, roll_out, &worker);
	if (worker.failed > 0)
		ereport(
			WARNING, errmsg("%d of %d tenants failed", worker.failed, worker.tenants),
			errhint(
				"See last_error in the view migrator.tenants, mend the cause, and call this again."),
			errtopic("tenants_failed"));
	return worker.failed;
}
