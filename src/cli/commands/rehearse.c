/*
 * rehearse.c
 *	  migrator rehearse
 */
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "operators.h"
#include "workflow/question.h"

#define STATEMENT_BYTES 70

static int max_blocking;

static const Option own[] = {{0, "max-blocking", "MS",
							  "exit with 7 if a statement blocks for longer",
							  .number = &max_blocking},
							 {0}};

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
	bool too_long = blocking && max_blocking > 0 && milliseconds > max_blocking;

	report_line("%s: %s%s", question_place(rows, row),
				statement != NULL ? first_words(statement) : "",
				duration != NULL ? text_format("  (%.1f ms)", milliseconds) : "");
	if (blocking)
		report_detail(
			"blocks: ",
			report_paint(stdout, too_long ? COLOR_RED : COLOR_YELLOW,
						 text_format("%s%s", blocks, too_long ? ", for too long" : "")));
	report_detail("locks: ", as_list(query_value(rows, row, "locks")));
	report_detail("rewrites: ", as_list(query_value(rows, row, "rewritten")));
	report_detail("scans: ", as_list(query_value(rows, row, "scanned")));
	report_detail("note: ", query_value(rows, row, "note"));
	if (error != NULL)
		report_detail("error: ", report_paint(stdout, COLOR_RED, error));
	return error != NULL || too_long;
}

static ExitCode
run(void)
{
	load_open(1, false);
	return question_judge(
		question_ask((Question){
			"SELECT namespace, serial, name, file, line, statement, "
			"pg_catalog.round(EXTRACT(epoch FROM duration)" TIMES
			"1000, 3) AS duration_ms, "
			"rows, pg_catalog.to_json(locks) AS locks, blocks, "
			"pg_catalog.to_json(rewritten) AS rewritten, pg_catalog.to_json(scanned) AS scanned, "
			"error, sqlstate, note FROM migrator.rehearse($1, $2::pg_catalog.text)",
			2, .runs_migrations = true, .is_check = true}),
		"statements", "statement", show_rehearsed);
}

const Command command_rehearse = {
	.name = "rehearse",
	.purpose = PURPOSE_CHECK,
	.summary = "run it and roll it back",
	.description =
		"Runs what is pending, with real locks, rolls it back, and shows what each statement did.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {own, options_target, options_filter, options_folder, options_divergence},
	.example = "rehearse --max-blocking 500 migrations",
	.run = run,
};
