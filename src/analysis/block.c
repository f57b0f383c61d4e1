/*
 * block.c
 *	  Finding the SQL that a DO block runs.
 *
 * PL/pgSQL shares the server's lexer, so we go by its tokens.  Its own compiler
 * would look up types and tables that are still pending.  Conditions are not
 * evaluated: every branch is taken.
 */
#include "postgres.h"

#include "commands/defrem.h"

#include "analysis/block.h"
#include "analysis/text.h"
#include "syntax/parse.h"
#include "syntax/script.h"
#include "syntax/tokens.h"

typedef struct Block
{
	TokenList tokens; /* up to the next semicolon */
	int at;
	int depth; /* how many ENDs are owed */
	bool declaring;
	List *pieces;
} Block;

static void
add(Block *block, PieceKind kind, const char *text)
{
	BlockPiece *piece = palloc(sizeof(BlockPiece));

	*piece = (BlockPiece){kind, text};
	block->pieces = lappend(block->pieces, piece);
}

static bool
is(const Block *block, int position, const char *words)
{
	return tokens_among(&block->tokens, position, words);
}

/* The first of some words that is outside parentheses, or else the end */
static int
find(const Block *block, int from, const char *words)
{
	int depth = 0;

	for (; from < block->tokens.length; from++)
	{
		if (depth == 0 && is(block, from, words) && !is(block, from - 1, " . "))
			return from;
		depth += is(block, from, " ( [ ") - is(block, from, " ) ] ");
	}
	return block->tokens.length;
}

/* Of an expression, only the queries and the calls matter. */
static void
add_expression(Block *block, int from, int to)
{
	const char *text = tokens_text(&block->tokens, from, to);

	if (strchr(text, '(') != NULL && parse_one(psprintf("SELECT %s", text), NULL) != NULL)
		add(block, PIECE_SQL, psprintf("SELECT %s", text));
}

static void
add_execute(Block *block, int from, int to)
{
	int clause = find(block, from, " into using ");
	int end = Min(to, clause);
	const char *sql = text_of_constant(tokens_text(&block->tokens, from, end));
	ScriptReader *reader;
	Statement statement;

	if (sql == NULL)
	{
		add(block, PIECE_UNREADABLE,
			"lint cannot read the SQL that EXECUTE puts together");
		return;
	}
	reader = script_open(sql, false);
	while (script_next(reader, &statement))
		add(block, PIECE_SQL, pnstrdup(statement.text.start, statement.text.length));
	script_close(reader);
}

/* INTO and its variables are PL/pgSQL's, and are left out. */
static void
add_command(Block *block, int from, int to)
{
	int into = is(block, from, " import ") ? to : find(block, from, " into ");
	int rest;

	while (into < to && is(block, into - 1, " insert merge "))
		into = find(block, into + 1, " into ");
	rest = into + 2 + is(block, into + 1, " strict ");
	while (is(block, rest, " , . "))
		rest += 2;
	add(block, PIECE_SQL,
		psprintf("%s %s", tokens_text(&block->tokens, from, Min(into, to)),
				 tokens_text(&block->tokens, rest, to)));
}

/* What a loop or a cursor goes through */
static void
add_source(Block *block, int from, int to)
{
	if (is(block, from, " execute "))
		add_execute(block, from + 1, to);
	else if (is(block, from, " select with table values insert update delete merge "))
		add_command(block, from, to);
	else
		add_expression(block, from, to);
}

/* Passes one of the things that lead up to a statement, if it is at one. */
static bool
read_leader(Block *block)
{
	int at = block->at;
	int last = at;
	bool is_variable = block->declaring || is(block, at + 1, " := = ");

	if (is_variable && !is(block, at, " << # declare begin "))
		return false;
	if (is(block, at, " << # "))
		last = at + 2;
	else if (is(block, at, " declare begin "))
	{
		block->declaring = is(block, at, " declare ");
		block->depth += !block->declaring;
	}
	else if (is(block, at, " if elsif elseif when while "))
	{
		last = find(block, at, is(block, at, " while ") ? " loop " : " then ");
		add_expression(block, at + 1, last);
	}
	else if (is(block, at, " case "))
	{
		last = find(block, at, " when ") - 1;
		add_expression(block, at + 1, last + 1);
	}
	else if (is(block, at, " for foreach "))
	{
		last = find(block, at, " loop ");
		add_source(block, find(block, at, " in ") + 1, last);
	}
	else if (!is(block, at, " else loop exception "))
		return false;
	block->depth += is(block, at, " if while case for foreach loop ");
	block->at = last + 1;
	return true;
}

static void
read_statement(Block *block)
{
	int at = block->at;
	int end = block->tokens.length;

	if (at >= end)
		return;
	if (block->declaring && is(block, find(block, at, " cursor "), " cursor "))
		add_source(block, find(block, at, " for is ") + 1, end);
	else if (block->declaring || is(block, at + 1, " := = [ . "))
		add_expression(block, find(block, at, " := = default ") + 1, end);
	else if (is(block, at, " end "))
		block->depth--;
	else if (is(block, at, " execute "))
		add_execute(block, at + 1, end);
	else if (is(block, at, " perform "))
		add(block, PIECE_SQL,
			psprintf("SELECT %s", tokens_text(&block->tokens, at + 1, end)));
	else if (is(block, at, " open "))
		add_source(block, find(block, at, " for ") + 1, end);
	else if (is(block, at, " assert "))
		add_expression(block, at + 1, end);
	else if (is(block, at, " raise exit continue "))
		add_expression(block, find(block, at, " , when ") + 1,
					   find(block, at, " using "));
	else if (!is(block, at, " return get null fetch move close "))
		add_command(block, at, end);
}

static void
read_body(Block *block, const char *body)
{
	ScriptReader *reader = script_open(body, true);
	Statement stretch;

	while (script_next(reader, &stretch))
	{
		block->tokens = tokens_of(&stretch);
		block->at = 0;
		while (read_leader(block))
			continue;
		read_statement(block);
	}
	script_close(reader);
	if (block->depth != 0)
		add(block, PIECE_BAD_SYNTAX,
			"the DO block has a missing or extra END, semicolon or quote");
}

/* A list of BlockPiece *, in order */
List *
block_pieces(const DoStmt *statement)
{
	const char *language = "plpgsql";
	const char *body = "";
	Block block = {0};
	ListCell *cell;

	foreach(cell, statement->args)
	{
		DefElem *option = lfirst(cell);

		if (strcmp(option->defname, "as") == 0)
			body = defGetString(option);
		else
			language = defGetString(option);
	}
	if (strcmp(language, "plpgsql") == 0)
		read_body(&block, body);
	else
		add(&block, PIECE_UNREADABLE,
			psprintf("lint cannot read a block in language \"%s\"", language));
	return block.pieces;
}

/* The raw trees of what a statement runs: itself, or for DO those that can be read */
List *
block_statements(Node *statement)
{
	List *waiting = list_make1(statement);
	List *statements = NIL;

	while (waiting != NIL)
	{
		Node *next = linitial(waiting);
		List *inner = NIL;
		ListCell *cell;

		if (!IsA(next, DoStmt))
			statements = lappend(statements, next);
		foreach(cell, IsA(next, DoStmt) ? block_pieces((DoStmt *) next) : NIL)
		{
			const BlockPiece *piece = lfirst(cell);
			Node *node = piece->kind == PIECE_SQL ? parse_one(piece->text, NULL) : NULL;

			if (node != NULL)
				inner = lappend(inner, node);
		}
		waiting = list_concat(inner, list_delete_first(waiting));
	}
	return statements;
}
