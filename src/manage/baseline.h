/*
 * baseline.h
 *	  Recording migrations that are taken to have run already.
 */
#ifndef MIGRATOR_BASELINE_H
#define MIGRATOR_BASELINE_H

#include "plan/graph.h"

extern void baseline_require_no_history(const Namespace *ns);
extern int baseline_record(const char *ns, const char *serial, List *const *names,
						   const char *schema);
extern void baseline_mark(const char *ns, const char *key, bool applied,
						  const char *schema);

#endif /* MIGRATOR_BASELINE_H */
