/*
 * ripple.h
 *	  Whether ranges of an UPDATE or DELETE end with the rows that one statement would.
 */
#ifndef MIGRATOR_RIPPLE_H
#define MIGRATOR_RIPPLE_H

#include "analysis/model.h"
#include "online/table_facts.h"

/* The first eight are to be set. */
typedef struct Ripple
{
	Model *model;
	Node *statement;
	ModelRelation *table;
	List *key; /* of ModelColumn *: what the ranges are of; NIL if that is unknown */
	List *trusted; /* the names that the author vouches for */
	List *later; /* the raw statements below it in its transaction */
	bool is_due; /* it is about to run, rather than foreseen */
	const TableFacts *tables;

	const char *reason; /* a sentence */
	const char *hint; /* or NULL */
	const char *culprit; /* the name to vouch for, or NULL if that would not help */

	List *writes; /* private to ripple.c */
} Ripple;

extern List *ripple_set_columns(const ModelRelation *table, const Node *statement);
extern bool ripple_finds_obstacle(Ripple *ripple);

#endif /* MIGRATOR_RIPPLE_H */
