/*
 * rewind.h
 *	  Undoing the part of the history that a new set of migrations does not share.
 */
#ifndef MIGRATOR_REWIND_H
#define MIGRATOR_REWIND_H

#include "catalog/journal.h"

extern List *rewind_history(const char *ns, List *changes, Journal *journal,
							bool dry_run);

#endif /* MIGRATOR_REWIND_H */
