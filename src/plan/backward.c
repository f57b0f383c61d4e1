/*
 * backward.c
 *	  Choosing the migrations to undo.
 *
 * Rollback goes by time: the history is unwound from its end, whatever the
 * namespaces.  Dependencies matter only to repeatables, which are outside that
 * order, so a broken graph never stands in the way.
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
		going[((Migration *) lfirst(cell))->index] = true;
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
					"Finish it by deploying again, or give it up with migrator.abandon()."));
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

List *
backward_steps(const Graph *graph, const Namespace *tenant_ns, int steps)
{
	List *applied = applied_since(graph, tenant_ns, false, 1);

	if (steps > list_length(applied))
	{
		check_no_partial(graph, tenant_ns);
		ereport(ERROR, errcode(ERRCODE_MG_TOO_FEW_APPLIED),
				errmsg_plural("cannot roll back %d migration",
							  "cannot roll back %d migrations", steps, steps),
				errdetail("The history holds %d.", list_length(applied)),
				errhint("Ask for fewer steps."));
	}
	return undo(graph, tenant_ns, list_truncate(applied, steps), NIL);
}

/* Undoes all from an application order on, and some repeatables besides. */
List *
backward_from(const Graph *graph, int64 first_order, List *repeatables)
{
	return undo(graph, NULL, applied_since(graph, NULL, false, first_order), repeatables);
}

/* Without a target, goes back to before the first of ns was applied. */
List *
backward_to(const Graph *graph, const Namespace *ns, const Migration *target)
{
	List *applied;

	if (target != NULL)
	{
		if (!migration_is_applied(target))
			ereport(
				ERROR, errcode(ERRCODE_MG_NOT_FOUND),
				errmsg("migration %s is not applied", migration_label(&target->id)),
				errhint("The view migrator.applied lists what there is to go back to."));
		return backward_from(graph, target->state.order + 1, NIL);
	}
	applied = applied_since(graph, ns, false, 1);
	if (applied == NIL)
		return NIL;
	return backward_from(graph, ((Migration *) llast(applied))->state.order, NIL);
}

List *
backward_all(const Graph *graph)
{
	return backward_from(graph, 1, applied_since(graph, NULL, true, 1));
}
