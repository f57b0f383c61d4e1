/*
 * planner.h
 *	  Working out the parts of pending scripts without running them.
 */
#ifndef MIGRATOR_PLANNER_H
#define MIGRATOR_PLANNER_H

#include "online/planned_group.h"

extern List *planner_plan(List *tasks, const char *tenant, bool assumes_rows);
extern char *planner_show(const Task *task, List *planned_groups);

#endif /* MIGRATOR_PLANNER_H */
