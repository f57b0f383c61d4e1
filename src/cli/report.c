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
#include <unistd.h>

#include "options.h"
#include "progress.h"
#include "report.h"

#define MOST_MEMBERS 16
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

void (*report_before_exit)(void);

static Member members[MOST_MEMBERS];

bool
report_is_terminal(FILE *stream)
{
	return isatty(fileno(stream)) && !text_equals(getenv("TERM"), "dumb");
}

const char *
report_paint(FILE *stream, const char *color, const char *text)
{
	const char *when = options.color != NULL ? options.color : getenv("PG_COLOR");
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

/* A line of the result, with no place in JSON.  It is freed. */
void
report_write(char *line, bool even_if_quiet)
{
	if (!options.json && (even_if_quiet || !options.quiet))
	{
		progress_clear();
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

	progress_clear();
	fflush(stdout);
	fprintf(stderr, "migrator: %s: %s\n", report_paint(stderr, color, level), message);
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

	if (options.json || PQntuples(rows) == 0)
		return;
	progress_clear();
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

/* Returns only if the answer is yes. */
void
report_confirm_undo(const Strings *labels)
{
	char answer[16] = "";

	if (options.yes)
		return;
	progress_clear();
	fflush(stdout);
	fputs("This will undo, in this order:\n", stderr);
	for (int i = 0; i < labels->count; i++)
		fprintf(stderr, "  %s\n", labels->items[i]);
	fprintf(stderr, "Undo %s? [y/N] ", report_count(labels->count, "migration"));
	if (fgets(answer, sizeof(answer), stdin) == NULL || !isatty(STDIN_FILENO))
		fputc('\n', stderr);
	answer[strcspn(answer, " \r\n")] = '\0';
	if (strcasecmp(answer, "y") != 0 && strcasecmp(answer, "yes") != 0)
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
	for (int row = 0; options.json && row < PQntuples(rows); row++)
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

void
report_exit(ExitCode code)
{
	progress_clear();
	if (options.json)
		write_json(code);
	if (report_before_exit != NULL)
		report_before_exit();
	exit(code);
}

/* For a failure of the command's own; the server's go through fault_exit(). */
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
