/*
 * run.c
 *	  The SQL functions and procedures that apply and undo migrations.
 */
#include "postgres.h"

#include "api/call.h"
#include "catalog/state.h"
#include "lint/gate.h"
#include "manage/missing_schema.h"
#include "run/migrate.h"
#include "run/preflight.h"
#include "run/transaction.h"
#include "tenant/rollout.h"
#include "tenant/tenant.h"

MIGRATOR_FUNCTION(migrator_migrate_to_latest);
MIGRATOR_FUNCTION(migrator_migrate_to);
MIGRATOR_FUNCTION(migrator_apply_one);
MIGRATOR_FUNCTION(migrator_rollback);
MIGRATOR_FUNCTION(migrator_rollback_to);
MIGRATOR_FUNCTION(migrator_rollback_all);
MIGRATOR_FUNCTION(migrator_deploy);
MIGRATOR_FUNCTION(migrator_revert);
MIGRATOR_FUNCTION(migrator_rollback_only);
MIGRATOR_FUNCTION(migrator_revert_only);
MIGRATOR_FUNCTION(migrator_preflight);
MIGRATOR_FUNCTION(migrator_migrate_tenant);
MIGRATOR_FUNCTION(migrator_rollback_tenant);
MIGRATOR_FUNCTION(migrator_deploy_tenants);

static Datum
run_function(const Request *request)
{
	PG_RETURN_INT32(migrate_database(run_create(COMMIT_NEVER), request));
}

static void
read_tags(FunctionCallInfo fcinfo, int first, Request *request)
{
	request->has_tags = !PG_ARGISNULL(first);
	request->tags = call_names(fcinfo, first, "tags");
	request->skip_tags = call_names(fcinfo, first + 1, "skip_tags");
}

Datum
migrator_migrate_to_latest(PG_FUNCTION_ARGS)
{
	Request request = {.goal = GOAL_LATEST};

	extension_enter();
	call_scope(fcinfo, 0, false, &request);
	read_tags(fcinfo, 1, &request);
	missing_schema_check(request.ns);
	return run_function(&request);
}

static Datum
run_to_target(FunctionCallInfo fcinfo, Goal goal)
{
	Request request = {.goal = goal};

	extension_enter();
	request.ns = call_namespace(fcinfo, 0);
	request.target = call_required_serial(fcinfo, 1);
	return run_function(&request);
}

Datum
migrator_migrate_to(PG_FUNCTION_ARGS)
{
	return run_to_target(fcinfo, GOAL_TARGET);
}

Datum
migrator_apply_one(PG_FUNCTION_ARGS)
{
	return run_to_target(fcinfo, GOAL_ONE);
}

Datum
migrator_rollback_to(PG_FUNCTION_ARGS)
{
	return run_to_target(fcinfo, GOAL_BACK_TO);
}

Datum
migrator_rollback(PG_FUNCTION_ARGS)
{
	extension_enter();
	return run_function(
		&(Request){.goal = GOAL_BACK_STEPS, .steps = call_count(fcinfo, 0, "steps")});
}

Datum
migrator_rollback_all(PG_FUNCTION_ARGS)
{
	extension_enter();
	return run_function(&(Request){.goal = GOAL_BACK_ALL});
}

static void
enter_procedure(FunctionCallInfo fcinfo, const char *procedure, const char *function)
{
	extension_enter();
	run_refuse_nested();
	transaction_enter_procedure(fcinfo, procedure, function);
}

/* The INOUT arguments, of which the first is run_id */
static Row
result_of(const Run *run)
{
	Row row = {0};

	if (run->journal->run_id != 0)
		row_set(&row, 0, Int64GetDatum(run->journal->run_id));
	return row;
}

static CommitPolicy
policy_of(const Request *request)
{
	return request->by_namespace ? COMMIT_NAMESPACE : COMMIT_MIGRATION;
}

static Datum
run_procedure(FunctionCallInfo fcinfo, const Request *request)
{
	Run *run = run_create(policy_of(request));
	Row row;

	migrate_database(run, request);
	row = result_of(run);
	return call_return_record(fcinfo, &row);
}

