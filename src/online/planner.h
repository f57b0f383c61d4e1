/*
 * planner.h
 *	  From statements to the steps that run in their place.
 */
#ifndef MIGRATOR_PLANNER_H
#define MIGRATOR_PLANNER_H

#include "analysis/commits.h"
#include "online/planned_group.h"
#include "online/table_facts.h"

/* For one attempt at a script, which asks just before each statement */
typedef struct ScriptPlanner ScriptPlanner;

extern ScriptPlanner *planner_begin(const Task *task);
extern OnlineForm *planner_form(ScriptPlanner *planner, const Statement *statement,
								const TableFacts *tables);

/* For scripts that are still pending */
extern bool planner_is_needed(const List *tasks);
extern List *planner_plan(List *tasks, const char *tenant, bool assumes_rows,
						  const TableFacts *tables);
extern void planner_refuse(const PlannedGroup *planned);

#endif /* MIGRATOR_PLANNER_H */
