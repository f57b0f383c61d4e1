/*
 * lookup.h
 *	  Finding the migration that a serial, a name or a dependency means.
 */
#ifndef MIGRATOR_LOOKUP_H
#define MIGRATOR_LOOKUP_H

#include "plan/graph.h"

extern Migration *lookup_serial(const Graph *graph, Namespace *ns, const char *serial);
extern Migration *lookup_require_serial(const Graph *graph, const char *ns,
										const char *serial);
extern Migration *lookup_id(const Graph *graph, const MigrationId *id);
extern Migration *lookup_require_key(const Graph *graph, const char *ns, const char *key);
extern Migration *lookup_dependency(const Graph *graph, const Migration *dependent,
									const char *text, bool missing_ok);

#endif /* MIGRATOR_LOOKUP_H */
