/*
 * derived.h
 *	  The constraints that the server derives from a foreign key to a partitioned table.
 */
#ifndef MIGRATOR_DERIVED_H
#define MIGRATOR_DERIVED_H

#include "online/job.h"

extern void derived_follow_proof(Job *job, const ModelRelation *table, const char *name);
extern void derived_install(void);

#endif /* MIGRATOR_DERIVED_H */
