/*
 * fill.h
 *	  Filling the copy, and keeping it up with the original.
 */
#ifndef MIGRATOR_REWRITE_FILL_H
#define MIGRATOR_REWRITE_FILL_H

#include "online/rewrite/shadow.h"

extern void fill_copy(const Original *original, const Shadow *shadow, Counters *counters);
extern bool fill_next_index(const Shadow *shadow);
extern int64 fill_catch_up(const Original *original, const Shadow *shadow,
						   Counters *counters, int64 most);

#endif /* MIGRATOR_REWRITE_FILL_H */
