/*
 * config.c
 *	  The syntax of migrator.ini and of a file of environment variables.
 *
 * Both are lines of KEY = VALUE, and read alike however an editor has saved them.  A
 * message never quotes a value, which may be a password.
 */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "config.h"
#include "files.h"
#include "report.h"

/*
 * What can open a quoted value, and what closes it.  Word processors make the last two.
 */
static const char *const quotes[][2] = {{"\"", "\""},
										{"'", "'"},
										{"\xE2\x80\x9C", "\xE2\x80\x9D"},
										{"\xE2\x80\x98", "\xE2\x80\x99"}};

void
config_refuse(const Entry *entry, const char *message, const char *hint)
{
	report_fail(EXIT_USAGE, text_format("%s:%d: %s", entry->path, entry->line, message),
				hint);
}

/* How many bytes of one blank start here: also no-break spaces and DOS's end of file */
static int
blank_length(const char *at)
{
	static const char *const blanks[] = {
		" ",		   "\t",		   "\f",		   "\x1A",
		"\xC2\xA0",	   "\xE2\x80\x8B", "\xE2\x80\xAF", "\xE3\x80\x80",
		"\xEF\xBB\xBF"};

	for (int i = 0; i < lengthof(blanks); i++)
	{
		if (text_starts_with(at, blanks[i]))
			return (int) strlen(blanks[i]);
	}
	return 0;
}

static const char *
skip_blanks(const char *at)
{
	while (blank_length(at) > 0)
		at += blank_length(at);
	return at;
}

static bool
ends_line(const Entry *entry, const char *at)
{
	return *at == '\0' || *at == '\n' || *at == '#' || (*at == ';' && entry->is_ini);
}

/* Returns where a quoted text ends, or "at" if none starts there.  Only .env escapes. */
static const char *
read_quoted(const Entry *entry, const char *at, Text *text)
{
	for (int i = 0; i < lengthof(quotes); i++)
	{
		if (!text_starts_with(at, quotes[i][0]))
			continue;
		for (at += strlen(quotes[i][0]); !text_starts_with(at, quotes[i][1]); at++)
		{
			bool is_escape = *at == '\\' && i == 0 && !entry->is_ini && at[1] != '\0' &&
							 strchr("\"\\n$", at[1]) != NULL;

			if (*at == '\0' || (*at == '\n' && entry->is_ini))
				config_refuse(entry, "a quote is not closed",
							  "End the value with the same quote.");
			at += is_escape;
			text_add_bytes(text, is_escape && *at == 'n' ? "\n" : at, 1);
		}
		return at + strlen(quotes[i][1]);
	}
	return at;
}

/*
 * Up to a comment, which needs a blank before it; a word also ends at a blank or a comma.
 */
static const char *
read_plain(const Entry *entry, const char *at, Text *text, bool is_word)
{
	const char *start = at;

	while (*at != '\0' && *at != '\n' && !(is_word && *at == ',') &&
		   !(blank_length(at) > 0 && (is_word || ends_line(entry, skip_blanks(at)))))
		at++;
	text_add_bytes(text, start, at - start);
	return at;
}

static const char *
read_value(const Entry *entry, const char *at, bool is_word, const char **value)
{
	Text text = {0};
	const char *end = read_quoted(entry, at, &text);

	if (end == at)
		end = read_plain(entry, at, &text, is_word);
	text_add(&text, "");
	if (entry->is_ini && !text_is_utf8(text.data, text.length))
		config_refuse(entry, "the value is not valid UTF-8", "Save the file as UTF-8.");
	*value = text.data;
	return end;
}

/* The value as a list, whose items are apart by spaces or commas */
Strings
config_words(const Entry *entry)
{
	const char *at = entry->text;
	Strings words = {0};

	while (!ends_line(entry, at))
	{
		const char *word;

		at = skip_blanks(read_value(entry, at, true, &word));
		at = skip_blanks(at + (*at == ','));
		if (*word != '\0')
			strings_add(&words, word);
	}
	return words;
}

