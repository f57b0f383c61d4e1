/*
 * contrast.c
 *	  Saying how two definitions of an object differ.
 *
 * A short definition is clearest as a whole.  Of a list or a long text we show only the
 * words that the two do not have in common.
 */
#include "postgres.h"

#include <ctype.h>

#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "nodes/pg_list.h"

#include "trial/contrast.h"

#define SHORT_TEXT 80 /* in bytes */
#define MOST_PLACES 8
#define FARTHEST_MATCH 200 /* in words */

#define BETWEEN_WORDS " \t\r\n,"

typedef struct Word
{
	const char *start;
	int length;
} Word;

/* What is quoted stays whole, and so does a name with its parentheses, as in
 * numeric(9,2). */
static const char *
end_of_word(const char *text)
{
	int depth = 0;

	if (*text == '(' || *text == ')')
		return text + 1;
	for (; *text != '\0' && *text != '\n'; text++)
	{
		if (*text == '\'' || *text == '"')
		{
			const char *end = strpbrk(text + 1, *text == '"' ? "\"\n" : "'\n");

			text = end != NULL && *end == *text ? end : text;
		}
		else if (depth == 0 && (*text == ')' || strchr(BETWEEN_WORDS, *text) != NULL))
			break;
		else
			depth += (*text == '(') - (*text == ')');
	}
	return text;
}

static List *
split(const char *text)
{
	List *words = NIL;

	while (*(text += strspn(text, BETWEEN_WORDS)) != '\0')
	{
		Word *word = palloc(sizeof(Word));

		*word = (Word){text, (int) (end_of_word(text) - text)};
		words = lappend(words, word);
		text += word->length;
	}
	return words;
}

/* The ends of the two lists match each other too. */
static bool
match(List *old, int i, List *new, int j)
{
	const Word *a;
	const Word *b;

	if (i >= list_length(old) || j >= list_length(new))
		return i == list_length(old) && j == list_length(new);
	a = list_nth(old, i);
	b = list_nth(new, j);
	return a->length == b->length && memcmp(a->start, b->start, a->length) == 0;
}

/* Moves on to the nearest place where the two agree again, or else to their ends. */
static void
skip_difference(List *old, int *i, List *new, int *j)
{
	/* One word for another is the likeliest, though the old word may soon come again. */
	if (match(old, *i + 1, new, *j + 1))
	{
		(*i)++;
		(*j)++;
		return;
	}
	for (int distance = 1; distance <= FARTHEST_MATCH; distance++)
	{
		for (int skipped = 0; skipped <= distance; skipped++)
		{
			if (!match(old, *i + skipped, new, *j + distance - skipped))
				continue;
			*i += skipped;
			*j += distance - skipped;
			return;
		}
	}
	*i = list_length(old);
	*j = list_length(new);
}

/* Those words on one line, and in quotes */
static char *
excerpt(List *words, int first, int end)
{
	const char *start = ((const Word *) list_nth(words, first))->start;
	const Word *last = list_nth(words, end - 1);
	int length = (int) (last->start + last->length - start);
	int shown = pg_mbcliplen(start, length, SHORT_TEXT);
	char *text = psprintf("\"%.*s%s\"", shown, start, shown < length ? "..." : "");

	for (char *c = text; (c = strpbrk(c, "\t\r\n")) != NULL;)
		*c = ' ';
	return text;
}

static bool
is_short(const char *definition)
{
	return strlen(definition) <= SHORT_TEXT && strchr(definition, '\n') == NULL &&
		   strstr(definition, ", ") == NULL;
}

/* Words that can follow "changed OBJECT".  They are empty if only the spacing differs. */
char *
contrast_definitions(const char *before, const char *after)
{
	List *old = split(before);
	List *new = split(after);
	StringInfoData text;
	int places = 0;

	if (is_short(before) && is_short(after))
		return psprintf(" from \"%s\" to \"%s\"", before, after);
	initStringInfo(&text);
	for (int i = 0, j = 0; i < list_length(old) || j < list_length(new); i++, j++)
	{
		int old_start = i;
		int new_start = j;
		int context;

		if (match(old, i, new, j))
			continue;
		if (++places > MOST_PLACES)
			return psprintf("%s, and more", text.data);

		/* A number says little without the word before it. */
		context = i > 0 && i < list_length(old) &&
				  isdigit((unsigned char) *((const Word *) list_nth(old, i))->start);
		skip_difference(old, &i, new, &j);
		appendStringInfoString(&text, places > 1 ? ", " : ": ");
		if (i == old_start)
			appendStringInfo(&text, "%s is extra", excerpt(new, new_start, j));
		else if (j == new_start)
			appendStringInfo(&text, "%s is missing", excerpt(old, old_start, i));
		else
			appendStringInfo(&text, "%s became %s", excerpt(old, old_start - context, i),
							 excerpt(new, new_start - context, j));
	}
	return text.data;
}
