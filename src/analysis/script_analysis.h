/*
 * script_analysis.h
 *	  Reading a script before it runs.
 */
#ifndef MIGRATOR_SCRIPT_ANALYSIS_H
#define MIGRATOR_SCRIPT_ANALYSIS_H

#include "analysis/task.h"

extern void script_analyse(Task *task, const char *tenant);

#endif /* MIGRATOR_SCRIPT_ANALYSIS_H */
