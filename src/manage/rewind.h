/*
 * rewind.h
 *	  Undoing the part of the history that a new set of migrations does not share.
 */
#ifndef MIGRATOR_REWIND_H
#define MIGRATOR_REWIND_H

#include "catalog/journal.h"

typedef struct Rewind
{
	const char *ns;
	List *changes; /* those that are needed, in the order of their migrations */
	bool only_edits; /* go back to the first edited migration, and for nothing else */
	Journal *journal;
	bool dry_run;
} Rewind;

extern List *rewind_history(const Rewind *rewind);

#endif /* MIGRATOR_REWIND_H */
