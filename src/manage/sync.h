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
	DIVERGENCE_REWIND,
	DIVERGENCE_REDO
} Divergence;

typedef struct SyncAction
{
	const char *action;
	MigrationId id;
} SyncAction;

typedef struct SyncResult
{
	List *actions; /* a SyncAction for each change */
	bool passed_over; /* as an older set, under ignore_newer */
	const MigrationId *last; /* the set's highest serial, or NULL */
} SyncResult;

extern SyncResult sync_namespace(const char *ns, List *definitions, Divergence divergence,
								 bool dry_run);

#endif /* MIGRATOR_SYNC_H */
