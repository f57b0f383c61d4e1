/*
 * tenant.h
 *	  Applying or undoing a template's migrations in one schema.
 */
#ifndef MIGRATOR_TENANT_H
#define MIGRATOR_TENANT_H

#include "plan/plan.h"
#include "run/run_state.h"

extern const Namespace *tenant_find_template(const Graph *graph, const char *ns);
extern void tenant_require_known(const char *ns, const char *schema);
extern int tenant_execute(Run *run, const Graph *graph, const Request *request);
extern int tenant_run(Run *run, const Request *request, const char *schema);

#endif /* MIGRATOR_TENANT_H */
