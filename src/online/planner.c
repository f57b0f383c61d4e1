/*
 * planner.c
 *	  From statements to the steps that run in their place.
 *
 * The same groups are formed twice.  Before a run, and for lint and "plan --sql", they
 * are planned from the model of what the pending scripts will have made.  A run then
 * plans each group again when it gets there, from the catalog as it is.
 */
#include "postgres.h"

#include "analysis/location.h"
#include "analysis/walk.h"
#include "catalog/partial.h"
#include "migrator.h"
#include "online/group.h"
#include "online/planner.h"

typedef struct Planner
{
	MemoryContext memory;
	const char *tenant;
	bool assumes_rows;
	const TableFacts *tables;
	const Task *task;
	const TransactionMap *map; /* that one's, or NULL */
	const Partial *partial; /* likewise */
	Group *group; /* if one is open */
	List *planned_groups;
} Planner;

struct ScriptPlanner
{
	const TransactionMap *map;
	int plain_until; /* the end of a group that has turned out to have no parts */
};

/* For a group that has a reason */
void
planner_refuse(const PlannedGroup *planned)
{
	ereport(ERROR, errcode(ERRCODE_MG_UNSAFE_MIGRATION),
			errmsg("migration %s cannot run the statement on line %d %s",
				   migration_label(&planned->task->migration->id),
				   location_line(planned->task, &planned->refused),
				   planned->is_batch ? "in batches" : "online"),
			errdetail_internal("%s", planned->reason), errhint("%s", planned->hint),
			errtopic(planned->is_batch ? "batch" : "online"));
}

/* NULL if no statement of the script can have parts */
ScriptPlanner *
planner_begin(const Task *task)
{
	const TransactionMap *map = transaction_map_read(task);
	ScriptPlanner *planner;

	if (map == NULL)
		return NULL;
	planner = palloc0(sizeof(ScriptPlanner));
	planner->map = map;
	return planner;
}

/* NULL if the statement is to run as it is written */
OnlineForm *
planner_form(ScriptPlanner *planner, const Statement *statement, const TableFacts *tables)
{
	int number = statement->number;
	const PlannedGroup *planned;
	Group *group;

	if (number <= planner->plain_until ||
		!transaction_map_has_parts_ahead(planner->map, number))
		return NULL;
	group = group_begin(planner->map, model_create(true), true, false, tables);
	while (group_add(group, number))
		number++;
	planned = group_finish(group);
	if (planned->reason != NULL)
		planner_refuse(planned);
	planner->plain_until = number;
	return planned->form;
}

static void
end_group(Planner *planner)
{
	Group *group = planner->group;
	PlannedGroup *planned;

	planner->group = NULL;
	planned = group != NULL ? group_finish(group) : NULL;
	if (planned != NULL &&
		(planned->form != NULL || planned->handled != NIL || planned->reason != NULL))
		planner->planned_groups = lappend(planner->planned_groups, planned);
}

static void
begin_script(Planner *planner, const Task *task)
{
	planner->group = NULL;
	planner->task = task;
	planner->map = NULL;
	planner->partial = task->migration->state.partial != DIRECTION_NONE
						   ? partial_fetch(&task->migration->id, planner->tenant)
						   : NULL;
	planner->map = transaction_map_read(task);
}

/* Parts that have begun go on as they were stored. */
static void
add_begun(Planner *planner, const Statement *statement)
{
	PlannedGroup *planned;

	if (statement->number == planner->partial->statements_done + 1)
	{
		planned = palloc(sizeof(PlannedGroup));
		*planned =
			(PlannedGroup){planner->task, *statement, .form = planner->partial->form};
		planner->planned_groups = lappend(planner->planned_groups, planned);
	}
	planned = llast(planner->planned_groups);
	planned->last = *statement;
	planned->handled = lappend_int(planned->handled, statement->number);
}

static bool
follow(Planner *planner, Model *model, const Statement *statement)
{
	const Partial *partial = planner->partial;
	int number = statement->number;

	if (partial != NULL && number <= partial->statements_done)
		return true;
	if (partial != NULL && partial->form != NULL &&
		number <= partial->statements_done + partial->form->statements)
	{
		add_begun(planner, statement);
		return false;
	}
	if (planner->map == NULL || (planner->group == NULL &&
								 !transaction_map_has_parts_ahead(planner->map, number)))
		return false;
	if (planner->group == NULL)
		planner->group = group_begin(planner->map, model, false, planner->assumes_rows,
									 planner->tables);
	if (!group_add(planner->group, number))
		end_group(planner);
	return true;
}

static void
visit(Walk *walk)
{
	Planner *planner = walk->arg;
	const Step *step = &walk->step;
	MemoryContext caller = MemoryContextSwitchTo(planner->memory);
	bool is_followed;

	if (planner->task != walk->task)
		begin_script(planner, walk->task);

	/* After an error in its last statement, nothing is said of a group. */
	if (planner->group != NULL && !group_wants(planner->group, step->statement.number))
		planner->group = NULL;
	is_followed = follow(planner, walk->model, &step->statement);
	MemoryContextSwitchTo(caller);

	/* Only the walk follows settings. */
	if (!is_followed || (step->node != NULL && IsA(step->node, VariableSetStmt)))
		walk_apply(walk, &(Inspector){0});
}

/* False if no statement of the tasks can have parts */
bool
planner_is_needed(const List *tasks)
{
	ListCell *cell;

	foreach(cell, tasks)
	{
		if (transaction_map_is_needed(lfirst(cell)))
			return true;
	}
	return false;
}

/*
 * A list of PlannedGroup *, for a run that commits each migration.  The model gets the
 * details of every table, with rows or without, since it is sizes that decide.
 */
List *
planner_plan(List *tasks, const char *tenant, bool assumes_rows, const TableFacts *tables)
{
	Planner planner = {CurrentMemoryContext, tenant, assumes_rows, tables};
	bool is_needed = planner_is_needed(tasks);
	ListCell *cell;

	foreach(cell, tasks)
		is_needed |=
			((const Task *) lfirst(cell))->migration->state.partial != DIRECTION_NONE;
	if (is_needed)
		walk_run(&(Walk){tasks, tenant, .assumes_rows = true, .visit = visit,
						 .arg = &planner});
	return planner.planned_groups;
}
