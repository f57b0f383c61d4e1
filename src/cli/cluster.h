/*
 * cluster.h
 *	  A private PostgreSQL server that lasts as long as a pipe is open.
 */
#ifndef MIGRATOR_CLI_CLUSTER_H
#define MIGRATOR_CLI_CLUSTER_H

#include "text.h"

extern Strings cluster_find_bindirs(void);
extern int cluster_version(const char *bindir);
extern const char *cluster_start(const char *bindir, const char *superuser,
								 const Strings *settings, const char **conninfo);
extern void cluster_remove(void);

#endif /* MIGRATOR_CLI_CLUSTER_H */
