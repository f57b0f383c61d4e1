/*
 * plan.h
 *	  From what a caller asks for to a list of steps.
 */
#ifndef MIGRATOR_PLAN_H
#define MIGRATOR_PLAN_H

#include "plan/graph.h"

typedef enum Goal
{
	GOAL_LATEST, /* all that is pending, or that up to a target */
	GOAL_TARGET, /* forward to the target, or back to it if it is applied */
	GOAL_ONE, /* the target alone */
	GOAL_BACK_STEPS,
	GOAL_BACK_TO,
	GOAL_BACK_ALL
} Goal;

typedef struct Request
{
	Goal goal;
	const char *ns; /* NULL for all */
	const char *target; /* a serial as the caller wrote it, or NULL */
	int steps;
	bool for_tenant; /* ns is a template, and the graph holds one tenant's state */
	bool by_namespace; /* keep each namespace's steps together */
	bool has_tags; /* choose only migrations with one of tags */
	List *tags;
	List *skip_tags;
} Request;

typedef struct MigrationPlan
{
	Direction direction;
	List *steps; /* of Migration * */
} MigrationPlan;

extern MigrationPlan plan_make(const Graph *graph, const Request *request);

#endif /* MIGRATOR_PLAN_H */
