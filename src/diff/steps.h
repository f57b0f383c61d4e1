/*
 * steps.h
 *	  The drops and builds of a diff, and what each has to wait for.
 */
#ifndef MIGRATOR_STEPS_H
#define MIGRATOR_STEPS_H

#include "diff/decide.h"

/* A build creates a fact or alters it. */
typedef struct DiffStep
{
	Change *change;
	bool is_drop;
	bool is_stub; /* it leaves a stand-in that needs nothing */
	struct DiffStep *host; /* the step whose statement does this one too, or NULL */
	List *guests; /* of Step *, the reverse of that */
	struct DiffStep *wish; /* one that should be its host, if the order allows */
	List *needs; /* of Step * */
	List *favours; /* of Step *, which had better come first */
	int number;
} DiffStep;

extern List *steps_make(const Comparison *comparison);

static inline Fact *
step_fact(const DiffStep *step)
{
	return step->is_drop ? step->change->old : step->change->new;
}

static inline DiffStep *
step_top(DiffStep *step)
{
	while (step->host != NULL)
		step = step->host;
	return step;
}

#endif /* MIGRATOR_STEPS_H */
