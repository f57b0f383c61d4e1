/*
 * step.h
 *	  Running one script, and recording that it ran.
 */
#ifndef MIGRATOR_STEP_H
#define MIGRATOR_STEP_H

#include "run/run.h"

extern void step_execute(Run *run, Task *task);

#endif /* MIGRATOR_STEP_H */
