/*
 * shadow.h
 *	  The copy of a table, and the other objects that a rewrite needs.
 */
#ifndef MIGRATOR_REWRITE_SHADOW_H
#define MIGRATOR_REWRITE_SHADOW_H

#include "rewrite/shape.h"

typedef struct Shadow
{
	Oid schema; /* InvalidOid if there is none */
	Oid copy; /* any of these may be missing too */
	Oid log;
	Oid map;
} Shadow;

extern Shadow shadow_create(const char *name, Oid table, const Shape *shape);
extern Shadow shadow_find(const char *name);
extern uint64 shadow_fingerprint(const Shadow *shadow, const Original *original);
extern void shadow_drop(const Shadow *shadow);

#endif /* MIGRATOR_REWRITE_SHADOW_H */
