/*
 * preflight.c
 *	  From a plan to tasks, refusing all that can be refused before the first statement.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "source/secret.h"

#include "analysis/classify.h"
#include "analysis/location.h"
#include "analysis/script_analysis.h"
#include "catalog/definitions.h"
#include "catalog/history.h"
#include "catalog/partial.h"
#include "catalog/policy.h"
#include "lock/holders.h"
#include "online/planner.h"
#include "plan/order.h"
#include "plan/tags.h"
#include "run/parts.h"
#include "run/preflight.h"
#include "run/trust.h"

/* A repeatable is undone with the down that belongs to the version that ran. */
Stored *
preflight_fetch(const Migration *migration, Direction direction, const char *tenant)
{
	uint8 checksum[CHECKSUM_LENGTH];
	Stored *stored = NULL;

	if (direction == DIRECTION_DOWN && migration->state.changed &&
		history_checksum(&migration->id, tenant, checksum))
		stored = definitions_fetch_superseded(&migration->id, checksum);
	return stored != NULL ? stored
						  : definitions_fetch(&migration->id, direction == DIRECTION_UP);
}

/* Fetches a step's SQL, and checks that the caller may be made to run it. */
Task *
preflight_task(Run *run, const Migration *migration, Direction direction)
{
	const MigrationId *id = &migration->id;
	Stored *stored = preflight_fetch(migration, direction, run->tenant);
	Task *task = palloc0(sizeof(Task));

	if (stored == NULL)
		elog(ERROR, "definition of migration %s has vanished", migration_label(id));
	task->migration = migration;
	task->direction = direction;
	if (direction == DIRECTION_UP && tags_omit(migration))
		task->omitted = true;
	else if (direction == DIRECTION_UP)
	{
		/* Even with no condition: taking one away makes SQL run that was not meant to. */
		trust_require(id, "up SQL", stored->up_vouchers);
		trust_require(id, "condition", stored->condition_vouchers);
		task->script = stored->definition.up;
		task->condition = stored->definition.condition;
	}
	else if (!migration->state.skipped && stored->definition.down.text != NULL)
	{
		trust_require(id, "down SQL", stored->down_vouchers);
		task->script = stored->definition.down;
	}
	secret_require(id, task->script.text, task->condition);
	if (task->script.text != NULL)
		script_analyse(task, run->tenant);
	return task;
}

/* A search path that another caller's run has left is as good as SQL of theirs. */
static void
check_saved_settings(const Run *run, const Migration *migration)
{
	const Partial *partial = migration->state.partial != DIRECTION_NONE
								 ? partial_fetch(&migration->id, run->tenant)
								 : NULL;

	if (partial != NULL && (partial->settings != NIL || partial->form != NULL))
		trust_require(&migration->id, "unfinished part", partial->vouchers);
}

static Task *
find_task(Run *run, const Migration *migration, Direction direction)
{
	CHECK_FOR_INTERRUPTS();
	check_saved_settings(run, migration);
	if (run->applications == NULL)
		return preflight_task(run, migration, direction);
	if (run->applications[migration->index] == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(run->memory);

		run->applications[migration->index] = preflight_task(run, migration, direction);
		MemoryContextSwitchTo(caller);
	}
	return run->applications[migration->index];
}

/* Tenants are outside the database's order, so a rollback would not take them along. */
static void
check_no_tenant_needs(const Graph *graph, const Migration *migration, List *steps)
{
	ListCell *cell;

	foreach(cell, order_needs(graph, migration, true))
	{
		const Migration *needed = lfirst(cell);

		if (list_member_ptr(steps, needed) && history_has(&migration->id, NULL))
			ereport(
				ERROR, errcode(ERRCODE_MG_UNSATISFIED_DEPENDENCY),
				errmsg("cannot undo migration %s, because tenants depend on it",
					   migration_label(&needed->id)),
				errdetail("%s needs it, and is applied to at least one tenant.",
						  migration_label(&migration->id)),
				errhint(
					"Write a new migration that takes the change back. In development only, rollback_tenant() undoes those tenants' migrations, which drops their data."));
	}
}

/* Whether the database's policy, and its tenants, allow these steps to be undone */
void
preflight_check_undo(const Graph *graph, List *steps, bool of_tenant)
{
	ListCell *cell;

	if (policy_get(POLICY_FORWARD_ONLY) != NULL)
		ereport(
			ERROR, errcode(ERRCODE_MG_IRREVERSIBLE),
			errmsg("this database is set to go forward only"),
			errhint(
				"Write a new migration that takes the change back, or have the database's owner call migrator.set_forward_only(false)."));
	foreach(cell, of_tenant ? NIL : graph->migrations)
	{
		if (((Migration *) lfirst(cell))->owner->is_template)
			check_no_tenant_needs(graph, lfirst(cell), steps);
	}
}

static const char *
how_to_commit(const Run *run, const Task *task)
{
	if (run->commit == COMMIT_NAMESPACE)
		return "Use commit_each => 'migration'.";
	if (run->commit == COMMIT_MIGRATION)
		return "Take it out of the script's BEGIN and COMMIT, and do not register the migration as transactional.";
	if (run->template_ns != NULL)
		return "Use CALL migrator.deploy_tenants(), which commits as it goes.";
	return task->direction == DIRECTION_UP
			   ? "Use CALL migrator.deploy(), which commits as it goes."
			   : "Use CALL migrator.revert(), which commits as it goes.";
}

