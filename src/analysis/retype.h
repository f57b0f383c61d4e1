/*
 * retype.h
 *	  What a change of type reads a table for.
 */
#ifndef MIGRATOR_RETYPE_H
#define MIGRATOR_RETYPE_H

#include "analysis/action.h"

/* Each takes an action that is an ALTER COLUMN TYPE. */
extern bool retype_rewrites(const Action *action);
extern const char *retype_other_work(const Action *action);
extern List *retype_referring_tables(const Action *action);

#endif /* MIGRATOR_RETYPE_H */
