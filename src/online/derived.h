/*
 * derived.h
 *	  The constraints that the server derives for partitions.
 */
#ifndef MIGRATOR_DERIVED_H
#define MIGRATOR_DERIVED_H

#include "online/job.h"

extern void derived_follow_proof(Job *job, const ModelRelation *table, const char *name);
extern void derived_follow_key(Job *job);

#endif /* MIGRATOR_DERIVED_H */
