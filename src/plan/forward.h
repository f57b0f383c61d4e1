/*
 * forward.h
 *	  Choosing the migrations to apply.
 */
#ifndef MIGRATOR_FORWARD_H
#define MIGRATOR_FORWARD_H

#include "plan/graph.h"
#include "plan/goal.h"

extern List *forward_plan(const Graph *graph, const Request *request, const Namespace *ns,
						  Migration *target);

#endif /* MIGRATOR_FORWARD_H */
