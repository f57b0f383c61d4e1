/*
 * planner.c
 *	  Working out the parts of pending scripts without running them.
 *
 * A run forms its groups in the same way, but from the catalog as it then is, where this
 * has lint's model of that.
 */
#include "postgres.h"

#include "lib/stringinfo.h"

#include "catalog/partial.h"
#include "lint/lint.h"
#include "online/group.h"
#include "online/planner.h"

typedef struct Planner
{
	MemoryContext memory;
	const char *tenant;
	bool assumes_rows;
	const Task *task;
	const TransactionMap *map; /* that one's, or NULL */
	const Partial *partial; /* likewise */
	Group *group; /* if one is open */
	List *planned_groups;
} Planner;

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
		planner->group = group_begin(planner->map, model, false, planner->assumes_rows);
	if (!group_add(planner->group, number))
		end_group(planner);
	return true;
}

static bool
visit(void *arg, Model *model, const Task *task, const Statement *statement)
{
	Planner *planner = arg;
	MemoryContext caller = MemoryContextSwitchTo(planner->memory);
	bool is_followed;

	if (planner->task != task)
		begin_script(planner, task);

	/* After an error in its last statement, nothing is said of a group. */
	if (planner->group != NULL && !group_wants(planner->group, statement->number))
		planner->group = NULL;
	is_followed = follow(planner, model, statement);
	MemoryContextSwitchTo(caller);

	/* Lint follows the settings. */
	return is_followed && !script_starts_with(statement->text, "set") &&
		   !script_starts_with(statement->text, "reset");
}

/* A list of PlannedGroup *, for a run that commits each migration */
List *
planner_plan(List *tasks, const char *tenant, bool assumes_rows)
{
	Planner planner = {CurrentMemoryContext, tenant, assumes_rows};
	ListCell *cell;

	foreach(cell, tasks)
	{
		const Task *task = lfirst(cell);

		if (transaction_map_is_needed(task) ||
			task->migration->state.partial != DIRECTION_NONE)
		{
			lint_visit(tasks, tenant, visit, &planner);
			break;
		}
	}
	return planner.planned_groups;
}

/* A name can hold a line end, which would end the comment. */
static void
add_comment(StringInfo text, const char *label, const char *comment)
{
	appendStringInfo(text, "-- %s", label);
	for (const char *c = comment; *c != '\0'; c++)
		appendStringInfoChar(text, *c == '\n' || *c == '\r' ? ' ' : *c);
	appendStringInfoChar(text, '\n');
}

/* "committed" is the last statement that is shown with a commit after it. */
static void
add_parts(StringInfo text, const PlannedGroup *planned, int committed)
{
	const OnlineForm *form = planned->form;
	ListCell *cell;

	if (form->done > 0)
		appendStringInfo(text, "-- %d of %d parts are done\n", form->done,
						 list_length(form->parts));
	for_each_from(cell, form->parts, form->done)
	{
		const Part *part = lfirst(cell);
		bool is_first = foreach_current_index(cell) == form->done;
		bool is_comment =
			strncmp(part->sql, "--", 2) == 0 && strchr(part->sql, '\n') == NULL;

		if ((part->flags & PART_JOINS) == 0 &&
			(!is_first || planned->first.number > committed + 1))
			appendStringInfoString(text, is_first ? "-- commit\n" : "\n-- commit\n");
		else if (!is_first)
			appendStringInfoChar(text, '\n');
		appendStringInfo(text, "%s%s", part->sql, is_comment ? "" : ";");
	}
	if (planned->last.number < planned->task->analysis.statements)
		appendStringInfoString(text, "\n-- commit");
}

/* A script with the parts in the place of their statements, or NULL if it has no text */
char *
planner_show(const Task *task, List *planned_groups)
{
	const char *rest = task->script.text;
	int committed = 0;
	StringInfoData text;
	ListCell *cell;

	if (rest == NULL)
		return NULL;
	initStringInfo(&text);
	foreach(cell, planned_groups)
	{
		const PlannedGroup *planned = lfirst(cell);
		const char *start = planned->reason != NULL ? planned->refused.text.start
													: planned->first.text.start;

		if (planned->task != task || (planned->form == NULL && planned->reason == NULL))
			continue;
		appendBinaryStringInfo(&text, rest, (int) (start - rest));
		rest = start;
		if (planned->reason != NULL)
		{
			add_comment(&text, "refused: ", planned->reason);
			continue;
		}
		add_parts(&text, planned, committed);
		committed = planned->last.number;
		rest = planned->last.text.start + planned->last.written_length;
		if (strchr("\r\n", rest[strspn(rest, " \t")]) == NULL)
		{
			appendStringInfoChar(&text, '\n');
			rest += strspn(rest, " \t");
		}
	}
	appendStringInfoString(&text, rest);
	return text.data;
}
