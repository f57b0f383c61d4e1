/*
 * lint.h
 *	  Holding pending statements against the rules, without running them.
 */
#ifndef MIGRATOR_LINT_H
#define MIGRATOR_LINT_H

#include "lint/rules.h"
#include "online/planned_group.h"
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

/*
 * Is shown each statement, with the model as it is before that.  Returns true if it has
 * brought the model up to date itself.
 */
typedef bool (*Visitor)(void *arg, Model *model, const Task *task,
						const Statement *statement);

extern bool lint_assume_rows;

extern void lint_set_forecaster(Forecaster forecaster);
extern void lint_visit(List *tasks, const char *tenant, Visitor visitor, void *arg);

/* These return lists of Finding *. */
extern List *lint_tasks(const Run *run, List *tasks, bool judges_text);
extern List *lint_pending(const Request *request);

#endif /* MIGRATOR_LINT_H */
