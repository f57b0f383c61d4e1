/*
 * implied.h
 *	  Renames that are no guess.
 */
#ifndef MIGRATOR_IMPLIED_H
#define MIGRATOR_IMPLIED_H

#include "diff/change.h"

extern List *implied_renames(const Comparison *comparison);

#endif /* MIGRATOR_IMPLIED_H */
