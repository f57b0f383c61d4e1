/*
 * readers.h
 *	  The transactions that a swap would show the wrong rows.
 */
#ifndef MIGRATOR_REWRITE_READERS_H
#define MIGRATOR_REWRITE_READERS_H

#include "datatype/timestamp.h"

extern int readers_find(TimestampTz caught_up_at);
extern void readers_admit_none(void);

#endif /* MIGRATOR_REWRITE_READERS_H */
