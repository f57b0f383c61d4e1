/*
 * attach.h
 *	  Making a table ready to become a partition.
 */
#ifndef MIGRATOR_ATTACH_H
#define MIGRATOR_ATTACH_H

#include "online/job.h"

extern bool attach_prepare(Job *job, const PartitionBoundSpec *bound, const char *sql,
						   bool is_default);

#endif /* MIGRATOR_ATTACH_H */
