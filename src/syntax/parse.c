/*
 * parse.c
 *	  Parsing SQL that may be wrong.
 *
 * Nothing here raises an error about the text.  A statement that does not parse may never
 * be reached, as when a condition keeps newer syntax from an older server.
 */
#include "postgres.h"

#include "parser/parser.h"

#include "syntax/parse.h"

typedef struct Attempt
{
	const char *sql;
	List *trees;
	const char *fault;
} Attempt;

/* The first mention of a secret in a text; its start is NULL if there is none. */
Span
parse_find_secret(const char *text)
{
	for (const char *at = text; (at = strstr(at, SECRET_PREFIX)) != NULL; at++)
	{
		int length = (int) strcspn(at + 1, "}$'\" \n") + 1;

		if (at[length] == '}')
			return (Span){at, length + 1};
	}
	return (Span){0};
}

/* Overwrites each mention with an identifier of the same length. */
char *
parse_disguise_secrets(char *sql)
{
	for (Span mention = parse_find_secret(sql); mention.start != NULL;
		 mention = parse_find_secret(mention.start))
		memset(sql + (mention.start - sql), '_', mention.length);
	return sql;
}

static void
attempt_parse(void *arg)
{
	MemoryContext caller = CurrentMemoryContext;
	Attempt *attempt = arg;

	PG_TRY();
	{
		attempt->trees = raw_parser(attempt->sql, RAW_PARSE_DEFAULT);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(caller);
		attempt->fault = CopyErrorData()->message;
		PG_RE_THROW();
	}
	PG_END_TRY();
}

/*
 * A list of RawStmt *, or NIL.  "fault", unless it is NULL, gets the parser's complaint
 * or NULL.  A secret that is mentioned outside quotes is read as a name.
 */
List *
parse_all(const char *sql, const char **fault)
{
	Attempt attempt = {sql};

	if (!script_try_syntax(attempt_parse, &attempt) &&
		parse_find_secret(sql).start != NULL)
	{
		attempt = (Attempt){parse_disguise_secrets(pstrdup(sql))};
		(void) script_try_syntax(attempt_parse, &attempt);
	}
	if (fault != NULL)
		*fault = attempt.fault;
	return attempt.trees;
}

/* The raw tree of a text that is one statement, or NULL */
Node *
parse_one(const char *sql, const char **fault)
{
	List *trees = parse_all(sql, fault);

	return list_length(trees) == 1 ? linitial_node(RawStmt, trees)->stmt : NULL;
}

Node *
parse_statement(const Statement *statement)
{
	return parse_one(pnstrdup(statement->text.start, statement->text.length), NULL);
}
