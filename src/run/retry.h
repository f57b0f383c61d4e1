/*
 * attempt.h
 *	  Running a group of steps that succeed or fail together, until they get their locks.
 */
#ifndef MIGRATOR_ATTEMPT_H
#define MIGRATOR_ATTEMPT_H

#include "run/run.h"

extern void attempt_group(Run *run, List *tasks);

#endif /* MIGRATOR_ATTEMPT_H */
