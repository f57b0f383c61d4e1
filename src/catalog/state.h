/*
 * state.h
 *	  From the tables to the planner's graph.
 */
#ifndef MIGRATOR_STATE_H
#define MIGRATOR_STATE_H

#include "plan/graph.h"

extern Graph *state_load(const char *ns);
extern void state_load_tenant(const Graph *graph, const Namespace *template_ns,
							  const char *schema);

#endif /* MIGRATOR_STATE_H */
