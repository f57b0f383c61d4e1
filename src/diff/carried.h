/*
 * carried.h
 *	  What the server carries through a change of a column's type.
 */
#ifndef MIGRATOR_CARRIED_H
#define MIGRATOR_CARRIED_H

#include "diff/change.h"

extern bool carried_survives(const Change *change);
extern bool carried_becomes(const Change *change, const char *attribute);

#endif /* MIGRATOR_CARRIED_H */
