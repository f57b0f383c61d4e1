/*
 * partition.h
 *	  The partitions of a table, and helpers on them that their parent did not take.
 */
#ifndef MIGRATOR_PARTITION_H
#define MIGRATOR_PARTITION_H

#include "online/job.h"

extern bool partition_may_open(const Job *job, Oid relid);
extern List *partition_tree(const Job *job);
extern void partition_drop_if_spare(Job *job, const ModelRelation *leaf, const char *name,
									bool is_constraint);

#endif /* MIGRATOR_PARTITION_H */
