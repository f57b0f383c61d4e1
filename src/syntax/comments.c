/*
 * comments.c
 *	  Finding the line comments of a script.
 *
 * Markers are comments, which the server's lexer throws away.  This knows just
 * enough of SQL to pass over all that can hold two dashes as text: strings,
 * quoted names, dollar quotes, block comments and the rows of a COPY.  It
 * allocates nothing.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "parser/parser.h"

#include "syntax/comments.h"

void
comments_open(CommentReader *reader, const char *text)
{
	*reader = (CommentReader){.text = text,
							  .next = text,
							  .counted = text,
							  .line = 1,
							  .standard_strings = standard_conforming_strings};
}

static bool
is_letter(char c)
{
	return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' ||
		   IS_HIGHBIT_SET(c);
}

static bool
is_letter_or_digit(char c)
{
	return is_letter(c) || (c >= '0' && c <= '9');
}

static bool
is_blank(char c)
{
	return c == ' ' || (c >= '\t' && c <= '\r');
}

/* Each skip function returns what follows, or NULL if the text ends first. */
static const char *
skip_quoted(const char *start, bool escapes)
{
	for (const char *c = start + 1; *c != '\0'; c++)
	{
		if (*c == *start && c[1] != *start)
			return c + 1;
		if (*c == *start || (escapes && *c == '\\' && c[1] != '\0'))
			c++;
	}
	return NULL;
}

static const char *
skip_block_comment(const char *c)
{
	int depth = 0;

	while (*c != '\0')
	{
		int step = (c[0] == '/' && c[1] == '*') - (c[0] == '*' && c[1] == '/');

		c += step != 0 ? 2 : 1;
		depth += step;
		if (depth == 0)
			return c;
	}
	return NULL;
}

static const char *
skip_dollar(const char *start)
{
	const char *c = start + 1;
	size_t length;

	if (is_letter(*c))
	{
		while (is_letter_or_digit(*c))
			c++;
	}
	if (*c != '$')
		return start + 1;

	length = ++c - start;
	for (; (c = strchr(c, '$')) != NULL; c++)
	{
		if (strncmp(c, start, length) == 0)
			return c + length;
	}
	return NULL;
}

static const char *
skip_token(const CommentReader *reader, const char *c)
{
	if (*c == '\'' || *c == '"')
		return skip_quoted(c, *c == '\'' && !reader->standard_strings);
	if ((*c == 'e' || *c == 'E') && c[1] == '\'')
		return skip_quoted(c + 1, true);
	if (*c == '$')
		return skip_dollar(c);
	if (!is_letter(*c))
		return c + 1;
	while (is_letter_or_digit(*c) || *c == '$')
		c++;
	return c;
}

/* Rows start on the next line, and end at a line of "\." or with the script. */
static const char *
skip_rows(const char *c)
{
	do
	{
		CHECK_FOR_INTERRUPTS();
		c = script_next_line(c);
	} while (*c != '\0' &&
			 !(c[0] == '\\' && c[1] == '.' && strchr("\r\n", c[2]) != NULL));
	return script_next_line(c);
}

static bool
means_off(Span value)
{
	if (*value.start == '\'')
		value = (Span){value.start + 1, value.length - 1};
	return script_starts_with(value, "off") || script_starts_with(value, "false");
}

/* Follows the two statements that change how what comes after them is read. */
static void
note_token(CommentReader *reader, Span token)
{
	if (*token.start == ';')
	{
		if (reader->sets_strings)
			reader->standard_strings = !means_off(reader->previous);
		if (reader->reads_rows)
			reader->next = skip_rows(reader->next);
		reader->first.start = NULL;
		reader->reads_rows = reader->sets_strings = false;
		return;
	}

	if (reader->first.start == NULL)
		reader->first = token;
	else if (token.length == strlen("stdin") && script_starts_with(token, "stdin"))
		reader->reads_rows |= script_starts_with(reader->first, "copy") &&
							  script_starts_with(reader->previous, "from");
	else if (token.length == strlen("standard_conforming_strings"))
		reader->sets_strings |= script_starts_with(reader->first, "set") &&
								script_starts_with(token, "standard_conforming_strings");
	reader->previous = token;
	reader->tokens++;
}

static int
count_lines_to(CommentReader *reader, const char *at)
{
	reader->line += script_count_lines(reader->counted, at);
	reader->counted = at;
	return reader->line;
}

static Comment
take_comment(CommentReader *reader, const char *start)
{
	const char *before = start;

	while (before > reader->text && (before[-1] == ' ' || before[-1] == '\t'))
		before--;
	reader->next = start + strcspn(start, "\r\n");
	return (Comment){.text = {start, (int) (reader->next - start)},
					 .line = count_lines_to(reader, start),
					 .own_line = before == reader->text || is_blank(before[-1]),
					 .in_statement = reader->first.start != NULL,
					 .tokens_before = reader->tokens};
}

/* False at the end of the script */
bool
comments_next(CommentReader *reader, Comment *comment)
{
	for (;;)
	{
		const char *start = reader->next;
		bool is_block;

		CHECK_FOR_INTERRUPTS();
		while (is_blank(*start))
			start++;
		if (*start == '\0')
			return false;
		if (start[0] == '-' && start[1] == '-')
		{
			*comment = take_comment(reader, start);
			return true;
		}
		if (*start == '\\' && reader->first.start == NULL)
		{
			reader->next = script_next_line(start);
			continue;
		}

		is_block = start[0] == '/' && start[1] == '*';
		reader->next = is_block ? skip_block_comment(start) : skip_token(reader, start);
		if (reader->next == NULL)
		{
			reader->unclosed_line = count_lines_to(reader, start);
			reader->next = start + strlen(start);
			reader->tokens++;
		}
		else if (!is_block)
			note_token(reader, (Span){start, (int) (reader->next - start)});
	}
}
