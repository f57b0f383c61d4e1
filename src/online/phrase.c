/*
 * phrase.c
 *	  A statement's tokens, for cutting its text where the parser has found a clause.
 *
 * The server cannot turn a raw tree back into SQL, and hooks want the text.  So parts are
 * made of the user's own words.  Only a statement that has parsed comes here.
 */
#include "postgres.h"

#include "utils/varlena.h"

#include "online/phrase.h"

Phrase *
phrase_read(const char *sql)
{
	ScriptReader *reader = script_open(sql, true);
	Phrase *phrase = palloc0(sizeof(Phrase));
	Statement statement;
	ListCell *cell;

	phrase->sql = sql;
	foreach(cell, script_next(reader, &statement) ? statement.tokens : NIL)
		phrase->tokens = lappend(
			phrase->tokens, memcpy(palloc(sizeof(Span)), lfirst(cell), sizeof(Span)));
	phrase->length = list_length(phrase->tokens);
	script_close(reader);
	return phrase;
}

/* Empty beyond either end */
static Span
token(const Phrase *phrase, int position)
{
	if (position < 0 || position >= phrase->length)
		return (Span){"", 0};
	return *(const Span *) list_nth(phrase->tokens, position);
}

/* It neither starts nor ends with a comment. */
char *
phrase_text(const Phrase *phrase, int from, int to)
{
	Span first = token(phrase, from);
	Span last = token(phrase, to - 1);

	return from < to ? pnstrdup(first.start, last.start + last.length - first.start)
					 : pstrdup("");
}

/* Whether a token is a keyword or a mark of punctuation */
bool
phrase_is(const Phrase *phrase, int position, const char *word)
{
	Span found = token(phrase, position);

	return found.length == (int) strlen(word) &&
		   pg_strncasecmp(found.start, word, found.length) == 0;
}

/* Whether it has two keywords in a row */
bool
phrase_has(const Phrase *phrase, const char *word, const char *next)
{
	for (int i = 0; i < phrase->length; i++)
	{
		if (phrase_is(phrase, i, word) && phrase_is(phrase, i + 1, next))
			return true;
	}
	return false;
}

/* Whether a token is an identifier for a name */
bool
phrase_names(const Phrase *phrase, int position, const char *name)
{
	Span found = token(phrase, position);
	List *names;

	return SplitIdentifierString(pnstrdup(found.start, found.length), '.', &names) &&
		   list_length(names) == 1 && strcmp(linitial(names), name) == 0;
}

/* Also within a string, which may be code or a regclass */
bool
phrase_mentions(const Phrase *phrase, const char *name)
{
	for (int i = 0; i < phrase->length; i++)
	{
		Span found = token(phrase, i);
		char last = found.start[found.length - 1];

		if (last == '\'' || last == '$'
				? strcasestr(pnstrdup(found.start, found.length), name) != NULL
				: phrase_names(phrase, i, name))
			return true;
	}
	return false;
}

/* After the token, or after the bracket that closes it */
int
phrase_after_group(const Phrase *phrase, int position)
{
	int depth = 0;

	do
	{
		depth += phrase_is(phrase, position, "(") || phrase_is(phrase, position, "[");
		depth -= phrase_is(phrase, position, ")") || phrase_is(phrase, position, "]");
	} while (++position < phrase->length && depth > 0);
	return position;
}

/* The first such word outside brackets, or "to" */
int
phrase_find(const Phrase *phrase, int from, int to, const char *word)
{
	for (int i = from; i < to; i = phrase_after_group(phrase, i))
	{
		if (phrase_is(phrase, i, word) && !phrase_is(phrase, i - 1, "."))
			return i;
	}
	return to;
}

/* The token at a node's location */
int
phrase_at(const Phrase *phrase, int location)
{
	int position = 0;

	while (position < phrase->length &&
		   token(phrase, position).start < phrase->sql + location)
		position++;
	return position;
}

/* After a name that may be qualified */
int
phrase_after_name(const Phrase *phrase, int position)
{
	for (;; position++)
	{
		position += phrase_is(phrase, position + 1, "uescape") ? 3 : 1;
		if (!phrase_is(phrase, position, "."))
			return position;
	}
}

/* After the table at a RangeVar's location, which can be written ONLY (t) or t * */
int
phrase_after_table(const Phrase *phrase, int location)
{
	int position = phrase_after_name(phrase, phrase_at(phrase, location));

	return position +
		   (phrase_is(phrase, position, ")") || phrase_is(phrase, position, "*"));
}
