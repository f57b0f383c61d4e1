/*
 * block.c
 *	  Finding the SQL commands that are written out in a DO block.
 *
 * Generated migrations often wrap a command in one, to make it safe to repeat.
 * PL/pgSQL shares the server's lexer, and a command in it follows a semicolon
 * or one of a few words.  Conditions are not evaluated: every branch is taken.
 */
#include "postgres.h"

#include "commands/defrem.h"

#include "inspect/lint/block.h"
#include "run/survey.h"

/* NULL unless it is PL/pgSQL */
static const char *
find_body(const DoStmt *block)
{
	const char *body = NULL;
	ListCell *cell;

	foreach(cell, block->args)
	{
		DefElem *option = lfirst(cell);

		if (strcmp(option->defname, "as") == 0)
			body = defGetString(option);
		else if (strcmp(defGetString(option), "plpgsql") != 0)
			return NULL;
	}
	return body;
}

static bool
is_among(const Span *token, const char *const *words)
{
	for (; *words != NULL; words++)
	{
		if (script_starts_with(*token, *words))
			return true;
	}
	return false;
}

/* The command at the end of a stretch between semicolons, or NULL */
static Node *
find_command(Statement stretch)
{
	static const char *const leaders[] = {"begin", "then", "else", "loop", NULL};
	static const char *const commands[] = {"alter",	  "cluster",  "create", "delete",
										   "drop",	  "lock",	  "merge",	"refresh",
										   "reindex", "truncate", "update", NULL};
	const char *end = stretch.text.start + stretch.text.length;
	bool may_start = true;
	ListCell *cell;

	foreach(cell, stretch.tokens)
	{
		const Span *token = lfirst(cell);

		if (may_start && is_among(token, commands))
		{
			stretch.text = (Span){token->start, (int) (end - token->start)};
			return survey_try_parse(&stretch);
		}
		may_start = is_among(token, leaders);
	}
	return NULL;
}

/* Their raw parse trees, in order */
List *
block_statements(const DoStmt *block)
{
	const char *body = find_body(block);
	List *nodes = NIL;
	ScriptReader *reader;
	Statement stretch;

	if (body == NULL)
		return NIL;
	reader = script_open(body, true);
	while (script_next(reader, &stretch))
	{
		Node *node = find_command(stretch);

		if (node != NULL)
			nodes = lappend(nodes, node);
	}
	script_close(reader);
	return nodes;
}
