/*
 * index.h
 *	  Building indexes concurrently, by themselves or for keys.
 */
#ifndef MIGRATOR_INDEX_H
#define MIGRATOR_INDEX_H

#include "online/job.h"
#include "syntax/tokens.h"

/* An index, apart from its name and table */
typedef struct IndexShape
{
	bool is_unique;
	char constraint_kind; /* as in pg_constraint, or zero */
	List *columns; /* the names that its own is made of */
	const char *definition; /* what follows the table in CREATE INDEX */
	const char *canonical; /* that as the server prints it, or NULL if we cannot tell */
	const char *timing; /* a constraint's DEFERRABLE and so on, after a space */
} IndexShape;

extern char *index_definition_of(Oid index);
extern void index_make(Job *job, const IndexShape *shape, const char *statement);
extern void index_for_attachment(Job *job, const IndexShape *shape);
extern void index_for_statement(Job *job, const TokenList *tokens,
								const IndexStmt *index);
extern bool index_for_reindex(Job *job, const TokenList *tokens,
							  const ReindexStmt *reindex, List *targets);

#endif /* MIGRATOR_INDEX_H */
