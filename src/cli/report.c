/*
 * report.c
 *	  What the command writes, for people or as JSON, and how it exits.
 *
 * Results go to standard output, and all else to standard error.  With --json,
 * standard output gets one object, at the end, whether or not all went well.
 */
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "report.h"

#define MOST_MEMBERS 16
#define MOST_HOOKS 4
#define MOST_COLUMNS 16

/* The types whose text is not a string in JSON; their OIDs never change. */
enum
{
	TYPE_BOOL = 16,
	TYPE_INT8 = 20,
	TYPE_INT4 = 23,
	TYPE_JSON = 114,
	TYPE_NUMERIC = 1700
};

typedef struct Member
{
	const char *key;
	bool is_array;
	Text json; /* of an array, without its brackets */
} Member;

Output output;

static void (*exit_hooks[MOST_HOOKS])(void);
static int hook_count;
static bool has_status;

static Member members[MOST_MEMBERS];

bool
report_is_terminal(FILE *stream)
{
	return isatty(fileno(stream)) && !text_equals(getenv("TERM"), "dumb");
}

const char *
report_paint(FILE *stream, const char *color, const char *text)
{
	const char *when = output.color != NULL ? output.color : getenv("PG_COLOR");
	const char *no_color = getenv("NO_COLOR");

	if (text_equals(when, "always") ||
		(!text_equals(when, "never") && (no_color == NULL || *no_color == '\0') &&
		 report_is_terminal(stream)))
		return text_format("\033[%sm%s\033[0m", color, text);
	return text;
}

const char *
report_count(long count, const char *noun)
{
	return text_format("%ld %s%s", count, noun, count == 1 ? "" : "s");
}

/* Shows a line that the next output replaces.  It may be cut. */
void
report_status(char *line)
{
	struct winsize size;
	size_t room = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0
					  ? size.ws_col - 1
					  : 79;

	/*
	 * Bytes are never fewer than columns, so counting them keeps the line from wrapping.
	 */
	if (strlen(line) > room)
	{
		while (room > 0 && (line[room] & 0xC0) == 0x80)
			room--;
		line[room] = '\0';
	}
	fprintf(stderr, "\r%s\033[K", line);
	has_status = true;
}

void
report_clear_status(void)
{
	if (has_status)
		fputs("\r\033[K", stderr);
	has_status = false;
}

/* A line of the result, with no place in JSON.  It is freed. */
void
report_write(char *line, bool even_if_quiet)
{
	if (!output.json && (even_if_quiet || !output.quiet))
	{
		report_clear_status();
		puts(line);
	}
	free(line);
}

void
report_message(const char *level, const char *message)
{
	const char *color = text_equals(level, "error")		? COLOR_RED
						: text_equals(level, "warning") ? COLOR_YELLOW
														: COLOR_BOLD;

	report_clear_status();
	fflush(stdout);
	fprintf(stderr, "migrator: %s: %s\n", report_paint(stderr, color, level), message);
}

void
report_notice(const char *message)
{
	if (!output.quiet)
		report_message("notice", message);
}

/* A part of a result, with each line indented; NULL shows nothing. */
void
report_detail(const char *label, const char *text)
{
	if (text == NULL)
		return;
	for (const char *line = text; *line != '\0'; line += *line == '\n')
	{
		int length = (int) strcspn(line, "\n");

		report_line("    %*s%.*s", text_width(label), line == text ? label : "", length,
					line);
		line += length;
	}
}

/* A further part of the last message, if there is one */
void
report_addition(const char *label, const char *text)
{
	if (text != NULL)
		fprintf(stderr, "%s: %s\n", report_paint(stderr, COLOR_BOLD, label), text);
}

void
report_warning(const char *message, const char *hint)
{
	Text json = {0};

	report_message("warning", message);
	report_addition("hint", hint);
	text_add_json(&json, message);
	report_json_item("warnings", json.data);
}

/* Row -1 is the heading. */
static const char *
cell_text(const PGresult *rows, int row, int column)
{
	return row < 0 ? PQfname(rows, column) : PQgetvalue(rows, row, column);
}

static const char *
paint_cell(const PGresult *rows, int row, int column)
{
	const char *text = cell_text(rows, row, column);

	if (row < 0)
		return report_paint(stdout, COLOR_BOLD, text);
	if (!text_equals(PQfname(rows, column), "state"))
		return text;
	return report_paint(stdout, text_equals(text, "applied") ? COLOR_GREEN : COLOR_YELLOW,
						text);
}

void
report_table(const PGresult *rows)
{
	int columns = PQnfields(rows) < MOST_COLUMNS ? PQnfields(rows) : MOST_COLUMNS;
	int widths[MOST_COLUMNS] = {0};

	if (output.json || PQntuples(rows) == 0)
		return;
	report_clear_status();
	for (int row = -1; row < PQntuples(rows); row++)
	{
		for (int i = 0; i < columns; i++)
		{
			int width = text_width(cell_text(rows, row, i));

			widths[i] = width > widths[i] ? width : widths[i];
		}
	}
	for (int row = -1; row < PQntuples(rows); row++)
	{
		int gap = 0;

		for (int i = 0; i < columns; i++)
		{
			if (*cell_text(rows, row, i) != '\0')
			{
				printf("%*s%s", gap, "", paint_cell(rows, row, i));
				gap = 0;
			}
			gap += widths[i] - text_width(cell_text(rows, row, i)) + 2;
		}
		putchar('\n');
	}
}

