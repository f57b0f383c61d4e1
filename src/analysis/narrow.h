/*
 * narrow.h
 *	  Whether a query gets by with a few of a table's rows.
 */
#ifndef MIGRATOR_NARROW_H
#define MIGRATOR_NARROW_H

#include "nodes/parsenodes.h"

#include "analysis/relation.h"

/* One query, without its subqueries */
typedef struct Level
{
	List *conditions; /* raw; any may be NULL */
	const SelectStmt *select; /* NULL if it changes rows */
	bool wants_one_row; /* it is under EXISTS */
	List *tables; /* private to narrow.c */
} Level;

extern void narrow_add_table(Level *level, const char *alias, ModelRelation *relation);
extern List *narrow_read_in_full(Level *level);

#endif /* MIGRATOR_NARROW_H */
