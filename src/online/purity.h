/*
 * purity.h
 *	  Whether code that a batch runs gives the same in each range as in one statement.
 */
#ifndef MIGRATOR_PURITY_H
#define MIGRATOR_PURITY_H

#include "analysis/reaction.h"

/* One look at some code.  Set the first three, and leave the rest zero. */
typedef struct Inquiry
{
	Model *model;
	List *changed; /* of ModelRelation *: the tables that it must not read */
	List *trusted; /* the names that the author vouches for */

	/* What was found */
	const char *deed; /* such as "may change rows" */
	const char *culprit; /* the function or table to vouch for, if that would help */
	const char *culprit_kind;
	const ModelRelation *read; /* if the deed is to read a changed table, that one */
	List *assigned; /* the columns that a trigger may set; "*" is any */

	/* Private to purity.c */
	const RangeVar *target;
	const char *view; /* the outermost that we are in */
	List *open; /* the names of the functions that we are in */
	List *entered; /* and their definitions */
	List *checks; /* of domains, that we are in */
	bool is_once; /* a plain statement might evaluate this once for all rows */
	bool is_immutable; /* it says so, and is believed unless it names a changed table */
	bool is_trigger;
} Inquiry;

/* Each returns true if it finds a deed. */
extern bool purity_check_statement(Inquiry *inquiry, Node *statement);
extern bool purity_check_stored(Inquiry *inquiry, Node *expression);
extern bool purity_check_trigger(Inquiry *inquiry, const Reaction *trigger);

#endif /* MIGRATOR_PURITY_H */
