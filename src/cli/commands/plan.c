/*
 * plan.c
 *	  migrator plan
 */
#include <string.h>

#include "command.h"
#include "operators.h"
#include "workflow/question.h"

static bool with_sql;

static const Option own[] = {{0, "sql", NULL, "show the SQL of each step", &with_sql},
							 {0}};

/* A name can hold a line end, which would end the comment. */
static char *
on_one_line(const char *text)
{
	char *line = text_format("%s", text);

	for (char *c = line; (c = strpbrk(c, "\r\n")) != NULL;)
		*c = ' ';
	return line;
}

static void
show_sql(const PGresult *rows, int row)
{
	const char *sql = query_value(rows, row, "sql");
	const char *condition = query_value(rows, row, "condition");
	int length = sql != NULL ? (int) strlen(sql) : 0;

	while (length > 0 && sql[length - 1] == '\n')
		length--;
	report_line("%s-- %s %s", row > 0 ? "\n" : "", query_value(rows, row, "direction"),
				on_one_line(load_row_label(rows, row)));
	if (condition != NULL)
		report_line("-- only if: %s", on_one_line(condition));
	if (sql != NULL)
		report_line("%.*s", length - (int) strspn(sql, "\n") * (length > 0),
					sql + strspn(sql, "\n"));
	else
		report_line("-- nothing runs; only the history changes");
}

static ExitCode
run(void)
{
	const PGresult *rows;

	load_open(1, false);
	rows = question_ask((Question){
		with_sql
			? "SELECT * FROM migrator.plan_sql($1, $2::pg_catalog.text)"
			: "SELECT position, direction, namespace, serial, name FROM migrator.plan($1, $2::pg_catalog.text)",
		2, .routine = with_sql ? "plan_sql" : NULL});
	for (int i = 0; with_sql && i < PQntuples(rows); i++)
		show_sql(rows, i);
	if (!with_sql)
		report_table(rows);
	report_json_rows("plan", rows);
	if (PQntuples(rows) == 0)
		report_note("%sNothing to apply.", with_sql ? "-- " : "");
	return EXIT_OK;
}

const Command command_plan = {
	.name = "plan",
	.purpose = PURPOSE_LOOK,
	.summary = "show what would run",
	.description =
		"Lists what would run, in order. With a target that is applied, that is the way back to it.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {own, options_target, options_online, options_filter, options_folder,
				options_divergence},
	.example = "plan --sql auth=lib/auth app=migrations",
	.run = run,
};
