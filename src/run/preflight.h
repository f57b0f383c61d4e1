/*
 * preflight.h
 *	  From a plan to tasks, refusing all that can be refused before the first statement.
 */
#ifndef MIGRATOR_PREFLIGHT_H
#define MIGRATOR_PREFLIGHT_H

#include "catalog/definitions.h"
#include "plan/plan.h"
#include "run/run_state.h"

extern Stored *preflight_fetch(const Migration *migration, Direction direction,
							   const char *tenant);
extern Task *preflight_task(Run *run, const Migration *migration, Direction direction);
extern void preflight_check_undo(const Graph *graph, List *steps, bool of_tenant);
extern List *preflight_groups(Run *run, const Graph *graph, MigrationPlan plan);
extern bool preflight_online(const Run *run, List *groups);
extern void preflight_refuse_non_transactional(const Run *run, const Task *task);
extern void preflight_template(Run *run, const Graph *graph, const Namespace *ns);

#endif /* MIGRATOR_PREFLIGHT_H */
