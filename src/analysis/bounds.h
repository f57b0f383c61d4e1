/*
 * bounds.h
 *	  What a new or a detached partition has the server read.
 */
#ifndef MIGRATOR_BOUNDS_H
#define MIGRATOR_BOUNDS_H

#include "analysis/action.h"

extern bool bounds_defy_proof(const ModelRelation *parent,
							  const PartitionBoundSpec *bound);
extern const char *bounds_check_attach(const Action *action);
extern const char *bounds_check_detach(const Action *action);

#endif /* MIGRATOR_BOUNDS_H */
