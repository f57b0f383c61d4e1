/*
 * rewind.c
 *	  Undoing the part of the history that a new set of migrations does not share.
 *
 * This runs before any definition is replaced, so it uses the down SQL of the
 * branch that is being left.
 */
#include "postgres.h"

#include "catalog/state.h"
#include "manage/change.h"
#include "manage/rewind.h"
#include "plan/backward.h"
#include "plan/lookup.h"
#include "run/execute.h"
#include "run/preflight.h"

/* Whether a migration stands where the two sides part */
static bool
parts_ways(const Change *change)
{
	if (change->new.definition.id.serial == NULL)
		return false;
	if (change->kind == CHANGE_ADD)
		return !migrator_out_of_order;
	return change->applied && (change->kind == CHANGE_REMOVE ||
							   change->kind == CHANGE_EDIT || change->renamed);
}

/*
 * The first pending migration that stays in the set, or NULL.  It counts as new
 * even if an earlier call has stored it, and then could not apply it.
 */
static const MigrationId *
first_pending(const Graph *graph, const Namespace *ns, List *changes)
{
	bool *leaves = palloc0(list_length(graph->migrations) * sizeof(bool));
	ListCell *cell;

	foreach(cell, changes)
	{
		const Change *change = lfirst(cell);
		const Migration *migration = lookup_id(graph, &change->new.definition.id);

		if (migration != NULL)
			leaves[migration->index] = change->kind == CHANGE_REMOVE;
	}
	foreach(cell, migrator_out_of_order ? NIL : ns->versioned)
	{
		const Migration *migration = lfirst(cell);

		if (!migration_is_applied(migration) && !leaves[migration->index])
			return &migration->id;
	}
	return NULL;
}

/* The application order from which all must go: the earliest at or above the parting */
static int64
first_to_undo(const Graph *graph, const Namespace *ns, List *changes)
{
	const MigrationId *pending = first_pending(graph, ns, changes);
	const MigrationId *parting = NULL;
	int64 first = PG_INT64_MAX;
	ListCell *cell;

	foreach(cell, changes)
	{
		const Change *change = lfirst(cell);

		if (parting == NULL && parts_ways(change))
			parting = change->old != NULL ? &change->old->definition.id
										  : &change->new.definition.id;
		if (ns->is_template && change->applied &&
			(parts_ways(change) || change->kind == CHANGE_REMOVE))
			ereport(
				ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("cannot rewind template \"%s\"", ns->name),
				errdetail("A tenant has applied %s.",
						  migration_title(&change->old->definition.id)),
				parts_ways(change)
					? errhint("Use rollback_tenant() on each tenant first.")
					: errhint(
						  "Drop what it created in a new migration, and load that without rewinding."));
	}
	if (pending != NULL && (parting == NULL || migration_compare(pending, parting) < 0))
		parting = pending;
	foreach(cell, parting != NULL ? ns->versioned : NIL)
	{
		const Migration *migration = lfirst(cell);

		if (migration_is_applied(migration) &&
			migration_compare(&migration->id, parting) >= 0)
			first = Min(first, migration->state.order);
	}
	return first;
}

/* Repeatables that have run and are leaving the set */
static List *
departing_repeatables(const Graph *graph, List *changes)
{
	List *result = NIL;
	ListCell *cell;

	foreach(cell, changes)
	{
		const Change *change = lfirst(cell);
		Migration *migration = change->kind == CHANGE_REMOVE
								   ? lookup_id(graph, &change->old->definition.id)
								   : NULL;

		if (migration != NULL && migration_is_repeatable(migration) &&
			migration_is_applied(migration))
			result = lappend(result, migration);
	}
	return result;
}

/* What has been undone is pending, so a change to it is now an ordinary one. */
static void
revise_changes(const Graph *graph, List *changes, List *undone)
{
	bool *is_undone = palloc0(list_length(graph->migrations) * sizeof(bool));
	ListCell *cell;

	foreach(cell, undone)
		is_undone[((Migration *) lfirst(cell))->index] = true;
	foreach(cell, changes)
	{
		Change *change = lfirst(cell);
		const Migration *migration = lookup_id(graph, &change->new.definition.id);

		if (migration == NULL || !is_undone[migration->index])
			continue;
		change->applied = false;
		if (change->kind == CHANGE_EDIT)
			change->kind = CHANGE_UPDATE;
	}
}

/*
 * Takes the needed changes in order, and returns the migrations that it undid, or
 * would.
 */
List *
rewind_history(const char *ns, List *changes, Journal *journal, bool dry_run)
{
	const Graph *graph = state_load(NULL);
	const Namespace *found = graph_namespace(graph, ns);
	List *steps = found != NULL
					  ? backward_from(graph, first_to_undo(graph, found, changes),
									  departing_repeatables(graph, changes))
					  : NIL;

	if (steps == NIL)
		return NIL;
	if (dry_run)
		preflight_check_undo(graph, steps, false);
	else
	{
		Run *run = run_create(COMMIT_NEVER);

		run->journal = journal;
		run->always_plain = true;
		execute_plan(run, graph, (MigrationPlan){DIRECTION_DOWN, steps});
	}
	revise_changes(graph, changes, steps);
	return steps;
}
