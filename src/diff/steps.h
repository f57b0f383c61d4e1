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
	struct DiffStep *container; /* the step whose statement does this one too, or NULL */
	struct DiffStep *preferred_container; /* becomes that, if the order allows */

	/* Lists of DiffStep * */
	List *inlined; /* those whose container this is */
	List *needs; /* those that must come first */
	List *soft_dependencies; /* those that should, unless that makes a cycle */

	int number;
} DiffStep;

extern List *steps_make(const Comparison *comparison);
extern void step_inline(DiffStep *step, DiffStep *container);

static inline Fact *
step_fact(const DiffStep *step)
{
	return step->is_drop ? step->change->old : step->change->new;
}

static inline DiffStep *
step_top(DiffStep *step)
{
	while (step->container != NULL)
		step = step->container;
	return step;
}

#endif /* MIGRATOR_STEPS_H */
