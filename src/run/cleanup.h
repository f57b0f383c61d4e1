/*
 * cleanup.h
 *	  How a procedure ends, well or badly.
 */
#ifndef MIGRATOR_CLEANUP_H
#define MIGRATOR_CLEANUP_H

#include "run/run_state.h"

extern void cleanup_log_failure(Run *run, ErrorData *error);
extern void cleanup_after(Run *run, void (*body)(void *), void *arg);

#endif /* MIGRATOR_CLEANUP_H */
