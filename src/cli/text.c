/*
 * text.c
 *	  Strings that grow, and the ways to quote one.
 *
 * The command does one job and exits, so little of this is ever freed.
 */
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <libpq-fe.h>
#include <strings.h>

#include "text.h"

void *
text_allocate(void *old, size_t size)
{
	void *result = realloc(old, size);

	if (result == NULL)
	{
		fputs("migrator: error: out of memory\n", stderr);
		exit(EXIT_FAILURE);
	}
	return result;
}

/* Returns where the next bytes go.  There is room for a terminator too. */
char *
text_reserve(Text *text, size_t more)
{
	if (text->length + more >= text->room)
	{
		text->room = 2 * text->length + more + 64;
		text->data = text_allocate(text->data, text->room);
	}
	return text->data + text->length;
}

void
text_add_bytes(Text *text, const char *bytes, size_t length)
{
	memcpy(text_reserve(text, length), bytes, length);
	text->length += length;
	text->data[text->length] = '\0';
}

void
text_add(Text *text, const char *string)
{
	text_add_bytes(text, string, strlen(string));
}

/* NULL gives null, and a byte that is not UTF-8 the replacement character. */
void
text_add_json(Text *text, const char *string)
{
	const char *end = string != NULL ? string + strlen(string) : NULL;

	text_add(text, string != NULL ? "\"" : "null");
	while (string != end)
	{
		int length = text_character_length(string, end - string);
		unsigned char first = *string;
		char escape[8] = "";

		if (first == '"' || first == '\\')
			snprintf(escape, sizeof(escape), "\\%c", first);
		else if (first < ' ' || length == 0)
			snprintf(escape, sizeof(escape), "\\u%04x", length == 0 ? 0xFFFD : first);
		if (*escape != '\0')
			text_add(text, escape);
		else
			text_add_bytes(text, string, length);
		string += length > 0 ? length : 1;
	}
	text_add(text, string != NULL ? "\"" : "");
}

char *
text_format(const char *format, ...)
{
	va_list arguments;
	char *result;

	va_start(arguments, format);
	if (vasprintf(&result, format, arguments) < 0)
	{
		perror("migrator: error");
		exit(EXIT_FAILURE);
	}
	va_end(arguments);
	return result;
}

/* NULL equals nothing. */
bool
text_equals(const char *a, const char *b)
{
	return a != NULL && b != NULL && strcmp(a, b) == 0;
}

bool
text_starts_with(const char *string, const char *prefix)
{
	return string != NULL && strncmp(string, prefix, strlen(prefix)) == 0;
}

/* 0 if no character of UTF-8 starts here */
int
text_character_length(const char *string, size_t available)
{
	unsigned char first = *string;
	int length = first < 0x80 ? 1 : first < 0xE0 ? 2 : first < 0xF0 ? 3 : 4;

	if (first == 0 || (first >= 0x80 && first < 0xC2) || first > 0xF4 ||
		(size_t) length > available)
		return 0;
	for (int i = 1; i < length; i++)
	{
		if ((string[i] & 0xC0) != 0x80)
			return 0;
	}
	return length;
}

bool
text_is_utf8(const char *string, size_t length)
{
	for (int step; length > 0; string += step, length -= step)
	{
		step = text_character_length(string, length);
		if (step == 0)
			return false;
	}
	return true;
}

/* In columns of a terminal */
int
text_width(const char *string)
{
	static int utf8;
	const char *end = string + strlen(string);
	int width = 0;

	if (utf8 == 0)
		utf8 = pg_char_to_encoding("UTF8");
	while (string < end)
	{
		int length = text_character_length(string, end - string);
		int columns = length > 1 ? PQdsplen(string, utf8) : 1;

		width += columns > 0 ? columns : 0;
		string += length > 0 ? length : 1;
	}
	return width;
}

/* As a string constant in SQL, whatever standard_conforming_strings says */
char *
text_quote_literal(const char *value)
{
	Text quoted = {0};

	text_add(&quoted, "E'");
	for (; *value != '\0'; value++)
		text_add_bytes(&quoted, (char[]){*value, *value},
					   *value == '\'' || *value == '\\' ? 2 : 1);
	text_add(&quoted, "'");
	return quoted.data;
}

