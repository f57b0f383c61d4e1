/*
 * lockset.h
 *	  Locking several tables, in whichever order the application writes to them.
 */
#ifndef MIGRATOR_LOCKSET_H
#define MIGRATOR_LOCKSET_H

#include "nodes/pg_list.h"
#include "storage/lockdefs.h"

/* A set is a List, and starts as NIL. */
extern List *lockset_add(List *set, Oid relid, LOCKMODE mode);
extern void lockset_acquire(List *set, bool is_patient);

#endif /* MIGRATOR_LOCKSET_H */
