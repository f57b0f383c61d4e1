/*
 * waiver.c
 *	  Finding the comments that say how one statement is to be treated.
 *
 * One such as "-- migrator:allow RULE, ..." counts above a statement, inside it, or
 * after it on its last line.  We look only between tokens, so never into a string.
 */
#include "postgres.h"

#include "analysis/waiver.h"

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

static List *
add_marks(List *found, const char *start, const char *end, const char *mark)
{
	for (const char *c = start; c + 1 < end; c++)
	{
		const char *word;

		if (c[0] != '-' || c[1] != '-')
			continue;
		word = c + 2 + strspn(c + 2, " \t");
		if (strncmp(word, mark, strlen(mark)) == 0 &&
			strchr(" \t\r\n", word[strlen(mark)]) != NULL)
			found = lappend(found, (char *) word + strlen(mark));
	}
	return found;
}

/*
 * Where a comment that follows a statement on its line ends; if none does, "end" itself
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

/*
 * Where the script goes on after the mark, in each of a statement's comments that starts
 * with it.  Statements must be asked about in order.
 */
List *
waiver_find(Waivers *waivers, int statement_number, const char *mark)
{
	List *found = NIL;
	const char *gap;
	ListCell *cell;

	if (waivers->reader == NULL)
		waivers->reader = script_open(waivers->text, true);
	while (waivers->statement.number < statement_number)
	{
		if (waivers->statement.number > 0)
			waivers->previous_end = end_of(&waivers->statement);
		if (!script_next(waivers->reader, &waivers->statement))
			return NIL;
	}

	gap = waivers->previous_end != NULL ? skip_trailer(waivers->previous_end)
										: waivers->text;
	foreach(cell, waivers->statement.tokens)
	{
		const Span *token = lfirst(cell);

		found = add_marks(found, gap, token->start, mark);
		gap = token->start + token->length;
	}
	return add_marks(found, gap, skip_trailer(gap), mark);
}

bool
waiver_allows(Waivers *waivers, int statement_number, const char *rule)
{
	ListCell *cell;

	foreach(cell, waiver_find(waivers, statement_number, "migrator:allow"))
	{
		if (lists_rule(lfirst(cell), rule))
			return true;
	}
	return false;
}
