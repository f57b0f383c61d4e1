/*
 * backward.h
 *	  Choosing the migrations to undo.
 */
#ifndef MIGRATOR_BACKWARD_H
#define MIGRATOR_BACKWARD_H

#include "plan/graph.h"

extern List *backward_steps(const Graph *graph, const Namespace *tenant_ns, int steps);
extern List *backward_to(const Graph *graph, const Namespace *ns,
						 const Migration *target);
extern List *backward_from(const Graph *graph, int64 first_order, List *repeatables);
extern List *backward_all(const Graph *graph);

#endif /* MIGRATOR_BACKWARD_H */
