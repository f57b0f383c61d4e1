/*
 * listener.h
 *	  How a higher layer takes part in every run.
 */
#ifndef MIGRATOR_LISTENER_H
#define MIGRATOR_LISTENER_H

#include "run/run_state.h"

/* Any callback may be NULL. */
typedef struct Listener
{
	/* Before the first statement; groups is a list of lists of Task *. */
	void (*planned)(Run *run, List *groups);

	/* Before a change to the schema; one run can say so many times. */
	void (*changing)(Run *run);

	/* Before each attempt at a script, and once it has run but is not yet recorded */
	void (*script)(Run *run, const Task *task, bool has_run);

	/* After the last change, or the error that ended a procedure. */
	void (*finished)(Run *run);
} Listener;

extern void listener_add(const Listener *listener);
extern void listener_planned(Run *run, List *groups);
extern void listener_changing(Run *run);
extern void listener_script(Run *run, const Task *task, bool has_run);
extern void listener_finished(Run *run);

#endif /* MIGRATOR_LISTENER_H */
