/*
 * halves.h
 *	  Leaving out the undo of a migration that is ignored.
 */
#ifndef MIGRATOR_HALVES_H
#define MIGRATOR_HALVES_H

#include "source/file.h"

extern bool halves_may_be_up(const char *name);
extern List *halves_drop_orphans(List *kept, List *ignored);

#endif /* MIGRATOR_HALVES_H */
