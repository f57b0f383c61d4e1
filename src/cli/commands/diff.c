/*
 * diff.c
 *	  migrator diff
 */
#include <string.h>

#include "command.h"
#include "scratch.h"
#include "workflow/compare.h"
#include "workflow/exclude.h"
#include "workflow/schema_file.h"

static bool check;

static const Option own[] = {
	{0, "check", NULL, "exit with 7 if there is a difference", &check}, {0}};

/*
 * Rows that a history has put in may keep a statement from running; that is its hazard.
 */
static void
prove(const Side *from, const char *script, const char *expected)
{
	const PGresult *error;
	const char *sqlstate;
	const char *fault;

	scratch_use(from->scratch);
	error = schema_file_try_in_order(script);
	sqlstate = PQresultErrorField(error, PG_DIAG_SQLSTATE);
	fault = error != NULL ? PQresultErrorField(error, PG_DIAG_MESSAGE_PRIMARY)
						  : compare_with_present(expected);
	if (error != NULL && (text_starts_with(sqlstate, "22") ||
						  text_starts_with(sqlstate, "23") || fault_is(error, "55000")))
		report_warning(
			text_format("on the scratch server, the SQL fails on the data: %s", fault),
			NULL);
	else if (fault != NULL)
		report_fail(
			EXIT_FAILED,
			text_format(
				"cannot write the SQL for this difference (MG019): on the scratch server, it %s: %s",
				error != NULL ? "fails" : "leaves a difference in", fault),
			"Make that change in a migration of your own, and compare again.");
}

static void
read_sides(Side *sides)
{
	const char *const *arguments = options.arguments.items + 1;

	for (int i = 0; i < 2; i++)
	{
		if (side_kind(arguments[i]) == SIDE_DATABASE)
			side_meet(arguments[i]);
	}
	for (SideKind kind = SIDE_FOLDER; kind <= SIDE_DATABASE; kind++)
	{
		for (int i = 0; i < 2; i++)
		{
			if (side_kind(arguments[i]) == kind)
				sides[i] = side_of_argument(arguments[i], compare_snapshot_query());
		}
	}
}

static ExitCode
run(void)
{
	const char *renames = compare_renames(false);
	Side sides[2] = {0};
	const PGresult *rows;
	const char *script;

	read_sides(sides);
	exclude_apply(&sides[0], &sides[1], compare_snapshot_query());
	rows = compare_try(sides[0].text, sides[1].text, renames);
	if (check && fault_is(rows, "MG019"))
	{
		query_report(rows);
		return EXIT_FINDINGS;
	}
	if (query_failed(rows))
		query_fail(rows);
	if (PQntuples(rows) > 0)
	{
		if (!check)
			schema_file_warn_of_rows();
		script = compare_script(sides[0].text, sides[1].text, renames);
		if (sides[0].scratch != NULL && !check)
			prove(&sides[0], script, sides[1].text);
		report_line("%.*s", (int) strlen(script) - 1, script);
	}
	report_json_rows("statements", rows);
	return check && PQntuples(rows) > 0 ? EXIT_FINDINGS : EXIT_OK;
}

const Command command_diff = {
	.name = "diff",
	.purpose = PURPOSE_LOOK,
	.summary = "print SQL from one to other",
	.description =
		"Prints the SQL that turns one schema into another. Each side is a database's URI, a file of SQL, or a folder of migrations. Neither is changed.",
	.arguments = "FROM TO",
	.fewest = 2,
	.most = 2,
	.options = {own, compare_rename_options, compare_scope_options, exclude_options,
				scratch_options, options_folder},
	.example = "diff postgresql:///shop schema.sql",
	.run = run,
};
