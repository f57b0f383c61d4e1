/*
 * plan.h
 *	  From what a caller asks for to a list of steps.
 */
#ifndef MIGRATOR_PLAN_H
#define MIGRATOR_PLAN_H

#include "plan/graph.h"
#include "plan/goal.h"

typedef struct MigrationPlan
{
	Direction direction;
	List *steps; /* of Migration * */
} MigrationPlan;

extern MigrationPlan plan_make(const Graph *graph, const Request *request);

#endif /* MIGRATOR_PLAN_H */
