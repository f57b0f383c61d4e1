/*
 * step_list.c
 *	  A pending script as the list of steps that a run would take.
 *
 * A script can be far larger than memory allows its parse trees to be, so the list is
 * read one step at a time.  The executor makes the same steps as it goes.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "online/step_list.h"
#include "syntax/parse.h"

/*
 * "planned_groups" is from planner_plan(), or NIL for no online forms.  A blind list is
 * for a server of which nothing is known, and has each statement's tokens and parse tree.
 */
StepList
step_list_open(const Task *task, const List *planned_groups, bool is_blind)
{
	StepList list = {commits_begin(task, true), script_open(task->script.text, is_blind),
					 planned_groups};

	list.commits.is_blind = is_blind;
	script_assume_strings(list.reader, task->analysis.standard_strings);
	while (list.passed < list_length(planned_groups) &&
		   ((const PlannedGroup *) list_nth(planned_groups, list.passed))->task != task)
		list.passed++;
	return list;
}

static const PlannedGroup *
find_group(StepList *list, int number)
{
	for (; list->passed < list_length(list->planned_groups); list->passed++)
	{
		const PlannedGroup *planned = list_nth(list->planned_groups, list->passed);

		if (planned->task != list->commits.task || number < planned->first.number)
			break;
		if (number <= planned->last.number)
			return planned;
	}
	return NULL;
}

/* A step's tokens last only until the next call. */
bool
step_list_next(StepList *list, Step *step)
{
	Statement statement;

	do
	{
		CHECK_FOR_INTERRUPTS();
		if (!script_next(list->reader, &statement))
			return false;
		list->planned = find_group(list, statement.number);
	} while (list->planned != NULL && list->planned->form != NULL &&
			 statement.number > list->planned->first.number);

	*step = commits_next(&list->commits, &statement,
						 list->commits.is_blind || classify_needs_parse(&statement)
							 ? parse_statement(&statement)
							 : NULL);
	if (list->planned != NULL && list->planned->form != NULL)
		commits_replace(&list->commits, step, list->planned->form);
	return true;
}

void
step_list_close(StepList *list)
{
	script_close(list->reader);
}
