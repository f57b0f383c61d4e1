/*
 * lexemes.c
 *	  The words and signs of SQL that the server has written.
 *
 * An attribute is a fragment, and in a damaged snapshot any text at all, on which the
 * server's lexer would raise errors.  All that we need is where names and strings start
 * and end.  What a text means is left to the server's parser.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "parser/scansup.h"

#include "diff/lexemes.h"

static bool
is_word_character(char c)
{
	return IS_HIGHBIT_SET(c) || isalnum((unsigned char) c) || c == '_';
}

static const char *
end_of_word(const char *at)
{
	while (is_word_character(*at))
		at++;
	return at;
}

static const char *
end_of_quoted(const char *at)
{
	char quote = *at;

	do
	{
		at = strchr(at + 1, quote) != NULL ? strchr(at + 1, quote) + 1 : at + strlen(at);
	} while (*at == quote);
	return at;
}

static const char *
end_of_token(const char *at)
{
	if (*at == '\'' || *at == '"')
		return end_of_quoted(at);
	if (*at == '$' && !isdigit((unsigned char) at[1]) && *end_of_word(at + 1) == '$')
	{
		const char *tag = pnstrdup(at, end_of_word(at + 1) + 1 - at);
		const char *end = strstr(at + strlen(tag), tag);

		return end != NULL ? end + strlen(tag) : at + strlen(at);
	}
	if (at[0] == ':' && at[1] == ':')
		return at + 2;
	return is_word_character(*at) ? end_of_word(at) : at + 1;
}

Lexemes
lexemes_split(const char *text)
{
	int room = 16;
	Lexemes tokens = {text, 0, palloc(room * sizeof(Span))};

	CHECK_FOR_INTERRUPTS();
	for (const char *at = text; *at != '\0';)
	{
		const char *end = end_of_token(at);

		if (tokens.count == room)
			tokens.items = repalloc(tokens.items, (room *= 2) * sizeof(Span));
		if (!scanner_isspace(*at))
			tokens.items[tokens.count++] = (Span){at, (int) (end - at)};
		at = end;
	}
	return tokens;
}

/* False for a place before the first or after the last */
bool
lexemes_is(const Lexemes *tokens, int at, const char *word)
{
	return at >= 0 && at < tokens->count &&
		   strncmp(tokens->items[at].start, word, tokens->items[at].length) == 0 &&
		   word[tokens->items[at].length] == '\0';
}

bool
lexemes_match(const Lexemes *tokens, int at, const Lexemes *pattern)
{
	if (at < 0 || at + pattern->count > tokens->count)
		return false;
	for (int i = 0; i < pattern->count; i++)
	{
		const Span *own = &tokens->items[at + i];

		if (own->length != pattern->items[i].length ||
			memcmp(own->start, pattern->items[i].start, own->length) != 0)
			return false;
	}
	return pattern->count > 0;
}

char *
lexemes_text(const Lexemes *tokens, int first, int last)
{
	const char *start = tokens->items[first].start;

	return pnstrdup(start,
					tokens->items[last].start + tokens->items[last].length - start);
}

/* The text again, with each token replaced that has a replacement */
char *
lexemes_replace(const Lexemes *tokens, const char *const *replacements)
{
	const char *done = tokens->text;
	StringInfoData text;
	char *result;

	initStringInfo(&text);
	for (int i = 0; i < tokens->count; i++)
	{
		if (replacements[i] == NULL)
			continue;
		appendBinaryStringInfo(&text, done, (int) (tokens->items[i].start - done));
		appendStringInfoString(&text, replacements[i]);
		done = tokens->items[i].start + tokens->items[i].length;
	}
	appendStringInfoString(&text, done);
	result = pstrdup(text.data);
	pfree(text.data);
	return result;
}
