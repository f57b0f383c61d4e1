/*
 * backward.c
 *	  Choosing the migrations to undo.
 *
 * Rollback goes by time: the history is unwound from its end, whatever the
 * namespaces.  Dependencies matter only to repeatables, which are outside that
 * order, so a broken graph never stands in the way.  An undo that keeps to some
 * namespaces has to follow the dependencies that can be resolved.
 *
 * A "scope" is one tenant's template, or NULL for the database's own history.
 */
#include "postgres.h"

#include "plan/backward.h"
#include "plan/order.h"

static bool
in_scope(const Migration *migration, const Namespace *scope)
{
	return scope != NULL ? migration->owner == scope : !migration->owner->is_template;
}

static int
newest_first(const ListCell *a, const ListCell *b)
{
	int64 left = ((Migration *) lfirst(a))->state.order;
	int64 right = ((Migration *) lfirst(b))->state.order;

	return (left < right) - (left > right);
}

/* The migrations of one kind from first_order on, newest first */
static List *
applied_since(const Graph *graph, const Namespace *scope, bool repeatable,
			  int64 first_order)
{
	List *result = NIL;
	ListCell *cell;

	foreach(cell, graph->migrations)
	{
		Migration *migration = lfirst(cell);

		if (in_scope(migration, scope) && migration->state.order >= first_order &&
			migration_is_repeatable(migration) == repeatable)
			result = lappend(result, migration);
	}
	list_sort(result, newest_first);
	return result;
}

/*
 * The repeatables that must go before those in "undone" can, and those in it,
 * dependents first.
 */
static List *
repeatables_to_undo(const Graph *graph, const Namespace *scope, List *undone)
{
	int count = list_length(graph->migrations);
	List *applied = applied_since(graph, scope, true, 1);
	List **needs = palloc0(count * sizeof(List *));
	bool *going = palloc0(count * sizeof(bool));
	List *result = NIL;
	ListCell *cell;
	ListCell *edge;

	foreach(cell, undone)
	{
		const Migration *migration = lfirst(cell);

		/* A derived undo knows nothing of the views that repeatables have made since. */
		going[migration->index] = true;
		foreach(edge, migration->down_is_derived && !migration_is_repeatable(migration)
						  ? migration->owner->repeatables
						  : NIL)
			going[((Migration *) lfirst(edge))->index] |=
				((Migration *) lfirst(edge))->down_is_derived;
	}
	foreach(cell, applied)
		needs[((Migration *) lfirst(cell))->index] =
			order_needs(graph, lfirst(cell), true);

	applied = order_migrations(graph, applied, needs);
	foreach(cell, applied)
	{
		Migration *migration = lfirst(cell);

		foreach(edge, needs[migration->index])
			going[migration->index] |= going[((Migration *) lfirst(edge))->index];
		if (going[migration->index])
			result = lcons(migration, result);
	}
	return result;
}

static void
check_reversible(List *versioned)
{
	ListCell *cell;

	foreach(cell, versioned)
	{
		const Migration *migration = lfirst(cell);

		if (!migration->has_down && !migration->state.skipped)
			ereport(
				ERROR, errcode(ERRCODE_MG_IRREVERSIBLE),
				errmsg("migration %s is irreversible", migration_title(&migration->id)),
				errdetail("It has no down SQL. Nothing was undone."),
				errhint(
					"Register it again with a down, or go back only as far as this migration."));
	}
}

/* A half-applied migration is the newest change of all, and has no undo. */
static void
check_no_partial(const Graph *graph, const Namespace *scope)
{
	ListCell *cell;

	foreach(cell, graph->migrations)
	{
		const Migration *migration = lfirst(cell);

		if (in_scope(migration, scope) && migration->state.partial == DIRECTION_UP)
			ereport(
				ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("migration %s is partly applied", migration_label(&migration->id)),
				errhint(
					"Finish it by deploying again, or give it up with migrator.abandon()."),
				errtopic("partial"));
	}
}

static List *
undo(const Graph *graph, const Namespace *scope, List *versioned, List *repeatables)
{
	if (versioned == NIL && repeatables == NIL)
		return NIL;
	check_no_partial(graph, scope);
	check_reversible(versioned);
	return list_concat(
		repeatables_to_undo(graph, scope, list_concat_copy(versioned, repeatables)),
		versioned);
}

static List *
take_newest(const Graph *graph, const Namespace *scope, List *applied, int steps)
{
	if (steps > list_length(applied))
	{
		check_no_partial(graph, scope);
		ereport(ERROR, errcode(ERRCODE_MG_TOO_FEW_APPLIED),
				errmsg_plural("cannot roll back %d migration",
							  "cannot roll back %d migrations", steps, steps),
				errdetail("The history holds %d.", list_length(applied)),
				errhint("Ask for fewer steps."));
	}
	return list_truncate(applied, steps);
}

