/*
 * task.h
 *	  Running one script, and recording that it ran.
 */
#ifndef MIGRATOR_TASK_H
#define MIGRATOR_TASK_H

#include "run/run_state.h"

extern void task_execute(Run *run, Task *task);

#endif /* MIGRATOR_TASK_H */
