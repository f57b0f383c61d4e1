/*
 * routines.h
 *	  The parts of an online form that SQL cannot state.
 */
#ifndef MIGRATOR_ROUTINES_H
#define MIGRATOR_ROUTINES_H

#include "script/part_call.h"

typedef struct PartRoutine
{
	const char *name;

	/*
	 * Called in one transaction after another until it returns true, with memory that
	 * lasts for the call.  It must not commit.
	 */
	bool (*step)(PartCall *call);

	/* Or NULL.  Removes what Part.undo cannot, if the part has committed anything. */
	void (*undo)(const Part *part);
} PartRoutine;

extern const PartRoutine *routines_find(const char *name);

#endif /* MIGRATOR_ROUTINES_H */
