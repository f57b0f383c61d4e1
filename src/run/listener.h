/*
 * listener.h
 *	  How a higher layer takes part in every run.
 */
#ifndef MIGRATOR_LISTENER_H
#define MIGRATOR_LISTENER_H

#include "run/run.h"

/* Any callback may be NULL. */
typedef struct Listener
{
	/* Before the first statement; groups is a list of lists of Task *. */
	void (*planned)(Run *run, List *groups);
} Listener;

extern void listener_add(const Listener *listener);
extern void listener_planned(Run *run, List *groups);

#endif /* MIGRATOR_LISTENER_H */
