/*
 * settle.h
 *	  Bringing the expected schema up to date with a run, and with nothing else.
 */
#ifndef MIGRATOR_SETTLE_H
#define MIGRATOR_SETTLE_H

#include "run/run.h"

extern void settle_before_change(Run *run);
extern void settle_after_run(Run *run);

#endif /* MIGRATOR_SETTLE_H */