const char *
config_value(const Entry *entry)
{
	const char *value = "";

	if (*entry->text != '\0' &&
		!ends_line(entry, skip_blanks(read_value(entry, entry->text, false, &value))))
		config_refuse(entry, "there is more after the closing quote",
					  "Put the whole value in one pair of quotes.");
	return value;
}

/* Reads KEY = VALUE, and returns a place on its last line. */
static const char *
read_assignment(Entry *entry, const char *at)
{
	const char *start;
	const char *end;

	if (text_starts_with(at, "export") && blank_length(at + strlen("export")) > 0)
		at = skip_blanks(at + strlen("export"));
	for (start = at; *at != '\0' && *at != '\n' && *at != '=' && blank_length(at) == 0;)
		at++;
	entry->key = text_format("%.*s", (int) (at - start), start);
	at = skip_blanks(at);
	if (*at != '=' || *entry->key == '\0')
		config_refuse(entry,
					  entry->is_ini ? "expected KEY = VALUE or [NAME]"
									: "expected NAME=VALUE",
					  "Start a comment with #.");

	start = skip_blanks(at + 1);
	if (start > at + 1 && ends_line(entry, start))
		start += strcspn(start, "\n");
	end = read_quoted(entry, start, &(Text){0});
	end += strcspn(end, "\n");
	entry->text = text_format("%.*s", (int) (end - start), start);
	return end;
}

static const char *
read_section(Entry *entry, const char *at)
{
	const char *start = skip_blanks(at + 1);
	const char *close = start + strcspn(start, "]\n");
	Entry inside = *entry;

	inside.text = text_format("%.*s", (int) (close - start), start);
	entry->section = config_value(&inside);
	if (*close != ']' || *entry->section == '\0' ||
		!ends_line(entry, skip_blanks(close + 1)))
		config_refuse(entry, "expected [NAME] alone on the line", NULL);
	return close;
}

static char *
with_line_feeds(char *text)
{
	char *to = text;

	for (const char *from = text; *from != '\0'; from++)
	{
		size_t returns = strspn(from, "\r");

		from += returns > 0 && from[returns] == '\n' ? returns : 0;
		*to++ = (char) (*from == '\r' ? '\n' : *from);
	}
	*to = '\0';
	return text;
}

/*
 * Shows each assignment and each section's heading to a function.  False if there is no
 * file.
 */
bool
config_read(const char *path, bool is_ini, void (*take)(const Entry *entry))
{
	char *text = files_read_text(path);
	Entry entry = {.path = path, .is_ini = is_ini, .line = 1};

	for (const char *at = text != NULL ? with_line_feeds(text) : ""; *at != '\0';)
	{
		const char *end = at = skip_blanks(at);

		entry.key = NULL;
		if (!ends_line(&entry, at))
		{
			end = is_ini && *at == '[' ? read_section(&entry, at)
									   : read_assignment(&entry, at);
			take(&entry);
		}
		end += strcspn(end, "\n");
		for (end += *end == '\n'; at < end; at++)
			entry.line += *at == '\n';
	}
	return text != NULL;
}

/*
 * Replaces ${NAME} and ${NAME:-DEFAULT}.  Those with no value stay, and the first is
 * named.
 */
const char *
config_expand(const char *value, const char **missing)
{
	Text text = {0};

	*missing = NULL;
	for (const char *at; (at = strstr(value, "${")) != NULL && strchr(at, '}') != NULL;)
	{
		const char *end = strchr(at, '}');
		char *name = text_format("%.*s", (int) (end - at - 2), at + 2);
		char *otherwise = strstr(name, ":-");
		const char *found;

		if (otherwise != NULL)
			*otherwise = '\0';
		found = getenv(name);
		if (otherwise != NULL && (found == NULL || *found == '\0'))
			found = otherwise + 2;
		if (found == NULL && *missing == NULL)
			*missing = name;
		text_add_bytes(&text, value, (found != NULL ? at : end + 1) - value);
		text_add(&text, found != NULL ? found : "");
		value = end + 1;
	}
	text_add(&text, value);
	return text.data;
}
