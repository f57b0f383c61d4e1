/*
 * test_down.c
 *	  migrator test-down
 */
#include "command.h"
#include "workflow/question.h"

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
				load_row_label(rows, row));
	report_detail("", query_value(rows, row, "detail"));
	return failed;
}

static ExitCode
run(void)
{
	load_open(1, false);
	return question_judge(
		question_ask((Question){
			"SELECT namespace, serial, name, file, ok, detail FROM migrator.test_down($1)",
			1, .runs_migrations = true, .is_check = true}),
		"migrations", "migration", show_undo);
}

const Command command_test_down = {
	.name = "test-down",
	.purpose = PURPOSE_CHECK,
	.summary = "test each pending undo",
	.description =
		"Runs each pending migration up, down and up again, with real locks, and rolls it all back.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {options_filter, options_folder, options_divergence},
	.example = "test-down migrations",
	.run = run,
};
