/*
 * tokens.c
 *	  A statement's tokens, for cutting its text where the parser has found a clause.
 *
 * The server cannot turn a raw tree back into SQL, and hooks want the text.  So parts are
 * made of the user's own words.  Only a statement that has parsed comes here.
 */
#include "postgres.h"

#include "utils/varlena.h"

#include "syntax/tokens.h"

/* A reader's tokens last only until its next statement. */
List *
tokens_keep(const List *spans)
{
	List *kept = NIL;
	ListCell *cell;

	foreach(cell, spans)
		kept = lappend(kept, memcpy(palloc(sizeof(Span)), lfirst(cell), sizeof(Span)));
	return kept;
}

/* Whether a token is a keyword or a mark of punctuation */
bool
tokens_span_is(Span token, const char *word)
{
	return token.length == (int) strlen(word) &&
		   pg_strncasecmp(token.start, word, token.length) == 0;
}

TokenList *
tokens_read(const char *sql)
{
	ScriptReader *reader = script_open(sql, true);
	TokenList *tokens = palloc0(sizeof(TokenList));
	Statement statement;

	tokens->sql = sql;
	tokens->spans = tokens_keep(script_next(reader, &statement) ? statement.tokens : NIL);
	tokens->length = list_length(tokens->spans);
	script_close(reader);
	return tokens;
}

/* For a reader that keeps tokens, and only until its next statement */
TokenList
tokens_of(const Statement *statement)
{
	return (TokenList){statement->text.start, statement->tokens,
					   list_length(statement->tokens)};
}

/* Empty beyond either end */
Span
tokens_get(const TokenList *tokens, int position)
{
	if (position < 0 || position >= tokens->length)
		return (Span){"", 0};
	return *(const Span *) list_nth(tokens->spans, position);
}

/* It neither starts nor ends with a comment. */
char *
tokens_text(const TokenList *tokens, int from, int to)
{
	Span first = tokens_get(tokens, from);
	Span last = tokens_get(tokens, to - 1);

	return from < to ? pnstrdup(first.start, last.start + last.length - first.start)
					 : pstrdup("");
}

bool
tokens_is(const TokenList *tokens, int position, const char *word)
{
	return tokens_span_is(tokens_get(tokens, position), word);
}

/* The same for some words in lower case, each of which has a space on both sides */
bool
tokens_among(const TokenList *tokens, int position, const char *words)
{
	Span found = tokens_get(tokens, position);
	char word[NAMEDATALEN];

	if (found.length == 0 || found.length + 3 > NAMEDATALEN)
		return false;
	snprintf(word, sizeof(word), " %.*s ", found.length, found.start);
	for (char *c = word; *c != '\0'; c++)
		*c = (char) pg_ascii_tolower((unsigned char) *c);
	return strstr(words, word) != NULL;
}

/* Whether it has two keywords in a row */
bool
tokens_has(const TokenList *tokens, const char *word, const char *next)
{
	for (int i = 0; i < tokens->length; i++)
	{
		if (tokens_is(tokens, i, word) && tokens_is(tokens, i + 1, next))
			return true;
	}
	return false;
}

/* Whether a token is an identifier for a name */
bool
tokens_names(const TokenList *tokens, int position, const char *name)
{
	Span found = tokens_get(tokens, position);
	List *names;

	return SplitIdentifierString(pnstrdup(found.start, found.length), '.', &names) &&
		   list_length(names) == 1 && strcmp(linitial(names), name) == 0;
}

/* Also within a string, which may be code or a regclass */
bool
tokens_mentions(const TokenList *tokens, const char *name)
{
	for (int i = 0; i < tokens->length; i++)
	{
		Span found = tokens_get(tokens, i);
		char last = found.start[found.length - 1];

		if (last == '\'' || last == '$'
				? strcasestr(pnstrdup(found.start, found.length), name) != NULL
				: tokens_names(tokens, i, name))
			return true;
	}
	return false;
}

/* After the token, or after the bracket that closes it */
int
tokens_after_group(const TokenList *tokens, int position)
{
	int depth = 0;

	do
	{
		depth += tokens_is(tokens, position, "(") || tokens_is(tokens, position, "[");
		depth -= tokens_is(tokens, position, ")") || tokens_is(tokens, position, "]");
	} while (++position < tokens->length && depth > 0);
	return position;
}

/* The first such word outside brackets, or "to" */
int
tokens_find(const TokenList *tokens, int from, int to, const char *word)
{
	for (int i = from; i < to; i = tokens_after_group(tokens, i))
	{
		if (tokens_is(tokens, i, word) && !tokens_is(tokens, i - 1, "."))
			return i;
	}
	return to;
}

/* The token at a node's location */
int
tokens_at(const TokenList *tokens, int location)
{
	int position = 0;

	while (position < tokens->length &&
		   tokens_get(tokens, position).start < tokens->sql + location)
		position++;
	return position;
}

/* After a name that may be qualified */
int
tokens_after_name(const TokenList *tokens, int position)
{
	for (;; position++)
	{
		position += tokens_is(tokens, position + 1, "uescape") ? 3 : 1;
		if (!tokens_is(tokens, position, "."))
			return position;
	}
}

/* After the table at a RangeVar's location, which can be written ONLY (t) or t * */
int
tokens_after_table(const TokenList *tokens, int location)
{
	int position = tokens_after_name(tokens, tokens_at(tokens, location));

	return position +
		   (tokens_is(tokens, position, ")") || tokens_is(tokens, position, "*"));
}
