/*
 * unwrap.c
 *	  Seeing through the DO block that stands for ADD CONSTRAINT IF NOT EXISTS.
 *
 * Drizzle has written each foreign key in this way, and people do too:
 *
 *	DO $$ BEGIN ALTER TABLE ...; EXCEPTION WHEN duplicate_object THEN null; END $$
 *
 * Where the table has no constraint of that name, the block does what its statement does.
 */
#include "postgres.h"

#include "commands/defrem.h"

#include "online/unwrap.h"
#include "syntax/parse.h"
#include "syntax/tokens.h"

#define STATEMENTS 3

/* The words end with NULL. */
static bool
consists_of(const TokenList *tokens, const char *const *words)
{
	int count = 0;

	while (words[count] != NULL && tokens_is(tokens, count, words[count]))
		count++;
	return words[count] == NULL && count == tokens->length;
}

static bool
adds_named_constraint(const Node *node)
{
	const AlterTableStmt *alter = (const AlterTableStmt *) node;
	const AlterTableCmd *command;
	const Constraint *constraint;

	if (node == NULL || !IsA(node, AlterTableStmt) || list_length(alter->cmds) != 1)
		return false;
	command = linitial(alter->cmds);
	if (command->subtype != AT_AddConstraint)
		return false;
	constraint = castNode(Constraint, command->def);
	return constraint->conname != NULL &&
		   (constraint->contype == CONSTR_FOREIGN || constraint->contype == CONSTR_CHECK);
}

/* The ALTER TABLE in such a block, with its text in *sql; NULL for any other statement */
Node *
unwrap_constraint(const Node *statement, const char **sql)
{
	static const char *const handler[] = {"exception", "when", "duplicate_object",
										  "then",	   "null", NULL};
	static const char *const end[] = {"end", NULL};
	const DoStmt *block = (const DoStmt *) statement;
	List *phrases = NIL;
	ScriptReader *reader;
	Statement inner;
	const TokenList *first;
	Node *node;

	if (!IsA(statement, DoStmt) || list_length(block->args) != 1 ||
		strcmp(linitial_node(DefElem, block->args)->defname, "as") != 0)
		return NULL;
	reader = script_open(defGetString(linitial(block->args)), false);
	while (list_length(phrases) <= STATEMENTS && script_next(reader, &inner))
		phrases =
			lappend(phrases, tokens_read(pnstrdup(inner.text.start, inner.text.length)));
	script_close(reader);
	if (list_length(phrases) != STATEMENTS || !tokens_is(linitial(phrases), 0, "begin") ||
		!consists_of(lsecond(phrases), handler) || !consists_of(lthird(phrases), end))
		return NULL;

	first = linitial(phrases);
	*sql = tokens_text(first, 1, first->length);
	node = parse_one(*sql, NULL);
	return adds_named_constraint(node) ? node : NULL;
}
