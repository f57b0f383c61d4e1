/*
 * lint.h
 *	  Holding pending statements against the rules, without running them.
 */
#ifndef MIGRATOR_LINT_H
#define MIGRATOR_LINT_H

#include "lint/rules.h"
#include "plan/plan.h"
#include "run/run_state.h"

typedef struct Finding
{
	const Task *task;
	const char *tenant;
	int line;
	const Rule *rule;
	const char *message;
	const char *hint;
} Finding;

extern bool lint_assume_rows;

/* These return lists of Finding *. */
extern List *lint_tasks(const Run *run, List *tasks, bool judges_text);
extern List *lint_pending(const Request *request);

#endif /* MIGRATOR_LINT_H */
