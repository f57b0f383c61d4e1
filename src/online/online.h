/*
 * online.h
 *	  The settings for online forms and batches, and their place in a run.
 */
#ifndef MIGRATOR_ONLINE_H
#define MIGRATOR_ONLINE_H

#include "run/run_state.h"

extern void online_install(void);
extern void online_refuse_run(const Run *run, List *groups);

#endif /* MIGRATOR_ONLINE_H */
