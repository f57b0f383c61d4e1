/*
 * drift.h
 *	  Turning the watch on and off, and comparing the schema with the expected one.
 */
#ifndef MIGRATOR_DRIFT_H
#define MIGRATOR_DRIFT_H

#include "schema/objects.h"

typedef enum WatchMode
{
	WATCH_OFF,
	WATCH_LOG,
	WATCH_REFUSE
} WatchMode;

/* By WatchMode, and then NULL */
extern const char *const drift_mode_names[];

typedef struct Drift
{
	Difference difference; /* from the expected schema to the actual one */
	const char *changed_by; /* NULL if it is not known */
	TimestampTz changed_at;
} Drift;

extern WatchMode drift_mode(void);
extern void drift_watch(WatchMode mode);
extern void drift_widen(void);
extern List *drift_list(void);
extern int drift_accept(void);

#endif /* MIGRATOR_DRIFT_H */
