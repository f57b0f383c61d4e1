/*
 * sequence.h
 *	  Putting the steps of a diff in order.
 */
#ifndef MIGRATOR_SEQUENCE_H
#define MIGRATOR_SEQUENCE_H

#include "diff/steps.h"

extern List *sequence_steps(List *steps, List **cycle);

#endif /* MIGRATOR_SEQUENCE_H */
