/*
 * shape.h
 *	  What a table will be once the statement has run.
 */
#ifndef MIGRATOR_REWRITE_SHAPE_H
#define MIGRATOR_REWRITE_SHAPE_H

#include "access/tupdesc.h"

#include "rewrite/counter.h"
#include "rewrite/original.h"

typedef struct Shape
{
	TupleDesc columns; /* dropped ones too; "generated" only if we are to compute it */
	List *constraints; /* CookedConstraint: the defaults and checks that the rows need */
	List *indexes; /* IndexStmt */
	Datum options; /* or 0 */
	Datum toast_options;
	Counters counters;
} Shape;

extern Shape *shape_foresee(const List *originals);
extern IndexStmt *shape_of_index(Oid index, int columns);

#endif /* MIGRATOR_REWRITE_SHAPE_H */
