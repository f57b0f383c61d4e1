/*
 * waiver.c
 *	  Finding the comment that waives a rule for one statement.
 *
 * "-- migrator:allow RULE, ..." counts above a statement, inside it, or after
 * it on its last line.  We look only between tokens, so never into a string.
 */
#include "postgres.h"

#include "lint/waiver.h"

#define MARK "migrator:allow"

/* The names end with the line, or at the first word that no comma leads to. */
static bool
lists_rule(const char *names, const char *rule)
{
	for (;;)
	{
		size_t length;

		names += strspn(names, " \t");
		length = strspn(names, "abcdefghijklmnopqrstuvwxyz_");
		if (length == strlen(rule) && strncmp(names, rule, length) == 0)
			return true;
		names += length + strspn(names + length, " \t");
		if (*names++ != ',')
			return false;
	}
}

static bool
gap_allows(const char *start, const char *end, const char *rule)
{
	for (const char *c = start; c + 1 < end; c++)
	{
		const char *word;

		if (c[0] != '-' || c[1] != '-')
			continue;
		word = c + 2 + strspn(c + 2, " \t");
		if (strncmp(word, MARK, strlen(MARK)) == 0 &&
			lists_rule(word + strlen(MARK), rule))
			return true;
	}
	return false;
}

/* Where a comment that follows a statement on its line ends; if none does, "end" itself
 */
static const char *
skip_trailer(const char *end)
{
	const char *rest = end + strspn(end, " \t;");

	return strncmp(rest, "--", 2) == 0 ? script_next_line(rest) : end;
}

static const char *
end_of(const Statement *statement)
{
	Span last = statement->rows.start != NULL ? statement->rows : statement->text;

	return last.start + last.length;
}

/* Statements must be asked about in order. */
bool
waiver_allows(Waivers *waivers, int statement_number, const char *rule)
{
	const char *gap;
	ListCell *cell;

	if (waivers->reader == NULL)
		waivers->reader = script_open(waivers->text, true);
	while (waivers->statement.number < statement_number)
	{
		if (waivers->statement.number > 0)
			waivers->previous_end = end_of(&waivers->statement);
		if (!script_next(waivers->reader, &waivers->statement))
			return false;
	}

	gap = waivers->previous_end != NULL ? skip_trailer(waivers->previous_end)
										: waivers->text;
	foreach(cell, waivers->statement.tokens)
	{
		const Span *token = lfirst(cell);

		if (gap_allows(gap, token->start, rule))
			return true;
		gap = token->start + token->length;
	}
	return gap_allows(gap, skip_trailer(gap), rule);
}
