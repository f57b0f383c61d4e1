/*
 * step_list.h
 *	  A pending script as the list of steps that a run would take.
 */
#ifndef MIGRATOR_STEP_LIST_H
#define MIGRATOR_STEP_LIST_H

#include "analysis/commits.h"
#include "online/planned_group.h"

typedef struct StepList
{
	Commits commits;
	ScriptReader *reader;
	const List *planned_groups;
	int passed; /* how many of those are behind us */

	/* That of the latest step, if the planner has said anything of it; or NULL */
	const PlannedGroup *planned;
} StepList;

extern StepList step_list_open(const Task *task, const List *planned_groups,
							   bool is_blind);
extern bool step_list_next(StepList *list, Step *step);
extern void step_list_close(StepList *list);

#endif /* MIGRATOR_STEP_LIST_H */
