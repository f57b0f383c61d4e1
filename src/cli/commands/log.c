/*
 * log.c
 *	  migrator log
 */
#include "command.h"
#include "extension.h"
#include "operators.h"

static int limit = 30;
static bool only_failures;

static const Option own[] = {
	{'n', "limit", "N", "show the last N entries (default 30)", .number = &limit},
	{0, "failed", NULL, "show only failures", &only_failures},
	{0}};

static ExitCode
run(void)
{
	const PGresult *rows;

	extension_begin(INTENT_LOOK);
	rows = query_run(QUERY(
		"SELECT pg_catalog.to_char(logged_at, " TIME_FORMAT
		") AS logged_at, run_id, role, action, namespace, serial, name, schema, "
		"pg_catalog.round(EXTRACT(epoch FROM duration)" TIMES
		"1000, 1) AS duration_ms, sqlstate, "
		"CASE WHEN $3::boolean THEN detail ELSE pg_catalog.left(pg_catalog.regexp_replace(detail, '[[:space:][:cntrl:]]+', ' ', 'g'), 100) END AS detail "
		"FROM (SELECT * FROM migrator.log WHERE NOT $2::boolean OR action" EQ "'fail' "
		"ORDER BY logged_at DESC, run_id DESC, position DESC LIMIT $1::integer) l ORDER BY l.logged_at, run_id, position",
		text_format("%d", limit), query_bool(only_failures), query_bool(output.json)));
	query_run(PLAIN_QUERY("ROLLBACK"));
	report_table(rows);
	report_json_rows("log", rows);
	if (PQntuples(rows) == 0)
		report_note("The log has no such entry.");
	return EXIT_OK;
}

const Command command_log = {
	.name = "log",
	.purpose = PURPOSE_LOOK,
	.summary = "show who did what, and when",
	.description =
		"Shows the latest changes to the history, and the failures, oldest first.",
	.arguments = "",
	.options = {own},
	.example = "log --failed",
	.run = run,
};
