/*
 * rehearse.h
 *	  Running a plan to see what each statement does, and rolling it back.
 */
#ifndef MIGRATOR_REHEARSE_H
#define MIGRATOR_REHEARSE_H

#include "plan/plan.h"
#include "run/run_state.h"
#include "trial/footprint.h"

typedef struct Observation
{
	const Task *task;
	int line; /* 0 if this is about the migration as a whole */
	const char *statement; /* then NULL */
	bool measured; /* the next four are set */
	int64 duration; /* in microseconds */
	uint64 rows;
	Footprint footprint;
	Blocks migration_blocks; /* with the locks that its migration took before it */
	const char *error;
	int sqlstate;
	const char *note;
} Observation;

typedef void (*ObservationSink)(void *arg, const Observation *observation);

extern void rehearse_plan(const Request *request, ObservationSink sink, void *arg);

#endif /* MIGRATOR_REHEARSE_H */