static Request
read_deploy(FunctionCallInfo fcinfo)
{
	static const char *const units[] = {"migration", "namespace", NULL};
	Request request = {.goal = GOAL_LATEST};

	call_scope(fcinfo, 0, true, &request);
	request.by_namespace = call_choice(fcinfo, 2, "commit_each", units) == 1;
	read_tags(fcinfo, 3, &request);
	return request;
}

Datum
migrator_deploy(PG_FUNCTION_ARGS)
{
	Request request;

	enter_procedure(fcinfo, "deploy", "migrate_to_latest");
	request = read_deploy(fcinfo);
	missing_schema_check(request.ns);
	return run_procedure(fcinfo, &request);
}

Datum
migrator_preflight(PG_FUNCTION_ARGS)
{
	const Namespace *ns;
	const Graph *graph;
	MigrationPlan plan;
	Request request;
	Run *run;

	extension_enter();
	request = read_deploy(fcinfo);
	run = run_create(policy_of(&request));
	graph = state_load(NULL);
	ns = request.ns != NULL ? graph_require_namespace(graph, request.ns) : NULL;
	if (ns != NULL && ns->is_template)
	{
		preflight_template(run, graph, ns);
		PG_RETURN_INT32(0);
	}
	plan = plan_make(graph, &request);
	if (plan.steps != NIL)
	{
		List *groups = preflight_groups(run, graph, plan);

		preflight_online(run, groups);
		gate_refuse_run(run, groups);
	}
	PG_RETURN_INT32(list_length(plan.steps));
}

Datum
migrator_revert(PG_FUNCTION_ARGS)
{
	Request request;

	enter_procedure(fcinfo, "revert", "rollback");
	request = call_undo(fcinfo, "revert", 0, 4);
	return run_procedure(fcinfo, &request);
}

Datum
migrator_rollback_only(PG_FUNCTION_ARGS)
{
	Request request;

	extension_enter();
	request = call_undo_only(fcinfo, "rollback_only");
	return run_function(&request);
}

Datum
migrator_revert_only(PG_FUNCTION_ARGS)
{
	Request request;

	enter_procedure(fcinfo, "revert_only", "rollback_only");
	request = call_undo_only(fcinfo, "revert_only");
	return run_procedure(fcinfo, &request);
}

static Datum
run_for_tenant(FunctionCallInfo fcinfo, Goal goal)
{
	Request request = {.goal = goal, .for_tenant = true};

	extension_enter();
	request.ns = call_namespace(fcinfo, 0);
	if (goal == GOAL_BACK_STEPS)
		request.steps = call_count(fcinfo, 2, "steps");
	PG_RETURN_INT32(tenant_run(run_create(COMMIT_NEVER), &request,
							   call_required_text(fcinfo, 1, "schema")));
}

Datum
migrator_migrate_tenant(PG_FUNCTION_ARGS)
{
	return run_for_tenant(fcinfo, GOAL_LATEST);
}

Datum
migrator_rollback_tenant(PG_FUNCTION_ARGS)
{
	return run_for_tenant(fcinfo, GOAL_BACK_STEPS);
}

Datum
migrator_deploy_tenants(PG_FUNCTION_ARGS)
{
	static const char *const on_error[] = {"stop", "continue", NULL};
	Rollout rollout;
	Run *run;
	Row row;
	int failed;

	enter_procedure(fcinfo, "deploy_tenants", "migrate_tenant");
	rollout.ns = call_namespace(fcinfo, 0);
	rollout.all_known = PG_ARGISNULL(1);
	rollout.schemas = call_names(fcinfo, 1, "schemas");
	rollout.keep_going = call_choice(fcinfo, 2, "on_error", on_error) == 1;

	run = run_create(COMMIT_MIGRATION);
	failed = rollout_run(run, &rollout);
	row = result_of(run);
	row_set(&row, 1, Int32GetDatum(failed));
	return call_return_record(fcinfo, &row);
}
