/*
 * constraint.h
 *	  Adding constraints so that the old rows are checked under no strong lock.
 */
#ifndef MIGRATOR_CONSTRAINT_H
#define MIGRATOR_CONSTRAINT_H

#include "online/job.h"
#include "syntax/tokens.h"

/* A constraint as it is written in ALTER TABLE */
typedef struct Clause
{
	const TokenList *tokens;
	const Constraint *constraint;
	int from; /* its tokens, with those of its attributes */
	int to;
	const char *new_column; /* if it is a part of that one's definition */
	bool is_deferrable;
	bool is_deferred;
} Clause;

extern Part *constraint_prove(Job *job, const char *stem, const char *condition);
extern void constraint_require(Job *job, const char *column);
extern bool constraint_for_clause(Job *job, const Clause *clause, List *unproved);
extern const char *constraint_timing(bool is_deferrable, bool is_deferred);
extern bool constraint_on_partitions(Job *job, const char *name, const char *definition,
									 List *columns, List **brief);

#endif /* MIGRATOR_CONSTRAINT_H */
