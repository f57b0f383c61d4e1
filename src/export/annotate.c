/*
 * annotate.c
 *	  A script as "plan --sql" shows it.
 *
 * That is its own text, comments and all, with the parts of each online step in the place
 * of that step's statements.
 */
#include "postgres.h"

#include "lib/stringinfo.h"

#include "export/annotate.h"
#include "online/step_list.h"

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

/* Returns where the script's own text goes on. */
static const char *
skip_group(StringInfo text, const PlannedGroup *planned)
{
	const char *rest = planned->last.text.start + planned->last.written_length;

	if (strchr("\r\n", rest[strspn(rest, " \t")]) != NULL)
		return rest;
	appendStringInfoChar(text, '\n');
	return rest + strspn(rest, " \t");
}

/* NULL if the task has no text */
char *
annotate_script(const Task *task, const List *planned_groups)
{
	const char *rest = task->script.text;
	int committed = 0;
	StringInfoData text;
	StepList list;
	Step step;

	if (rest == NULL || planned_groups == NIL)
		return unconstify(char *, rest);
	initStringInfo(&text);
	list = step_list_open(task, planned_groups, false);
	while (step_list_next(&list, &step))
	{
		const PlannedGroup *planned = list.planned;
		bool is_refused = planned != NULL && planned->reason != NULL &&
						  planned->refused.number == step.statement.number;

		if (planned == NULL || (step.kind != STEP_ONLINE && !is_refused))
			continue;
		appendBinaryStringInfo(&text, rest, (int) (step.statement.text.start - rest));
		rest = step.statement.text.start;
		if (is_refused)
			add_comment(&text, "refused: ", planned->reason);
		else
		{
			add_parts(&text, planned, committed);
			committed = planned->last.number;
			rest = skip_group(&text, planned);
		}
	}
	step_list_close(&list);
	appendStringInfoString(&text, rest);
	return text.data;
}
