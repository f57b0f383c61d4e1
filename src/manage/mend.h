/*
 * mend.h
 *	  Changing the history without running anything.
 */
#ifndef MIGRATOR_MEND_H
#define MIGRATOR_MEND_H

#include "catalog/partial.h"
#include "plan/graph.h"

extern const Namespace *mend_require_ordinary(const Graph *graph, const char *ns);
extern int mend_forget(const char *ns);
extern int mend_forget_tenant(const char *ns, const char *schema);
extern void mend_drop_partial(const MigrationId *id, const char *tenant);
extern void mend_abandon(const char *ns, const char *key, const char *schema);
extern void mend_set_forward_only(bool enabled);

#endif /* MIGRATOR_MEND_H */
