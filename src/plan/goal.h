/*
 * goal.h
 *	  What a caller asks the planner for.
 */
#ifndef MIGRATOR_GOAL_H
#define MIGRATOR_GOAL_H

#include "nodes/pg_list.h"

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
	List *only; /* the names of the namespaces that an undo keeps to; NIL for all */
	bool with_dependents; /* it may then undo what is built on those, too */
	bool for_tenant; /* ns is a template, and the graph holds one tenant's state */
	bool by_namespace; /* keep each namespace's steps together */
	bool has_tags; /* choose only migrations with one of tags */
	List *tags;
	List *skip_tags;
} Request;

#endif /* MIGRATOR_GOAL_H */
