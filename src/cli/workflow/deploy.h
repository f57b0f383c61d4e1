/*
 * deploy.h
 *	  Loading the folders and applying what is pending.
 */
#ifndef MIGRATOR_CLI_DEPLOY_H
#define MIGRATOR_CLI_DEPLOY_H

#include "report.h"
#include "workflow/load.h"

typedef struct Deploy
{
	/* What the command asks for; all may be left out. */
	const char *undoes; /* the on_divergence with which the first load undoes, or NULL */
	const char *commit_each;
	bool no_adopt;
	bool may_update; /* the extension */
	LoadRows undone; /* by the command itself, to be put back */

	Strings confirmed; /* the labels of what the load may undo */
	Strings scopes; /* the namespaces to deploy; one NULL stands for all */
	Strings targets; /* for each of those, the serial to stop at, or NULL */
} Deploy;

extern bool deploy_confirm(Deploy *up);
extern ExitCode deploy_run(Deploy *up);

#endif /* MIGRATOR_CLI_DEPLOY_H */
