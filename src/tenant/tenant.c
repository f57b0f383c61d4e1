/*
 * tenant.c
 *	  Applying or undoing a template's migrations in one schema.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "catalog/history.h"
#include "catalog/state.h"
#include "catalog/tenant_schema.h"
#include "catalog/tenants.h"
#include "lock/lock.h"
#include "run/executor.h"
#include "run/listener.h"
#include "run/transaction.h"
#include "tenant/tenant.h"
#include "script/statement.h"

const Namespace *
tenant_find_template(const Graph *graph, const char *ns)
{
	const Namespace *found = graph_require_namespace(graph, ns);

	if (!found->is_template)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("namespace \"%s\" is not a template", ns),
				errhint("Call migrator.create_template() on it first."));
	return found;
}

void
tenant_require_known(const char *ns, const char *schema)
{
	if (!tenants_fetch(ns, schema).known)
		ereport(ERROR, errcode(ERRCODE_MG_NOT_FOUND),
				errmsg("schema \"%s\" is not a tenant of \"%s\"", schema, ns),
				errhint("The view migrator.tenants lists them."));
}

static bool
has_started(const Namespace *ns, const char *schema)
{
	ListCell *cell;

	foreach(cell, ns->versioned)
	{
		if (((Migration *) lfirst(cell))->state.partial != DIRECTION_NONE)
			return true;
	}
	return history_has_namespace(ns->name, schema);
}

/* With the caller's rights, and for the caller to own */
static void
create_schema(void *run)
{
	statement_execute_all(
		psprintf("CREATE SCHEMA %s", quote_identifier(((Run *) run)->tenant)));
}

/* Makes sure that the tenant is known and has its schema; true if that took a write. */
static bool
enrol(Run *run, TenantRecord record)
{
	const char *ns = run->template_ns->name;
	bool exists = tenant_schema_exists(run->tenant);

	if (exists && record.known)
		return false;
	if (!exists && has_started(run->template_ns, run->tenant))
		ereport(
			ERROR, errcode(ERRCODE_UNDEFINED_SCHEMA),
			errmsg("schema \"%s\" has a history, but does not exist", run->tenant),
			errhint(
				"If it was renamed, give it its name back. If it was dropped, call migrator.forget_tenant()."));

	run_require_writable();
	if (!exists)
	{
		listener_changing(run);
		run_guarded(create_schema, run);
	}
	if (!record.known)
		tenants_store(ns, run->tenant, NULL);
	return true;
}

/*
 * Carries out a request for run->tenant, whose lock we hold.  Returns how many
 * migrations ran.
 */
int
tenant_execute(Run *run, const Graph *graph, const Request *request)
{
	TenantRecord record = tenants_fetch(request->ns, run->tenant);
	MigrationPlan plan;
	int count;

	if (request->goal != GOAL_LATEST)
		tenant_require_known(request->ns, run->tenant);
	state_load_tenant(graph, run->template_ns, run->tenant);

	/* A failed attempt must not take the schema with it. */
	if (enrol(run, record) && run->commit != COMMIT_NEVER)
		transaction_commit();
	plan = plan_make(graph, request);
	count = executor_run(run, graph, plan);
	if (run->commit == COMMIT_NEVER && plan.steps == NIL)
		listener_finished(run);

	if (record.failed_at != 0 && plan.direction == DIRECTION_UP)
	{
		run_require_writable();
		tenants_store(request->ns, run->tenant, NULL);
	}
	return count;
}

static bool
is_up_to_date(const Request *request, const char *schema)
{
	TenantRecord record = tenants_fetch(request->ns, schema);
	const Graph *graph;

	if (!record.known || record.failed_at != 0 || !tenant_schema_exists(schema))
		return false;
	graph = state_load(NULL);
	state_load_tenant(graph, tenant_find_template(graph, request->ns), schema);
	return plan_make(graph, request).steps == NIL;
}

/* The same in the calling transaction, taking the locks if there is anything to do */
int
tenant_run(Run *run, const Request *request, const char *schema)
{
	const Graph *graph;

	tenant_schema_check_name(schema);
	if (request->goal == GOAL_LATEST && is_up_to_date(request, schema))
		return 0;

	lock_tenant(schema);
	graph = state_load(NULL);
	run->template_ns = tenant_find_template(graph, request->ns);
	run->tenant = schema;
	return tenant_execute(run, graph, request);
}
