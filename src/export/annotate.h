/*
 * annotate.h
 *	  A script as "plan --sql" shows it.
 */
#ifndef MIGRATOR_ANNOTATE_H
#define MIGRATOR_ANNOTATE_H

#include "analysis/task.h"

extern char *annotate_script(const Task *task, const List *planned_groups);

#endif /* MIGRATOR_ANNOTATE_H */
