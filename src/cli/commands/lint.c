/*
 * lint.c
 *	  migrator lint
 */
#include "command.h"
#include "workflow/question.h"

static bool strict;
static bool assume_rows;

static const Option own[] = {{0, "strict", NULL, "exit with 7 for warnings too", &strict},
							 {0, "assume-rows", NULL,
							  "take every table that is not new to be large",
							  &assume_rows},
							 {0}};

static bool
show_finding(const PGresult *rows, int row)
{
	const char *severity = query_value(rows, row, "severity");
	bool is_error = text_equals(severity, "error");

	report_line("%s: %s: %s [%s]", question_place(rows, row),
				report_paint(stdout, is_error ? COLOR_RED : COLOR_YELLOW, severity),
				query_value(rows, row, "message"), query_value(rows, row, "rule"));
	report_detail("schema: ", query_value(rows, row, "schema"));
	report_detail("hint: ", query_value(rows, row, "hint"));
	return is_error || strict;
}

static ExitCode
run(void)
{
	load_open(1, false);
	return question_judge(
		question_ask((Question){
			"SELECT namespace, serial, name, file, line, rule, severity, message, hint, schema FROM migrator.lint($1)",
			1,
			.preamble = assume_rows ? "SET LOCAL migrator.lint_assume_rows = on" : NULL,
			.covers_templates = true, .is_check = true}),
		"findings", "finding", show_finding);
}

const Command command_lint = {
	.name = "lint",
	.purpose = PURPOSE_CHECK,
	.summary = "find statements that block",
	.description =
		"Finds the pending statements that would block or break a table in use. It runs nothing.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {own, options_online, options_filter, options_folder, options_divergence},
	.example = "lint --strict migrations",
	.run = run,
};
