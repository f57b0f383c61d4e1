/*
 * rewind.c
 *	  Undoing the part of the history that a new set of migrations does not share.
 *
 * Other namespaces are touched only where they depend on what goes.  This runs before
 * any definition is replaced, since the stored down SQL is the one that fits what ran.
 * The new set's is used where the stored one is missing, empty or fails.
 */
#include "postgres.h"

#include "catalog/state.h"
#include "manage/change.h"
#include "manage/rewind.h"
#include "plan/backward.h"
#include "plan/lookup.h"
#include "run/executor.h"
#include "run/preflight.h"
#include "subxact.h"
#include "syntax/script.h"

/* Whether a migration stands where the two sides part */
static bool
parts_ways(const Rewind *rewind, const Change *change)
{
	if (rewind->only_edits)
		return change->kind == CHANGE_EDIT;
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

/* Each tenant has a history of its own. */
static void
check_template(const Rewind *rewind, const Change *change)
{
	if (change->applied && (parts_ways(rewind, change) ||
							(change->kind == CHANGE_REMOVE && !rewind->only_edits)))
		ereport(
			ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
			errmsg("cannot rewind template \"%s\"", rewind->ns),
			errdetail("A tenant has applied %s.",
					  migration_title(&change->old->definition.id)),
			parts_ways(rewind, change)
				? errhint(
					  "Put the change in a new migration. In development only, rollback_tenant() undoes it, which drops its data.")
				: errhint(
					  "Drop what it created in a new migration, and load that without rewinding."));
}

/* The first place at which the two sides differ, or NULL */
static const MigrationId *
find_parting(const Rewind *rewind, const Graph *graph, const Namespace *ns)
{
	const MigrationId *pending =
		rewind->only_edits ? NULL : first_pending(graph, ns, rewind->changes);
	const MigrationId *parting = NULL;
	ListCell *cell;

	foreach(cell, rewind->changes)
	{
		const Change *change = lfirst(cell);

		if (parting == NULL && parts_ways(rewind, change))
			parting = change->old != NULL ? &change->old->definition.id
										  : &change->new.definition.id;
		if (ns->is_template)
			check_template(rewind, change);
	}
	return pending != NULL && (parting == NULL || migration_compare(pending, parting) < 0)
			   ? pending
			   : parting;
}

/* The namespace's applied migrations at or above a place, which may be NULL */
static List *
applied_from(const Namespace *ns, const MigrationId *parting)
{
	List *result = NIL;
	ListCell *cell;

	foreach(cell, parting != NULL ? ns->versioned : NIL)
	{
		Migration *migration = lfirst(cell);

		if (migration_is_applied(migration) &&
			migration_compare(&migration->id, parting) >= 0)
			result = lappend(result, migration);
	}
	return result;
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

/* Whether the new set has other down SQL for a migration that is applied */
static bool
offers_down(const Change *change)
{
	const Definition *new = &change->new.definition;

	return change->applied && !change->renamed && new->id.serial != NULL &&
		   (change->kind == CHANGE_UPDATE || change->kind == CHANGE_EDIT) &&
		   new->down.text != NULL &&
		   !compare_texts(change->old->definition.down.text, new->down.text);
}

/* Stores the new down SQL ahead of the rest of a change. */
static void
take_down(const Rewind *rewind, const Graph *graph, const Change *change)
{
	Stored stored = *change->old;

	change_check_partial(change);
	lookup_id(graph, &stored.definition.id)->has_down = true;
	if (rewind->dry_run)
		return;
	stored.definition.down = change->new.definition.down;
	stored.down_vouchers = change->new.down_vouchers;
	run_require_writable();
	definitions_update(&stored);
}

/* Takes the new downs that are sure to be better, and returns the changes with others. */
static List *
take_better_downs(const Rewind *rewind, const Graph *graph)
{
	List *spare = NIL;
	ListCell *cell;

	foreach(cell, rewind->changes)
	{
		Change *change = lfirst(cell);

		if (!offers_down(change))
			continue;
		if (script_is_blank(change->old->definition.down.text) ||
			(rewind->only_edits && change->kind == CHANGE_UPDATE))
			take_down(rewind, graph, change);
		else
			spare = lappend(spare, change);
	}
	return spare;
}

typedef struct Undoing
{
	Run *run;
	const Graph *graph;
	List *steps;
} Undoing;

static void
execute_undo(void *arg)
{
	Undoing *undoing = arg;

	executor_run(undoing->run, undoing->graph,
				 (MigrationPlan){DIRECTION_DOWN, undoing->steps});
}

/* The spare change for the migration whose own SQL has failed, or NULL */
static Change *
find_spare(List *spare, const Run *run, const ErrorData *error)
{
	int category = ERRCODE_TO_CATEGORY(error->sqlerrcode);
	ListCell *cell;

	if (run->current.ns == NULL || error->sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE ||
		category == ERRCODE_OPERATOR_INTERVENTION ||
		category == ERRCODE_TRANSACTION_ROLLBACK ||
		category == ERRCODE_INSUFFICIENT_RESOURCES)
		return NULL;
	foreach(cell, spare)
	{
		if (migration_compare(&((Change *) lfirst(cell))->old->definition.id,
							  &run->current) == 0)
			return lfirst(cell);
	}
	return NULL;
}

static void
undo_steps(const Rewind *rewind, const Graph *graph, List *steps, List *spare)
{
	for (;;)
	{
		Undoing undoing = {run_create(COMMIT_NEVER), graph, steps};
		Subxact subxact = subxact_begin();
		ErrorData *error;
		Change *change;

		undoing.run->journal = rewind->journal;
		undoing.run->always_plain = true;
		error = subxact_catch(execute_undo, &undoing);
		if (error == NULL)
		{
			subxact_release(subxact);
			return;
		}
		subxact_rollback(subxact);
		change = find_spare(spare, undoing.run, error);
		if (change == NULL)
			ReThrowError(error);
		ereport(NOTICE,
				errmsg("the stored undo of %s failed (%s), so the new one is used",
					   migration_label(&undoing.run->current), error->message));
		take_down(rewind, graph, change);
		spare = list_delete_ptr(spare, change);
	}
}

/* Returns the migrations that it undid, or would. */
List *
rewind_history(const Rewind *rewind)
{
	const Graph *graph = state_load(NULL);
	const Namespace *ns = graph_namespace(graph, rewind->ns);
	List *spare;
	List *steps;

	if (ns == NULL)
		return NIL;
	steps = applied_from(ns, find_parting(rewind, graph, ns));
	spare = steps != NIL ? take_better_downs(rewind, graph) : NIL;
	steps = backward_with_dependents(
		graph, steps,
		rewind->only_edits ? NIL : departing_repeatables(graph, rewind->changes));
	if (steps == NIL)
		return NIL;

	if (rewind->dry_run)
		preflight_check_undo(graph, steps, false);
	else
		undo_steps(rewind, graph, steps, spare);
	revise_changes(graph, rewind->changes, steps);
	return steps;
}
