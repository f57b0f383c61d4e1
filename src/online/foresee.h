/*
 * foresee.h
 *	  Working out the parts of pending scripts without running them.
 */
#ifndef MIGRATOR_FORESEE_H
#define MIGRATOR_FORESEE_H

#include "lint/forecast.h"

extern List *foresee_tasks(List *tasks, const char *tenant, bool assumes_rows);
extern char *foresee_script(const Task *task, List *forecasts);

#endif /* MIGRATOR_FORESEE_H */
