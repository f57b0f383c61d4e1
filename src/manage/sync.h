/*
 * sync.h
 *	  Declaring the complete set of a namespace's migrations.
 */
#ifndef MIGRATOR_SYNC_H
#define MIGRATOR_SYNC_H

#include "plan/graph.h"

typedef enum Divergence
{
	DIVERGENCE_ERROR,
	DIVERGENCE_IGNORE_NEWER,
	DIVERGENCE_ACCEPT_EDITS,
	DIVERGENCE_REWIND
} Divergence;

typedef struct SyncAction
{
	const char *action;
	MigrationId id;
} SyncAction;

extern List *sync_namespace(const char *ns, List *definitions, Divergence divergence,
							bool dry_run);

#endif /* MIGRATOR_SYNC_H */
