/*
 * forecast.h
 *	  What lint is told of statements that will not run as they are written.
 */
#ifndef MIGRATOR_FORECAST_H
#define MIGRATOR_FORECAST_H

#include "catalog/form.h"
#include "run/run_state.h"

/* For one statement, or for several that must commit together */
typedef struct Forecast
{
	const Task *task;
	Statement first;
	Statement last;
	Form *form; /* what runs in their place, or NULL */
	List *handled; /* the numbers of those that will block nobody for long */
	List *postponed; /* and of those that take no lock until the others have committed */

	/* If they cannot run at all */
	Statement refused;
	bool is_batch;
	const char *reason; /* a sentence, or NULL */
	const char *hint;
} Forecast;

/* Returns a list of Forecast *, in order. */
typedef List *(*Forecaster)(List *tasks, const char *tenant, bool assumes_rows);

#endif /* MIGRATOR_FORECAST_H */
