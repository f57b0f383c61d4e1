/*
 * pass.h
 *	  What the first copy and each round of catching up have open.
 */
#ifndef MIGRATOR_REWRITE_PASS_H
#define MIGRATOR_REWRITE_PASS_H

#include "rewrite/convert.h"
#include "rewrite/rowmap.h"
#include "rewrite/status.h"

typedef struct Pass
{
	Relation original;
	Relation copy;
	RowMap *map;
	Snapshot snapshot;
	EState *state;
	Converter *converter;
	TupleTableSlot *old; /* for a row of the original */
} Pass;

extern Pass pass_begin(Rewrite *rewrite);
extern void pass_end(Pass *pass);

#endif /* MIGRATOR_REWRITE_PASS_H */
