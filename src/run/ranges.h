/*
 * ranges.h
 *	  Running a statement over one range of keys after another.
 */
#ifndef MIGRATOR_RANGES_H
#define MIGRATOR_RANGES_H

#include "script/part_call.h"

extern bool ranges_step(PartCall *call);

#endif /* MIGRATOR_RANGES_H */
