/*
 * trial.h
 *	  Running steps for real, in a subtransaction that is always rolled back.
 */
#ifndef MIGRATOR_TRIAL_H
#define MIGRATOR_TRIAL_H

#include "plan/plan.h"
#include "run/run_state.h"

typedef enum FailureKind
{
	FAILURE_FAULT, /* of the migration */
	FAILURE_LOCK, /* somebody else held one for too long */
	FAILURE_LIMIT /* of what one transaction can do; a deploy would not meet it */
} FailureKind;

typedef struct Failure
{
	FailureKind kind;
	int sqlstate;
	const char *message;
	Statement statement; /* its number is 0 if none was running */
} Failure;

typedef struct Trial
{
	Run *run;
	List *tasks; /* of Task *, in the plan's order */
	MemoryContext step_memory;
} Trial;

extern void trial_run(Trial *trial, const Request *request, void (*body)(void *),
					  void *arg);
extern void trial_step(Trial *trial, Task *task);
extern Failure *trial_try(Trial *trial, void (*action)(void *), void *arg, bool keep);

#endif /* MIGRATOR_TRIAL_H */
