/*
 * snapshot.h
 *	  Reading the facts of this database.
 */
#ifndef MIGRATOR_SNAPSHOT_H
#define MIGRATOR_SNAPSHOT_H

#include "schema/fact.h"

typedef struct SnapshotPair
{
	SchemaSnapshot *before;
	SchemaSnapshot *after;
	bool is_whole;
} SnapshotPair;

extern void snapshot_mark(void);
extern bool snapshot_has_own_mark(void);
extern SnapshotPair snapshot_since_mark(bool is_whole, List *wanted);
extern SchemaSnapshot *snapshot_take(bool is_partial, List *namespaces);
extern SchemaSnapshot *snapshot_of_new_database(const SchemaSnapshot *like);

#endif /* MIGRATOR_SNAPSHOT_H */
