/*
 * psql.c
 *	  The psql commands that a script may contain.
 *
 * They are those that bear only on what psql prints, or on whether it stops at
 * an error, as a migration always does.  The database ends the same without them.
 */
#include "postgres.h"

#include "syntax/psql.h"

static const char *const commands[] = {
	"a",		"C", "conninfo", "echo",   "encoding",	 "f",	 "H", "pset", "qecho",
	"restrict", "t", "T",		 "timing", "unrestrict", "warn", "x", NULL};

/* For \set and \unset */
static const char *const variables[] = {"ECHO",
										"ECHO_HIDDEN",
										"FETCH_COUNT",
										"HIDE_TABLEAM",
										"HIDE_TOAST_COMPRESSION",
										"ON_ERROR_ROLLBACK",
										"ON_ERROR_STOP",
										"QUIET",
										"SHOW_ALL_RESULTS",
										"SHOW_CONTEXT",
										"VERBOSITY",
										NULL};

/* Takes the next word off a line. */
static char *
take_word(const char **line)
{
	const char *start = *line + strspn(*line, " \t");

	*line = start + strcspn(start, " \t");
	return pnstrdup(start, *line - start);
}

static bool
is_among(const char *word, const char *const *words)
{
	while (*words != NULL && strcmp(*words, word) != 0)
		words++;
	return *words != NULL;
}

/* Outside quotes, a backslash starts more commands or SQL, and a backquote a program. */
static bool
has_only_arguments(const char *text)
{
	char quote = '\0';

	for (; *text != '\0'; text++)
	{
		if (quote == '\0' && (*text == '\\' || *text == '`'))
			return false;
		if (quote == '\0' && (*text == '\'' || *text == '"'))
			quote = *text;
		else if (*text == quote)
			quote = '\0';
		else if (quote == '\'' && *text == '\\' && text[1] != '\0')
			text++;
	}
	return true;
}

/* For a line that starts with a backslash */
bool
psql_is_harmless(const char *start, int length)
{
	const char *rest = pnstrdup(start + 1, length - 1);
	const char *command = take_word(&rest);

	if (!has_only_arguments(rest))
		return false;
	if (strcmp(command, "set") == 0 || strcmp(command, "unset") == 0)
		return is_among(take_word(&rest), variables);
	return is_among(command, commands);
}