static bool
needs_any(const Graph *graph, const Migration *migration, const bool *going)
{
	ListCell *cell;

	foreach(cell, order_needs(graph, migration, true))
	{
		if (going[((Migration *) lfirst(cell))->index])
			return true;
	}
	return false;
}

/*
 * Some versioned migrations with all that is built on them, newest first: what depends
 * on one, and what its namespace has applied since.
 */
static List *
add_dependents(const Graph *graph, List *versioned)
{
	List *applied = applied_since(graph, NULL, false, 1);
	bool *going = palloc0(list_length(graph->migrations) * sizeof(bool));
	ListCell *cell;
	int before;

	foreach(cell, versioned)
		going[((Migration *) lfirst(cell))->index] = true;

	/* A dependency that was declared late can have been applied after its dependent. */
	do
	{
		List *reached = NIL;

		before = list_length(versioned);
		versioned = NIL;
		for (int i = list_length(applied) - 1; i >= 0; i--)
		{
			Migration *migration = list_nth(applied, i);

			if (!going[migration->index] && !list_member_ptr(reached, migration->owner) &&
				!needs_any(graph, migration, going))
				continue;
			going[migration->index] = true;
			reached = list_append_unique_ptr(reached, migration->owner);
			versioned = lappend(versioned, migration);
		}
	} while (list_length(versioned) > before);

	list_sort(versioned, newest_first);
	return versioned;
}

/* Undoes these applied migrations, and of the rest only what is built on them. */
List *
backward_with_dependents(const Graph *graph, List *versioned, List *repeatables)
{
	return undo(graph, NULL, versioned != NIL ? add_dependents(graph, versioned) : NIL,
				repeatables);
}

/* With no target, the order of the first of ns */
static int64
first_order_after(const Graph *graph, const Namespace *ns, const Migration *target)
{
	List *applied;

	if (target != NULL)
	{
		if (!migration_is_applied(target))
			ereport(
				ERROR, errcode(ERRCODE_MG_NOT_FOUND),
				errmsg("migration %s is not applied", migration_label(&target->id)),
				errhint("The view migrator.applied lists what there is to go back to."));
		return target->state.order + 1;
	}
	applied = applied_since(graph, ns, false, 1);
	return applied != NIL ? ((Migration *) llast(applied))->state.order : PG_INT64_MAX;
}

/* The migrations that are, or that are not, in one of some namespaces */
static List *
filter(List *migrations, List *namespaces, bool inside)
{
	List *result = NIL;
	ListCell *cell;

	foreach(cell, migrations)
	{
		if (list_member_ptr(namespaces, ((Migration *) lfirst(cell))->owner) == inside)
			result = lappend(result, lfirst(cell));
	}
	return result;
}

static void
check_no_outsider(List *steps, List *namespaces)
{
	List *outsiders = filter(steps, namespaces, false);

	if (outsiders != NIL)
		ereport(
			ERROR, errcode(ERRCODE_MG_UNSATISFIED_DEPENDENCY),
			errmsg("migration %s depends on what would be undone",
				   migration_title(&((Migration *) llast(outsiders))->id)),
			errdetail("Its namespace is not one of those given. Nothing was undone."),
			errhint(
				"Go back less far. Naming that namespace too would undo its migrations, and drop their data."));
}

/*
 * The steps back to a target in ns, or as the request's goal says.  For a tenant, ns is
 * its template.  "only" holds the namespaces to keep to, or is NIL.
 */
List *
backward_plan(const Graph *graph, const Request *request, const Namespace *ns,
			  const Migration *target, List *only)
{
	const Namespace *scope = request->for_tenant ? ns : NULL;
	List *versioned =
		applied_since(graph, scope, false,
					  request->target != NULL ? first_order_after(graph, ns, target) : 1);
	List *repeatables =
		request->goal == GOAL_BACK_ALL ? applied_since(graph, scope, true, 1) : NIL;
	List *steps;

	if (only != NIL)
		versioned = filter(versioned, only, true);
	if (request->goal == GOAL_BACK_STEPS)
		versioned = take_newest(graph, scope, versioned, request->steps);
	if (only == NIL)
		return undo(graph, scope, versioned, repeatables);

	steps = backward_with_dependents(graph, versioned, filter(repeatables, only, true));
	if (!request->with_dependents)
		check_no_outsider(steps, only);
	return steps;
}
