/*
 * refusal.h
 *	  The tables and statements that cannot be rewritten by way of a copy.
 */
#ifndef MIGRATOR_REWRITE_REFUSAL_H
#define MIGRATOR_REWRITE_REFUSAL_H

#include "nodes/parsenodes.h"
#include "utils/relcache.h"

typedef struct Refusal
{
	const char *reason; /* a sentence, or NULL if there is none */
	const char *hint;
} Refusal;

#define REFUSAL_PLAIN_HINT \
	"Put \"-- migrator:offline\" above the statement, and run it when the table may be locked."

extern Refusal refusal_find(Relation table, const AlterTableStmt *statement);
extern void refusal_raise(Relation table, Refusal refusal);

#endif /* MIGRATOR_REWRITE_REFUSAL_H */
