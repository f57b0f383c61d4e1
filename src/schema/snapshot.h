/*
 * snapshot.h
 *	  Reading the facts of this database.
 */
#ifndef MIGRATOR_SNAPSHOT_H
#define MIGRATOR_SNAPSHOT_H

#include "schema/fact.h"

extern SchemaSnapshot *snapshot_take(bool is_partial, List *namespaces);
extern SchemaSnapshot *snapshot_of_new_database(const SchemaSnapshot *like);

#endif /* MIGRATOR_SNAPSHOT_H */
