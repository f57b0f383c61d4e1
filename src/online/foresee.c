/*
 * foresee.c
 *	  Working out the parts of pending scripts without running them.
 *
 * A run forms its groups in the same way, but from the catalog as it then is, where this
 * has lint's model of that.
 */
#include "postgres.h"

#include "lib/stringinfo.h"

#include "catalog/partial.h"
#include "lint/lint.h"
#include "online/foresee.h"
#include "online/group.h"

typedef struct Foresight
{
	MemoryContext memory;
	const char *tenant;
	bool assumes_rows;
	const Task *task;
	const Outline *outline; /* that one's, or NULL */
	const Partial *partial; /* likewise */
	Group *group; /* if one is open */
	List *forecasts;
} Foresight;

static void
end_group(Foresight *sight)
{
	Group *group = sight->group;
	Forecast *forecast;

	sight->group = NULL;
	forecast = group != NULL ? group_finish(group) : NULL;
	if (forecast != NULL &&
		(forecast->form != NULL || forecast->handled != NIL || forecast->reason != NULL))
		sight->forecasts = lappend(sight->forecasts, forecast);
}

static void
begin_script(Foresight *sight, const Task *task)
{
	sight->group = NULL;
	sight->task = task;
	sight->outline = NULL;
	sight->partial = task->migration->state.partial != DIRECTION_NONE
						 ? partial_fetch(&task->migration->id, sight->tenant)
						 : NULL;
	sight->outline = outline_read(task);
}

/* Parts that have begun go on as they were stored. */
static void
add_begun(Foresight *sight, const Statement *statement)
{
	Forecast *forecast;

	if (statement->number == sight->partial->statements_done + 1)
	{
		forecast = palloc(sizeof(Forecast));
		*forecast = (Forecast){sight->task, *statement, .form = sight->partial->form};
		sight->forecasts = lappend(sight->forecasts, forecast);
	}
	forecast = llast(sight->forecasts);
	forecast->last = *statement;
	forecast->handled = lappend_int(forecast->handled, statement->number);
}

static bool
follow(Foresight *sight, Model *model, const Statement *statement)
{
	const Partial *partial = sight->partial;
	int number = statement->number;

	if (partial != NULL && number <= partial->statements_done)
		return true;
	if (partial != NULL && partial->form != NULL &&
		number <= partial->statements_done + partial->form->statements)
	{
		add_begun(sight, statement);
		return false;
	}
	if (sight->outline == NULL ||
		(sight->group == NULL && !outline_has_parts_ahead(sight->outline, number)))
		return false;
	if (sight->group == NULL)
		sight->group = group_begin(sight->outline, model, false, sight->assumes_rows);
	if (!group_add(sight->group, number))
		end_group(sight);
	return true;
}

static bool
visit(void *arg, Model *model, const Task *task, const Statement *statement)
{
	Foresight *sight = arg;
	MemoryContext caller = MemoryContextSwitchTo(sight->memory);
	bool is_followed;

	if (sight->task != task)
		begin_script(sight, task);

	/* After an error in its last statement, nothing is said of a group. */
	if (sight->group != NULL && !group_wants(sight->group, statement->number))
		sight->group = NULL;
	is_followed = follow(sight, model, statement);
	MemoryContextSwitchTo(caller);

	/* Lint follows the settings. */
	return is_followed && !script_starts_with(statement->text, "set") &&
		   !script_starts_with(statement->text, "reset");
}

/* A list of Forecast *, for a run that commits each migration */
List *
foresee_tasks(List *tasks, const char *tenant, bool assumes_rows)
{
	Foresight sight = {CurrentMemoryContext, tenant, assumes_rows};
	ListCell *cell;

	foreach(cell, tasks)
	{
		const Task *task = lfirst(cell);

		if (outline_is_needed(task) || task->migration->state.partial != DIRECTION_NONE)
		{
			lint_visit(tasks, tenant, visit, &sight);
			break;
		}
	}
	return sight.forecasts;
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
add_parts(StringInfo text, const Forecast *forecast, int committed)
{
	const Form *form = forecast->form;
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
			(!is_first || forecast->first.number > committed + 1))
			appendStringInfoString(text, is_first ? "-- commit\n" : "\n-- commit\n");
		else if (!is_first)
			appendStringInfoChar(text, '\n');
		appendStringInfo(text, "%s%s", part->sql, is_comment ? "" : ";");
	}
	if (forecast->last.number < forecast->task->survey.statements)
		appendStringInfoString(text, "\n-- commit");
}

/* A script with the parts in the place of their statements, or NULL if it has no text */
char *
foresee_script(const Task *task, List *forecasts)
{
	const char *rest = task->script.text;
	int committed = 0;
	StringInfoData text;
	ListCell *cell;

	if (rest == NULL)
		return NULL;
	initStringInfo(&text);
	foreach(cell, forecasts)
	{
		const Forecast *forecast = lfirst(cell);
		const char *start = forecast->reason != NULL ? forecast->refused.text.start
													 : forecast->first.text.start;

		if (forecast->task != task ||
			(forecast->form == NULL && forecast->reason == NULL))
			continue;
		appendBinaryStringInfo(&text, rest, (int) (start - rest));
		rest = start;
		if (forecast->reason != NULL)
		{
			add_comment(&text, "refused: ", forecast->reason);
			continue;
		}
		add_parts(&text, forecast, committed);
		committed = forecast->last.number;
		rest = forecast->last.text.start + forecast->last.written_length;
		if (strchr("\r\n", rest[strspn(rest, " \t")]) == NULL)
		{
			appendStringInfoChar(&text, '\n');
			rest += strspn(rest, " \t");
		}
	}
	appendStringInfoString(&text, rest);
	return text.data;
}