/* For a statement that refuses the transaction that it would run in */
void
preflight_refuse_non_transactional(const Run *run, const Task *task)
{
	ereport(ERROR, errcode(ERRCODE_MG_NEEDS_OWN_TRANSACTION),
			errmsg("migration %s has a statement that cannot run inside a transaction",
				   migration_label(&task->migration->id)),
			errhint("%s", how_to_commit(run, task)),
			errtopic(run->commit == COMMIT_MIGRATION ? "in_block" : "needs_commit"));
}

static bool
creates(List *tasks, const char *name)
{
	ListCell *cell;
	ListCell *created;

	foreach(cell, tasks)
	{
		CHECK_FOR_INTERRUPTS();
		foreach(created, ((Task *) lfirst(cell))->analysis.created)
		{
			if (strcmp(lfirst(created), name) == 0)
				return true;
		}
	}
	return false;
}

/*
 * Whether CONCURRENTLY is sure to meet a relation that others can see; if in
 * doubt, the run decides.
 */
static bool
meets_old_relation(const Run *run, const RangeVar *target, List *group, List *earlier)
{
	Oid relid;

	if (run->always_plain || run->template_ns != NULL || creates(group, target->relname))
		return false;
	relid = classify_find_relation(target);
	return OidIsValid(relid) ? !holders_relation_is_new(relid)
							 : creates(earlier, target->relname);
}

/* Checks a task that has to stay within its group's transaction. */
static void
check_atomic(const Run *run, const Task *task, List *group, List *earlier)
{
	ListCell *cell;

	if (task->migration->state.partial != DIRECTION_NONE)
	{
		if (run->commit == COMMIT_MIGRATION)
			return;
		ereport(
			ERROR, errcode(ERRCODE_MG_NEEDS_OWN_TRANSACTION),
			errmsg(
				"migration %s has committed in part, and cannot be resumed inside a transaction",
				migration_label(&task->migration->id)),
			errhint("%s", how_to_commit(run, task)), errtopic("needs_commit"));
	}
	if (task->condition != NULL)
		return;

	foreach(cell, task->analysis.non_transactional)
	{
		const NonTransactionalStatement *non_transactional = lfirst(cell);
		ErrorLocation location;

		location_enter(&location, task, run->tenant);
		location.statement = &non_transactional->statement;
		if (non_transactional->target == NULL ||
			meets_old_relation(run, non_transactional->target, group, earlier))
			preflight_refuse_non_transactional(run, task);
		location_leave(&location);
	}
}

static bool
starts_group(const Run *run, const Task *previous, const Task *task)
{
	return run->commit == COMMIT_MIGRATION ||
		   (run->commit == COMMIT_NAMESPACE &&
			previous->migration->owner != task->migration->owner);
}

/* A plan's tasks, as a list of the lists that each succeed or fail together */
List *
preflight_groups(Run *run, const Graph *graph, MigrationPlan plan)
{
	List *groups = NIL;
	List *group = NIL;
	List *earlier = NIL;
	ListCell *cell;
	ListCell *member;

	if (plan.direction == DIRECTION_DOWN)
		preflight_check_undo(graph, plan.steps, run->template_ns != NULL);
	foreach(cell, plan.steps)
	{
		Task *task = find_task(run, lfirst(cell), plan.direction);

		if (group != NIL && starts_group(run, llast(group), task))
		{
			groups = lappend(groups, group);
			group = NIL;
		}
		group = lappend(group, task);
	}
	groups = lappend(groups, group);

	foreach(cell, groups)
	{
		foreach(member, (List *) lfirst(cell))
		{
			const Task *task = lfirst(member);

			if (run->commit != COMMIT_MIGRATION ||
				task->script.transactional == TRANSACTIONAL_YES)
				check_atomic(run, task, lfirst(cell), earlier);
		}
		earlier = list_concat(earlier, lfirst(cell));
	}
	return groups;
}

/*
 * Refuses what no tenant could apply: broken dependencies, and new scripts that cannot
 * run.
 */
void
preflight_template(Run *run, const Graph *graph, const Namespace *ns)
{
	List *migrations = list_concat_copy(ns->versioned, ns->repeatables);
	List **needs = palloc0(list_length(graph->migrations) * sizeof(List *));
	ListCell *cell;

	foreach(cell, migrations)
		needs[((Migration *) lfirst(cell))->index] =
			order_needs(graph, lfirst(cell), false);
	foreach(cell, order_migrations(graph, migrations, needs))
	{
		if (!history_has(&((Migration *) lfirst(cell))->id, NULL))
			preflight_task(run, lfirst(cell), DIRECTION_UP);
	}
}

/*
 * Raises the error of a statement that can run neither online nor in batches.  A
 * migration with a condition may never run, so it is judged only when it does.  Returns
 * whether there was anything to plan.
 */
bool
preflight_online(const Run *run, List *groups)
{
	List *tasks = NIL;
	ListCell *cell;

	foreach(cell, run->commit == COMMIT_MIGRATION ? groups : NIL)
		tasks = list_concat(tasks, lfirst(cell));
	if (!planner_is_needed(tasks))
		return false;
	foreach(cell, planner_plan(tasks, run->tenant, false, &run_table_facts))
	{
		const PlannedGroup *planned = lfirst(cell);

		if (planned->reason != NULL && planned->task->condition == NULL)
			planner_refuse(planned);
		if (planned->form != NULL)
			parts_require_update();
	}
	return true;
}
