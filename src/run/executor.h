/*
 * execute.h
 *	  Carrying out a plan.
 */
#ifndef MIGRATOR_EXECUTE_H
#define MIGRATOR_EXECUTE_H

#include "plan/plan.h"
#include "run/run.h"

extern int execute_plan(Run *run, const Graph *graph, MigrationPlan plan);

#endif /* MIGRATOR_EXECUTE_H */
