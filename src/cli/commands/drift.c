/*
 * drift.c
 *	  migrator drift
 */
#include <stdlib.h>

#include "command.h"
#include "operators.h"
#include "project.h"
#include "scratch.h"
#include "workflow/exclude.h"
#include "workflow/question.h"
#include "workflow/record.h"
#include "workflow/side.h"

#define STATE "SELECT pg_catalog.json_agg(s) FROM migrator.schema_state() s"
#define STATE_ROWS(parameter) \
	"pg_catalog.json_to_recordset(" parameter \
	") AS (kind text, identity text, definition text)"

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

static bool
is_watched(void)
{
	return query_is_true(PLAIN_QUERY(
		"SELECT EXISTS (SELECT FROM pg_catalog.pg_event_trigger WHERE evtname" EQ
		"'migrator_sql_drop')"));
}

static const PGresult *
compare_with_folders(void)
{
	Side actual;
	Side expected;
	const char *excluded[2];

	load_read_folders(1, true);
	side_meet(options.dbname);
	expected = side_of_folders(STATE, true);
	actual = side_of_database(options.dbname, STATE);
	excluded[0] = exclude_list(&actual);
	excluded[1] = exclude_list(&expected);
	return query_run(QUERY(
		"WITH e AS (SELECT * FROM " STATE_ROWS("$1") "), a AS (SELECT * FROM " STATE_ROWS(
			"$2") ") "
				  "SELECT kind, identity, CASE WHEN e.kind IS NULL THEN 'added' WHEN a.kind IS NULL THEN 'removed' "
				  "ELSE 'changed' END AS change, e.definition AS expected, a.definition AS actual, "
				  "NULL AS changed_by, NULL AS changed_at FROM e FULL JOIN a USING (kind, identity) "
				  "WHERE e.definition IS DISTINCT FROM a.definition AND NOT EXISTS (SELECT FROM jsonb_to_recordset($3::jsonb || $4::jsonb) x (kind text, identity text) "
				  "WHERE (x.kind, x.identity) = (coalesce(e.kind, a.kind), coalesce(e.identity, a.identity))) ORDER BY kind COLLATE \"C\", identity COLLATE \"C\"",
		expected.text, actual.text, excluded[0], excluded[1]));
}

static const PGresult *
ask_watch(void)
{
	const char *condition = exclude_condition();

	return question_ask((Question){
		text_format(
			"SELECT kind, identity, change, expected, actual, changed_by, "
			"pg_catalog.to_char(changed_at, %s) AS changed_at FROM migrator.drift() WHERE %s",
			TIME_FORMAT, condition != NULL ? condition : "true"),
		.routine = condition != NULL ? "excluded_objects" : NULL});
}

static ExitCode
run(void)
{
	options_refuse_if((accept || mode != NULL) && options.arguments.count > 1,
					  "--watch and --accept take no folder");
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
	if (options.arguments.count > 1 || (project_folders().count > 0 && !is_watched()))
		return question_judge(compare_with_folders(), "differences", "difference",
							  show_difference);
	return question_judge(ask_watch(), "differences", "difference", show_difference);
}

const Command command_drift = {
	.name = "drift",
	.purpose = PURPOSE_LOOK,
	.summary = "show changes made by hand",
	.description =
		"Shows the changes to the schema that no migration made, and exits with 7 if there are any. Given folders, or with no watch, it compares with what the folders build on a scratch server.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {own, exclude_options, scratch_options, options_folder},
	.example = "drift --watch log",
	.run = run,
};
