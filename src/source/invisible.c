/*
 * invisible.c
 *	  Naming the characters that look like a space, or like nothing.
 *
 * They come with SQL that is pasted from a web page or a chat.  The server takes
 * them for letters of a name, and its error then shows text that looks right.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"

#include "source/invisible.h"

static const struct
{
	pg_wchar first;
	pg_wchar last;
	const char *name;
} characters[] = {
	{0x0080, 0x009F, "a control character"},
	{0x00A0, 0x00A0, "a no-break space"},
	{0x00AD, 0x00AD, "a soft hyphen"},
	{0x1680, 0x1680, "a typographic space"},
	{0x180E, 0x180E, "a zero-width space"},
	{0x2000, 0x200A, "a typographic space"},
	{0x200B, 0x200B, "a zero-width space"},
	{0x200C, 0x200C, "a zero-width non-joiner"},
	{0x200D, 0x200D, "a zero-width joiner"},
	{0x200E, 0x200F, "a direction mark"},
	{0x2028, 0x2028, "a line separator"},
	{0x2029, 0x2029, "a paragraph separator"},
	{0x202A, 0x202E, "a direction mark"},
	{0x202F, 0x202F, "a narrow no-break space"},
	{0x205F, 0x205F, "a typographic space"},
	{0x2060, 0x2060, "a word joiner"},
	{0x2061, 0x2064, "an invisible operator"},
	{0x2066, 0x2069, "a direction mark"},
	{0x3000, 0x3000, "an ideographic space"},
	{0xFE00, 0xFE0F, "a variation selector"},
	{0xFEFF, 0xFEFF, "a byte-order mark"},
};

/* "a no-break space (U+00A0)" for the first that a text has, or NULL */
static char *
describe_first(Span span)
{
	int encoding = GetDatabaseEncoding();
	const char *text = pnstrdup(span.start, span.length);
	pg_wchar *points;

	/* LATIN1's bytes are code points too, and SQL_ASCII mostly holds UTF-8. */
	if (encoding == PG_SQL_ASCII)
		encoding = PG_UTF8;
	if (encoding != PG_UTF8 && encoding != PG_LATIN1)
		return NULL;
	points = palloc_extended((span.length + 1) * sizeof(pg_wchar), MCXT_ALLOC_HUGE);
	pg_encoding_mb2wchar_with_len(encoding, text, points, span.length);
	for (; *points != 0; points++)
	{
		for (size_t i = 0; *points >= 0x80 && i < lengthof(characters); i++)
		{
			if (*points >= characters[i].first && *points <= characters[i].last)
				return psprintf("%s (U+%04X)", characters[i].name, *points);
		}
	}
	return NULL;
}

static bool
is_unquoted_name(Span token)
{
	return *token.start != '$' && memchr(token.start, '\'', token.length) == NULL &&
		   memchr(token.start, '"', token.length) == NULL;
}

/*
 * The hint for a statement that starts on that line and has failed with that
 * message, or NULL.  In a string, and so in a function's body, such a character
 * may be meant, and counts only if the message has it.
 */
char *
invisible_hint(Span statement, int line, const char *message)
{
	const char *text = pnstrdup(statement.start, statement.length);
	const char *found = describe_first(statement);
	char *hint = NULL;
	ScriptReader *reader;
	Statement lexed;
	ListCell *cell;

	if (found == NULL)
		return NULL;
	reader = script_open(text, true);
	foreach(cell, script_next(reader, &lexed) ? lexed.tokens : NIL)
	{
		const Span *token = lfirst(cell);

		if (is_unquoted_name(*token) && (found = describe_first(*token)) != NULL)
		{
			hint = psprintf(
				"Line %d has %s, which SQL takes for a part of a name. Delete it, or type a plain space in its place.",
				line + script_count_lines(text, token->start), found);
			break;
		}
	}
	script_close(reader);
	if (hint == NULL &&
		(found = describe_first((Span){message, (int) strlen(message)})) != NULL)
		hint = psprintf(
			"The text in this message has %s. Delete it, or type a plain space in its place.",
			found);
	return hint;
}
