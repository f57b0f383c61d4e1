/*
 * planned_group.h
 *	  What the planner says of statements that will not run as they are written.
 */
#ifndef MIGRATOR_PLANNED_GROUP_H
#define MIGRATOR_PLANNED_GROUP_H

#include "analysis/task.h"
#include "catalog/form.h"

/* For one statement, or for several that must commit together */
typedef struct PlannedGroup
{
	const Task *task;
	Statement first;
	Statement last;
	OnlineForm *form; /* what runs in their place, or NULL */
	List *handled; /* the numbers of those that will block nobody for long */
	List *postponed; /* and of those that take no lock until the others have committed */

	/* If they cannot run at all */
	Statement refused;
	bool is_batch;
	const char *reason; /* a sentence, or NULL */
	const char *hint;
} PlannedGroup;

#endif /* MIGRATOR_PLANNED_GROUP_H */
