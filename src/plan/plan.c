/*
 * plan.c
 *	  From what a caller asks for to a list of steps.
 *
 * The planner reads only the graph, so an error from it leaves nothing to
 * clean up.
 */
#include "postgres.h"

#include "plan/backward.h"
#include "plan/forward.h"
#include "plan/lookup.h"
#include "plan/plan.h"
#include "plan/serial.h"

static void
check_scope(const Namespace *ns, const Request *request)
{
	if (ns->is_template && !request->for_tenant)
		ereport(
			ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
			errmsg("namespace \"%s\" is a template", ns->name),
			errdetail(
				"A template is applied to tenant schemas, never to the database itself."),
			errhint("Use migrate_tenant(), rollback_tenant() or deploy_tenants()."));
}

/*
 * NULL for serial 0 in a namespace with no bootstrap.  That is what
 * current_serial() calls the state before the first migration.
 */
static Migration *
find_target(const Graph *graph, Namespace *ns, const Request *request)
{
	const char *canonical = serial_canonical(request->target);

	if (canonical != NULL && strcmp(canonical, "0") == 0 && request->goal != GOAL_ONE)
		return lookup_serial(graph, ns, request->target);
	return lookup_require_serial(graph, ns->name, request->target);
}

static List *
find_only(const Graph *graph, const Request *request)
{
	List *namespaces = NIL;
	ListCell *cell;

	foreach(cell, request->only)
	{
		namespaces = lappend(namespaces, graph_require_namespace(graph, lfirst(cell)));
		check_scope(llast(namespaces), request);
	}
	return namespaces;
}

static MigrationPlan
plan_to_target(const Graph *graph, Namespace *ns, const Request *request)
{
	Migration *target = find_target(graph, ns, request);
	bool reached = target == NULL || migration_is_applied(target);

	if (request->goal == GOAL_BACK_TO || (request->goal == GOAL_TARGET && reached))
		return (MigrationPlan){DIRECTION_DOWN, backward_plan(graph, request, ns, target,
															 find_only(graph, request))};
	return (MigrationPlan){
		DIRECTION_UP, target != NULL ? forward_plan(graph, request, ns, target) : NIL};
}

MigrationPlan
plan_make(const Graph *graph, const Request *request)
{
	Namespace *ns = NULL;

	if (request->ns != NULL)
	{
		ns = graph_require_namespace(graph, request->ns);
		check_scope(ns, request);
		if (request->target != NULL)
			return plan_to_target(graph, ns, request);
	}
	if (request->goal == GOAL_BACK_STEPS || request->goal == GOAL_BACK_ALL)
		return (MigrationPlan){DIRECTION_DOWN, backward_plan(graph, request, ns, NULL,
															 find_only(graph, request))};
	return (MigrationPlan){DIRECTION_UP, forward_plan(graph, request, ns, NULL)};
}
