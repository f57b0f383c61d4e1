/*
 * place.h
 *	  Saying where in a migration an error happened.
 */
#ifndef MIGRATOR_PLACE_H
#define MIGRATOR_PLACE_H

#include "run/run_state.h"

typedef struct Place
{
	const Task *task;
	const char *tenant;
	const Statement *statement; /* NULL outside any */
	const char *stage; /* then what we are doing, or NULL */
	ErrorContextCallback callback;
} Place;

extern void place_enter(Place *place, const Task *task, const char *tenant);
extern void place_leave(const Place *place);
extern int place_line(const Task *task, const Statement *statement);
extern void place_define_setting(void);

#endif /* MIGRATOR_PLACE_H */
