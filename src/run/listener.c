/*
 * listener.c
 *	  How a higher layer takes part in every run.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "run/listener.h"

static List *listeners;

/* To be called when the library is loaded */
void
listener_add(const Listener *listener)
{
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

	listeners = lappend(listeners, (void *) listener);
	MemoryContextSwitchTo(caller);
}

void
listener_planned(Run *run, List *groups)
{
	ListCell *cell;

	foreach(cell, listeners)
	{
		const Listener *listener = lfirst(cell);

		if (listener->planned != NULL)
			listener->planned(run, groups);
	}
}

void
listener_script(Run *run, const Task *task, bool has_run)
{
	ListCell *cell;

	foreach(cell, listeners)
	{
		const Listener *listener = lfirst(cell);

		if (listener->script != NULL)
			listener->script(run, task, has_run);
	}
}

static void
tell(Run *run, bool finished)
{
	ListCell *cell;

	foreach(cell, listeners)
	{
		const Listener *listener = lfirst(cell);
		void (*callback)(Run *) = finished ? listener->finished : listener->changing;

		if (callback != NULL)
			callback(run);
	}
}

void
listener_changing(Run *run)
{
	tell(run, false);
}

void
listener_finished(Run *run)
{
	tell(run, true);
}
