/*
 * drift.c
 *	  migrator drift
 */
#include <stdlib.h>

#include "command.h"
#include "operators.h"
#include "workflow/question.h"
#include "workflow/record.h"

static const char *mode;
static bool accept;

static const Option own[] = {
	{0, "watch", "MODE", "log or refuse DDL from outside migrations, or off",
	 .string = &mode, .choices = "log refuse off"},
	{0, "accept", NULL, "take the schema as it is for the expected one", &accept},
	{0}};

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
	report_detail("expected: ", query_value(rows, row, "expected"));
	report_detail("actual:   ", query_value(rows, row, "actual"));
	return true;
}

static PGresult *
call_watch(void)
{
	return query_try(QUERY("SELECT migrator.watch($1)", mode));
}

static PGresult *
call_accept(void)
{
	return query_try(PLAIN_QUERY("SELECT migrator.accept_drift()"));
}

static ExitCode
run(void)
{
	options_refuse_if(accept && mode != NULL, "give only one of --watch and --accept");
	if (mode != NULL)
	{
		record_call(call_watch);
		report_note("The watch is set to \"%s\".", mode);
		return EXIT_OK;
	}
	if (accept)
	{
		const char *count = PQgetvalue(record_call(call_accept), 0, 0);

		report_json_value("accepted", count);
		report_note("Accepted %s.", report_count(strtol(count, NULL, 10), "difference"));
		return EXIT_OK;
	}
	return question_judge(
		question_ask(
			(Question){"SELECT kind, identity, change, expected, actual, changed_by, "
					   "pg_catalog.to_char(changed_at, " TIME_FORMAT
					   ") AS changed_at FROM migrator.drift()"}),
		"differences", "difference", show_difference);
}

const Command command_drift = {
	.name = "drift",
	.purpose = PURPOSE_LOOK,
	.summary = "show changes made by hand",
	.description =
		"Shows the changes to the schema that no migration made, and exits with 7 if there are any.",
	.arguments = "",
	.options = {own},
	.example = "drift --watch log",
	.run = run,
};
