/*
 * bystanders.h
 *	  Keeping excluded facts out of a diff, and out of harm's way.
 */
#ifndef MIGRATOR_BYSTANDERS_H
#define MIGRATOR_BYSTANDERS_H

#include "schema/fact.h"

extern List *bystanders_remove(SchemaSnapshot *source, SchemaSnapshot *target);
extern void bystanders_protect(List *anchors, List *statements);

#endif /* MIGRATOR_BYSTANDERS_H */
