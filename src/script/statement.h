/*
 * statement.h
 *	  Handing one statement to the server.
 */
#ifndef MIGRATOR_STATEMENT_H
#define MIGRATOR_STATEMENT_H

#include "nodes/params.h"
#include "nodes/parsenodes.h"

#include "syntax/script.h"

typedef struct Parsed
{
	char *sql;
	RawStmt *tree;
	Span rows; /* of COPY FROM stdin */
	int timeout; /* in milliseconds, or 0 */
	ParamListInfo parameters; /* for a query of our own making, or NULL */
} Parsed;

extern Parsed statement_parse(Span text);
extern void statement_replace_concurrently(const Parsed *parsed, const char *word);
extern uint64 statement_execute(const Parsed *parsed, bool top_level);
extern bool statement_test_condition(const char *sql);
extern void statement_execute_all(const char *sql);

#endif /* MIGRATOR_STATEMENT_H */
