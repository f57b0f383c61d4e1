/*
 * rollout.h
 *	  Deploying a template to many tenants.
 */
#ifndef MIGRATOR_ROLLOUT_H
#define MIGRATOR_ROLLOUT_H

#include "run/run_state.h"

typedef struct Rollout
{
	const char *ns;
	bool all_known; /* rather than "schemas" */
	List *schemas;
	bool keep_going;
} Rollout;

extern int rollout_run(Run *run, const Rollout *rollout);

#endif /* MIGRATOR_ROLLOUT_H */
