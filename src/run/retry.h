/*
 * retry.h
 *	  Running a group of steps that succeed or fail together, until they get their locks.
 */
#ifndef MIGRATOR_RETRY_H
#define MIGRATOR_RETRY_H

#include "run/run_state.h"

extern void retry_group(Run *run, List *tasks);

#endif /* MIGRATOR_RETRY_H */
