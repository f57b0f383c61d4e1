/*
 * holders.h
 *	  Questions to the server's lock table.
 */
#ifndef MIGRATOR_HOLDERS_H
#define MIGRATOR_HOLDERS_H

#include "nodes/pg_list.h"
#include "storage/lock.h"

extern List *holders_of(const LOCKTAG *tag, LOCKMODE wanted);
extern char *holders_describe(List *pids);
extern bool holders_wait_for_us(List *pids);
extern bool holders_have_queue(void);
extern List *holders_own_relations(LOCKMODE weakest);
extern bool holders_relation_is_new(Oid relid);

#endif /* MIGRATOR_HOLDERS_H */