/* Whether the answer is yes */
bool
report_ask(const char *question)
{
	char answer[16] = "";

	report_clear_status();
	fflush(stdout);
	fprintf(stderr, "%s [y/N] ", question);
	if (fgets(answer, sizeof(answer), stdin) == NULL || !isatty(STDIN_FILENO))
		fputc('\n', stderr);
	answer[strcspn(answer, " \r\n")] = '\0';
	return strcasecmp(answer, "y") == 0 || strcasecmp(answer, "yes") == 0;
}

/* Lists some things under a heading, and returns only if the answer is yes. */
void
report_confirm(const char *heading, const Strings *items, const char *question)
{
	report_clear_status();
	fflush(stdout);
	fprintf(stderr, "%s\n", heading);
	for (int i = 0; i < items->count; i++)
		fprintf(stderr, "  %s\n", items->items[i]);
	if (!report_ask(question))
		report_fail(EXIT_DECLINED, "not confirmed, so nothing was changed",
					"Answer \"y\", or use --yes where nobody can answer.");
}

static Member *
find_member(const char *key)
{
	Member *member = members;

	while (member->key != NULL && !text_equals(member->key, key))
	{
		if (++member == members + MOST_MEMBERS)
			abort();
	}
	member->key = key;
	text_add(&member->json, "");
	return member;
}

void
report_json_value(const char *key, const char *json)
{
	Member *member = find_member(key);

	member->json.length = 0;
	text_add(&member->json, json);
}

void
report_json_string(const char *key, const char *string)
{
	Text json = {0};

	text_add_json(&json, string);
	report_json_value(key, json.data);
}

/* Adds to an array, or with NULL only sees that it exists. */
void
report_json_item(const char *key, const char *json)
{
	Member *member = find_member(key);

	member->is_array = true;
	if (json == NULL)
		return;
	text_add(&member->json, member->json.length > 0 ? ",\n    " : "\n    ");
	text_add(&member->json, json);
}

static void
add_cell(Text *json, const PGresult *rows, int row, int column)
{
	const char *value = PQgetvalue(rows, row, column);
	Oid type = PQftype(rows, column);

	if (PQgetisnull(rows, row, column))
		text_add(json, "null");
	else if (type == TYPE_BOOL)
		text_add(json, *value == 't' ? "true" : "false");
	else if (type == TYPE_INT4 || type == TYPE_INT8 || type == TYPE_NUMERIC ||
			 type == TYPE_JSON)
		text_add(json, value);
	else
		text_add_json(json, value);
}

/* Adds an object to an array for each row. */
void
report_json_rows(const char *key, const PGresult *rows)
{
	Text json = {0};

	report_json_item(key, NULL);
	for (int row = 0; output.json && row < PQntuples(rows); row++)
	{
		json.length = 0;
		for (int i = 0; i < PQnfields(rows); i++)
		{
			text_add(&json, i == 0 ? "{" : ", ");
			text_add_json(&json, PQfname(rows, i));
			text_add(&json, ": ");
			add_cell(&json, rows, row, i);
		}
		text_add(&json, "}");
		report_json_item(key, json.data);
	}
}

static void
write_json(ExitCode code)
{
	printf("{\n  \"ok\": %s,\n  \"exit_code\": %d", code == EXIT_OK ? "true" : "false",
		   code);
	for (const Member *member = members;
		 member < members + MOST_MEMBERS && member->key != NULL; member++)
	{
		if (member->is_array)
			printf(",\n  \"%s\": [%s%s]", member->key, member->json.data,
				   member->json.length > 0 ? "\n  " : "");
		else
			printf(",\n  \"%s\": %s", member->key, member->json.data);
	}
	puts("\n}");
}

/* Unlike atexit() handlers, these are sure to run before the libraries' own. */
void
report_before_exit(void (*hook)(void))
{
	if (hook_count == MOST_HOOKS)
		abort();
	exit_hooks[hook_count++] = hook;
}

void
report_exit(ExitCode code)
{
	report_clear_status();
	if (output.json)
		write_json(code);
	fflush(stdout);
	while (hook_count > 0)
		exit_hooks[--hook_count]();
	exit(code);
}

/* For a failure of the command's own; the server's go through query_fail(). */
void
report_fail(ExitCode code, const char *message, const char *hint)
{
	Text json = {0};

	report_message("error", message);
	report_addition("hint", hint);
	text_add(&json, "{\"message\": ");
	text_add_json(&json, message);
	text_add(&json, ", \"hint\": ");
	text_add_json(&json, hint);
	text_add(&json, "}");
	report_json_value("error", json.data);
	report_exit(code);
}

/* For a word that is not one of some.  Suggests the nearest, or else gives the hint. */
void
report_unknown(const char *message, const char *word, const Strings *words,
			   const char *prefix, const char *hint)
{
	const char *nearest = strings_nearest(words, word);

	report_fail(EXIT_USAGE, message,
				nearest != NULL ? text_format("Did you mean \"%s%s\"?", prefix, nearest)
								: hint);
}
