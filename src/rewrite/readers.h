/*
 * readers.h
 *	  The transactions that a swap would show the wrong rows.
 */
#ifndef MIGRATOR_REWRITE_READERS_H
#define MIGRATOR_REWRITE_READERS_H

#include "rewrite/status.h"

extern const char *readers_find(const Rewrite *rewrite);
extern void readers_tell_standbys(const Rewrite *rewrite);
extern void readers_guard_commit(void);

#endif /* MIGRATOR_REWRITE_READERS_H */
