/*
 * diverge.h
 *	  Telling a caller that its migrations are not the ones in the history.
 */
#ifndef MIGRATOR_DIVERGE_H
#define MIGRATOR_DIVERGE_H

#include "plan/graph.h"

extern List *diverge_applied(const char *ns);
extern void diverge_refuse_ahead(const char *ns, int position, List *ids);
extern void diverge_refuse_at(int position, List *unknown, const char *given);
extern int diverge_verify(const char *ns, List *names);

#endif /* MIGRATOR_DIVERGE_H */
