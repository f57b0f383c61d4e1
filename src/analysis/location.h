/*
 * location.h
 *	  Saying where in a migration an error happened.
 */
#ifndef MIGRATOR_LOCATION_H
#define MIGRATOR_LOCATION_H

#include "analysis/task.h"

typedef struct ErrorLocation
{
	const Task *task;
	const char *tenant;
	const Statement *statement; /* NULL outside any */
	const char *stage; /* then what we are doing, or NULL */
	ErrorContextCallback callback;
} ErrorLocation;

extern void location_enter(ErrorLocation *location, const Task *task, const char *tenant);
extern void location_leave(const ErrorLocation *location);
extern int location_line(const Task *task, const Statement *statement);
extern void location_define_setting(void);

#endif /* MIGRATOR_LOCATION_H */
