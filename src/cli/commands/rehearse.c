/*
 * inspect.c
 *	  The commands rehearse, lint, test-down and drift.
 *
 * Each puts one question to the server, shows the rows, and exits with
 * EXIT_FINDINGS if any of them should stop a release.
 */
#include <stdlib.h>
#include <string.h>

#include "inspect.h"
#include "load.h"
#include "options.h"
#include "show.h"

#define STATEMENT_BYTES 70

typedef struct Inspection
{
	Question question;
	const char *key; /* of the rows in JSON */
	const char *noun; /* for what a row is */
	bool (*show)(const PGresult *rows, int row); /* returns whether it is a problem */
} Inspection;

static ExitCode
inspect(Inspection inspection)
{
	const PGresult *rows = show_ask(inspection.question);
	long problems = 0;

	for (int i = 0; i < PQntuples(rows); i++)
		problems += inspection.show(rows, i);
	report_json_rows(inspection.key, rows);
	report_line("%s, %s.", report_count(PQntuples(rows), inspection.noun),
				report_count(problems, "problem"));
	return problems > 0 ? EXIT_FINDINGS : EXIT_OK;
}

static const char *
label_of(const PGresult *rows, int row)
{
	return load_label(query_value(rows, row, "namespace"),
					  query_value(rows, row, "serial"), query_value(rows, row, "name"));
}

/* FILE:LINE, which editors and CI can follow */
static const char *
place_of(const PGresult *rows, int row)
{
	const char *file = query_value(rows, row, "file");
	const char *line = query_value(rows, row, "line");
	const char *where = file != NULL
							? tree_locate(query_value(rows, row, "namespace"), file).path
							: label_of(rows, row);

	return line != NULL ? text_format("%s:%s", where, line) : where;
}

/* Each line of the text is indented; NULL shows nothing. */
static void
show_detail(const char *label, const char *text)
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

/* A JSON array of strings as a plain list */
static const char *
as_list(const char *json)
{
	Text list = {0};

	for (const char *c = json; c != NULL && *c != '\0'; c++)
	{
		if (*c == '\\')
			text_add_bytes(&list, ++c, 1);
		else if (text_starts_with(c, "\",\""))
		{
			text_add(&list, ", ");
			c += 2;
		}
		else if (*c != '"' && c != json && c[1] != '\0')
			text_add_bytes(&list, c, 1);
	}
	return list.data;
}

static const char *
first_words(const char *statement)
{
	int length = (int) strcspn(statement, "\r\n");

	if (length > STATEMENT_BYTES)
		length = STATEMENT_BYTES;
	while ((statement[length] & 0xC0) == 0x80)
		length--;
	return text_format("%.*s%s", length, statement,
					   statement[length] != '\0' ? " ..." : "");
}

static bool
show_rehearsed(const PGresult *rows, int row)
{
	const char *statement = query_value(rows, row, "statement");
	const char *duration = query_value(rows, row, "duration_ms");
	const char *blocks = query_value(rows, row, "blocks");
	const char *error = query_value(rows, row, "error");
	double milliseconds = duration != NULL ? strtod(duration, NULL) : 0;
	bool blocking = blocks != NULL && !text_equals(blocks, "nothing");
	bool too_long =
		blocking && options.max_blocking > 0 && milliseconds > options.max_blocking;

	report_line("%s: %s%s", place_of(rows, row),
				statement != NULL ? first_words(statement) : "",
				duration != NULL ? text_format("  (%.1f ms)", milliseconds) : "");
	if (blocking)
		show_detail(
			"blocks: ",
			report_paint(stdout, too_long ? COLOR_RED : COLOR_YELLOW,
						 text_format("%s%s", blocks, too_long ? ", for too long" : "")));
	show_detail("locks: ", as_list(query_value(rows, row, "locks")));
	show_detail("rewrites: ", as_list(query_value(rows, row, "rewritten")));
	show_detail("scans: ", as_list(query_value(rows, row, "scanned")));
	show_detail("note: ", query_value(rows, row, "note"));
	if (error != NULL)
		show_detail("error: ", report_paint(stdout, COLOR_RED, error));
	return error != NULL || too_long;
}

ExitCode
inspect_rehearse_command(void)
{
	return inspect((Inspection){
		{"SELECT namespace, serial, name, file, line, statement, "
		 "pg_catalog.round(EXTRACT(epoch FROM duration)" TIMES "1000, 3) AS duration_ms, "
		 "rows, pg_catalog.to_json(locks) AS locks, blocks, "
		 "pg_catalog.to_json(rewritten) AS rewritten, pg_catalog.to_json(scanned) AS scanned, "
		 "error, sqlstate, note FROM migrator.rehearse($1, $2::pg_catalog.text)",
		 2, true},
		"statements",
		"statement",
		show_rehearsed});
}

static bool
show_finding(const PGresult *rows, int row)
{
	const char *severity = query_value(rows, row, "severity");
	bool is_error = text_equals(severity, "error");

	report_line("%s: %s: %s [%s]", place_of(rows, row),
				report_paint(stdout, is_error ? COLOR_RED : COLOR_YELLOW, severity),
				query_value(rows, row, "message"), query_value(rows, row, "rule"));
	show_detail("schema: ", query_value(rows, row, "schema"));
	show_detail("hint: ", query_value(rows, row, "hint"));
	return is_error || options.strict;
}

ExitCode
inspect_lint_command(void)
{
	return inspect((Inspection){
		{"SELECT namespace, serial, name, file, line, rule, severity, message, "
		 "hint, schema FROM migrator.lint($1)",
		 1, .covers_templates = true},
		"findings",
		"finding",
		show_finding});
}

/* "ok" is null where nothing could be told. */
static bool
show_undo(const PGresult *rows, int row)
{
	const char *ok = query_value(rows, row, "ok");
	bool failed = text_equals(ok, "f");

	report_line("%s %s",
				ok == NULL ? report_paint(stdout, COLOR_YELLOW, "untested")
				: failed   ? report_paint(stdout, COLOR_RED, "FAILED  ")
						   : report_paint(stdout, COLOR_GREEN, "ok      "),
				label_of(rows, row));
	show_detail("", query_value(rows, row, "detail"));
	return failed;
}

ExitCode
inspect_test_down_command(void)
{
	return inspect((Inspection){
		{"SELECT namespace, serial, name, file, ok, detail FROM migrator.test_down($1)",
		 1, true},
		"migrations",
		"migration",
		show_undo});
}

static bool
show_difference(const PGresult *rows, int row)
{
	const char *who = query_value(rows, row, "changed_by");
	const char *when = query_value(rows, row, "changed_at");

	report_line("%s %s %s%s%s",
				report_paint(stdout, COLOR_YELLOW, query_value(rows, row, "change")),
				query_value(rows, row, "kind"), query_value(rows, row, "identity"),
				who != NULL ? text_format(", by %s", who) : "",
				when != NULL ? text_format(", at %s", when) : "");
	show_detail("expected: ", query_value(rows, row, "expected"));
	show_detail("actual:   ", query_value(rows, row, "actual"));
	return true;
}

ExitCode
inspect_drift_command(void)
{
	return inspect((Inspection){
		{"SELECT kind, identity, change, expected, actual, changed_by, "
		 "pg_catalog.to_char(changed_at, " SHOW_TIME_FORMAT ") AS changed_at "
		 "FROM migrator.drift()"},
		"differences",
		"difference",
		show_difference});
}