/* As a value in a connection string */
char *
text_quote_conninfo(const char *value)
{
	Text quoted = {0};

	text_add(&quoted, "'");
	for (; *value != '\0'; value++)
	{
		text_add(&quoted, *value == '\'' || *value == '\\' ? "\\" : "");
		text_add_bytes(&quoted, value, 1);
	}
	text_add(&quoted, "'");
	return quoted.data;
}

void
strings_add(Strings *strings, const char *item)
{
	/* The room doubles whenever the count reaches a power of two. */
	if ((strings->count & (strings->count - 1)) == 0)
		strings->items = text_allocate(strings->items, (2 * (size_t) strings->count + 1) *
														   sizeof(char *));
	strings->items[strings->count++] = item;
}

bool
strings_contain(const Strings *strings, const char *item)
{
	for (int i = 0; i < strings->count; i++)
	{
		if (text_equals(strings->items[i], item))
			return true;
	}
	return false;
}

/* The value for a parameter of an array type; an item may be NULL. */
char *
strings_as_array(const Strings *strings)
{
	Text array = {0};

	text_add(&array, "{");
	for (int i = 0; i < strings->count; i++)
	{
		const char *item = strings->items[i];

		text_add(&array, i > 0 ? "," : "");
		text_add(&array, item != NULL ? "\"" : "NULL");
		while (item != NULL && *item != '\0')
		{
			size_t plain = 1 + strcspn(item + 1, "\"\\");

			text_add(&array, *item == '"' || *item == '\\' ? "\\" : "");
			text_add_bytes(&array, item, plain);
			item += plain;
		}
		text_add(&array, item != NULL ? "\"" : "");
	}
	text_add(&array, "}");
	return array.data;
}

/* In double quotes, as SQL has names and a setting has the items of a list */
char *
text_quote_name(const char *name)
{
	Text quoted = {0};

	text_add(&quoted, "\"");
	for (; *name != '\0'; name++)
		text_add_bytes(&quoted, *name == '"' ? "\"\"" : name, 1 + (*name == '"'));
	text_add(&quoted, "\"");
	return quoted.data;
}

char *
strings_join(const Strings *strings, const char *separator)
{
	Text joined = {0};

	text_add(&joined, "");
	for (int i = 0; i < strings->count; i++)
	{
		text_add(&joined, i > 0 ? separator : "");
		text_add(&joined, strings->items[i]);
	}
	return joined.data;
}

/*
 * How many letters must be added, dropped, changed or swapped to make one word the other
 */
int
text_distance(const char *a, const char *b)
{
	enum
	{
		LONGEST = 40
	};
	int cost[LONGEST + 1][LONGEST + 1];
	int rows = (int) strnlen(a, LONGEST);
	int columns = (int) strnlen(b, LONGEST);

	for (int i = 0; i <= rows; i++)
	{
		for (int j = 0; j <= columns; j++)
		{
			int best = i + j;

			if (i > 0 && j > 0)
			{
				best = cost[i - 1][j - 1] + (strncasecmp(a + i - 1, b + j - 1, 1) != 0);
				best = smaller(best, smaller(cost[i - 1][j], cost[i][j - 1]) + 1);
			}
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				best = smaller(best, cost[i - 2][j - 2] + 1);
			cost[i][j] = best;
		}
	}
	return cost[rows][columns];
}

/* The word that a mistyped one most likely stands for, or NULL if none is near */
const char *
strings_nearest(const Strings *words, const char *mistyped)
{
	int best = (int) strlen(mistyped) / 3 + 2;
	const char *nearest = NULL;

	for (int i = 0; i < words->count; i++)
	{
		const char *word = words->items[i];
		bool is_part = strlen(mistyped) > 2 && strlen(word) > 2 &&
					   (strstr(word, mistyped) != NULL || strstr(mistyped, word) != NULL);
		int edits = text_distance(word, mistyped);
		int cost = is_part ? smaller(edits, 2) : edits;

		if (cost < best)
		{
			best = cost;
			nearest = word;
		}
	}
	return nearest;
}
