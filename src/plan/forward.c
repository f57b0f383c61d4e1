/*
 * forward.c
 *	  Choosing the migrations to apply.
 *
 * The request picks some pending migrations.  Each brings in the pending ones
 * that it needs, and those before them in their namespaces.  The list of
 * chosen migrations is the work queue, so nothing recurses.
 */
#include "postgres.h"

#include "plan/forward.h"
#include "plan/order.h"
#include "plan/tags.h"

typedef struct Choice
{
	const Graph *graph;
	const Request *request;
	List *chosen; /* of Migration * */
	bool *visited; /* by Migration.index */
	List **needs; /* likewise, as in order.c */
} Choice;

static bool
is_pending(const Migration *migration)
{
	return !migration_is_applied(migration) || migration->run_always ||
		   migration->state.changed || migration->state.partial == DIRECTION_UP;
}

/* One that is omitted runs nothing, so no filter has reason to hold it back. */
static bool
passes_filter(const Request *request, const Migration *migration)
{
	return tags_pass(request, migration->tags) || tags_omit(migration);
}

static void
consider(Choice *choice, Migration *migration)
{
	if (choice->visited[migration->index])
		return;
	choice->visited[migration->index] = true;
	if (is_pending(migration) && passes_filter(choice->request, migration))
		choice->chosen = lappend(choice->chosen, migration);
}

/* Considers a migration and all before it.  A visited one has had that done. */
static void
consider_up_to(Choice *choice, Migration *last)
{
	if (migration_is_repeatable(last))
	{
		consider(choice, last);
		return;
	}
	for (int i = last->position; i >= 0; i--)
	{
		Migration *migration = list_nth(last->owner->versioned, i);

		if (choice->visited[migration->index])
			break;
		consider(choice, migration);
	}
}

static void
consider_namespace(Choice *choice, const Namespace *ns)
{
	ListCell *cell;

	foreach(cell, ns->versioned)
		consider(choice, lfirst(cell));
	foreach(cell, ns->repeatables)
		consider(choice, lfirst(cell));
}

/* What to do when this request may not bring in a dependency, or NULL when it may */
static const char *
obstacle(const Request *request, const Migration *needed)
{
	if (request->goal == GOAL_ONE)
		return "Apply that one first, or use migrate_to(), which brings in dependencies.";
	if (request->for_tenant && !needed->owner->is_template)
		return "Migrate the database itself before its tenants.";
	if (!passes_filter(request, needed))
		return "The tag filter leaves it out. Widen the filter, or apply that one first.";
	return NULL;
}

static void
bring_in_dependencies(Choice *choice, const Migration *migration)
{
	ListCell *cell;

	choice->needs[migration->index] = order_needs(choice->graph, migration, false);
	foreach(cell, choice->needs[migration->index])
	{
		Migration *needed = lfirst(cell);
		const char *hint;

		if (!is_pending(needed))
			continue;
		hint = obstacle(choice->request, needed);
		if (hint == NULL)
			consider_up_to(choice, needed);
		else if (!migration_is_applied(needed))
			ereport(ERROR, errcode(ERRCODE_MG_UNSATISFIED_DEPENDENCY),
					errmsg("migration %s depends on %s, which is not applied",
						   migration_label(&migration->id), migration_label(&needed->id)),
					errhint("%s", hint));
	}
}

/* Refuses to apply below an applied serial, or above one that stays pending. */
static void
check_serial_order(const Choice *choice, const Namespace *ns)
{
	const Migration *first_chosen = NULL;
	const Migration *hole = NULL;
	ListCell *cell;

	foreach(cell, ns->versioned)
	{
		const Migration *migration = lfirst(cell);

		if (migration_is_applied(migration))
		{
			if (first_chosen != NULL)
				ereport(
					ERROR, errcode(ERRCODE_MG_OUT_OF_ORDER),
					errmsg("migration %s is out of order",
						   migration_label(&first_chosen->id)),
					errdetail("It is pending, but %s, which comes after it, is applied.",
							  migration_label(&migration->id)),
					errhint(
						"Give it a higher serial, or set migrator.out_of_order to on."),
					errtopic("out_of_order"));
		}
		else if (!choice->visited[migration->index] ||
				 !passes_filter(choice->request, migration))
			hole = hole != NULL ? hole : migration;
		else if (hole != NULL)
			ereport(
				ERROR, errcode(ERRCODE_MG_OUT_OF_ORDER),
				errmsg("migration %s is out of order", migration_label(&migration->id)),
				errdetail("%s comes before it, and would stay pending.",
						  migration_label(&hole->id)),
				passes_filter(choice->request, hole)
					? errhint("Apply that one too, or set migrator.out_of_order to on.")
					: errhint(
						  "Apply that one too. To leave it out for good, name its tag in migrator.omit_tags."),
				errtopic(passes_filter(choice->request, hole) ? "hole" : "filtered"));
		else if (first_chosen == NULL && !tags_omit(migration))
			first_chosen = migration;
	}
}

/* Nothing may be built on a migration that is half undone. */
static void
check_no_partial_undo(const Graph *graph)
{
	ListCell *cell;

	foreach(cell, graph->migrations)
	{
		const Migration *migration = lfirst(cell);

		if (migration->state.partial == DIRECTION_DOWN)
			ereport(
				ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("migration %s is partly undone", migration_label(&migration->id)),
				errhint(
					"Finish the undo with CALL migrator.revert(1), or give it up with migrator.abandon()."),
				errtopic("partial_undo"));
	}
}

static void
choose_roots(Choice *choice, const Namespace *ns, Migration *target)
{
	ListCell *cell;

	if (target != NULL && !migration_is_applied(target) &&
		!passes_filter(choice->request, target))
		ereport(ERROR, errcode(ERRCODE_MG_UNSATISFIED_DEPENDENCY),
				errmsg("the tag filter leaves out migration %s, which is the target",
					   migration_label(&target->id)),
				errhint("Widen the filter, or name another target."));
	if (target != NULL && choice->request->goal == GOAL_ONE)
	{
		if (migration_is_applied(target))
			ereport(
				ERROR, errcode(ERRCODE_MG_ALREADY_APPLIED),
				errmsg("migration %s is already applied", migration_label(&target->id)),
				errhint("To make its change again, write a new migration."));
		consider(choice, target);
	}
	else if (target != NULL)
		consider_up_to(choice, target);
	else if (ns != NULL)
		consider_namespace(choice, ns);
	else
	{
		foreach(cell, choice->graph->namespaces)
		{
			if (!((Namespace *) lfirst(cell))->is_template)
				consider_namespace(choice, lfirst(cell));
		}
	}
}

/* The steps up to target; failing that, of ns; failing that, of every namespace */
List *
forward_plan(const Graph *graph, const Request *request, const Namespace *ns,
			 Migration *target)
{
	int count = list_length(graph->migrations);
	Choice choice = {graph, request, NIL, palloc0(count * sizeof(bool)),
					 palloc0(count * sizeof(List *))};
	List *steps;
	ListCell *cell;

	check_no_partial_undo(graph);
	choose_roots(&choice, ns, target);
	if (choice.chosen == NIL)
		return NIL;

	/* The list grows as it is walked. */
	for (int i = 0; i < list_length(choice.chosen); i++)
		bring_in_dependencies(&choice, list_nth(choice.chosen, i));

	steps = order_migrations(graph, choice.chosen, choice.needs);
	if (!migrator_out_of_order)
	{
		foreach(cell, graph->namespaces)
			check_serial_order(&choice, lfirst(cell));
	}
	return request->by_namespace ? order_by_namespace(graph, steps, choice.needs) : steps;
}
