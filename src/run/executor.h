/*
 * executor.h
 *	  Carrying out a plan.
 */
#ifndef MIGRATOR_EXECUTOR_H
#define MIGRATOR_EXECUTOR_H

#include "plan/plan.h"
#include "run/run_state.h"

extern int executor_run(Run *run, const Graph *graph, MigrationPlan plan);

#endif /* MIGRATOR_EXECUTOR_H */
