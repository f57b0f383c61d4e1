/*
 * backward.h
 *	  Choosing the migrations to undo.
 */
#ifndef MIGRATOR_BACKWARD_H
#define MIGRATOR_BACKWARD_H

#include "plan/goal.h"
#include "plan/graph.h"

extern List *backward_plan(const Graph *graph, const Request *request,
						   const Namespace *ns, const Migration *target, List *only);
extern List *backward_with_dependents(const Graph *graph, List *versioned,
									  List *repeatables);

#endif /* MIGRATOR_BACKWARD_H */
