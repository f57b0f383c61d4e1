/*
 * question.c
 *	  Asking the database something, and leaving it as it was.
 */
#include "extension.h"
#include "operators.h"
#include "workflow/question.h"

/* A check of nothing must not pass. */
static void
refuse_only_templates(void)
{
	bool only_templates = tree_count > 0;

	for (const Tree *tree = trees; tree < trees + tree_count; tree++)
		only_templates &= tree->is_template;
	if (only_templates)
		report_fail(
			EXIT_USAGE,
			text_format("\"%s\" is a template, which this command cannot try", trees->ns),
			"Try the folder on a database where it is not one, and check the tenants with \"migrator lint\".");
}

static void
question_transaction(void *arg)
{
	Question *question = arg;
	Target target;

	extension_begin(INTENT_LOOK);
	if (question->routine != NULL)
		extension_require(question->routine,
						  text_format("this use of \"%s\"", options.arguments.items[0]));
	load_set_filter();
	if (question->preamble != NULL)
		query_run(PLAIN_QUERY(question->preamble));
	load_all((LoadMode){.runs_migrations = question->runs_migrations});
	load_check_foreign_history(question->runs_migrations);
	if (question->runs_migrations)
		refuse_only_templates();
	target = load_target(options.target);
	question->answer = query_run(
		&(Query){question->sql, question->parameters, {target.ns, target.serial}});
	if (question->is_check && PQntuples(question->answer) == 0)
		question_warn_if_idle();
	query_run(PLAIN_QUERY("ROLLBACK"));
}

/* A check that looked at nothing must not pass for one that found nothing. */
void
question_warn_if_idle(void)
{
	if (tree_count == 0)
		report_warning(
			"no folder was given, so only what the database has stored was checked",
			"Name the folder, or have \"migrator init\" write it in migrator.ini.");
	else if (load_rows("pending", NULL).ns.count == 0 &&
			 query_is_true(PLAIN_QUERY(
				 "SELECT NOT EXISTS (SELECT FROM migrator.tenants WHERE pending" NE
				 "0)")))
		report_warning("nothing is pending, so nothing was checked",
					   "\"migrator check\" tries a whole folder on a scratch server.");
}

PGresult *
question_ask(Question question)
{
	query_with_retries(question_transaction, &question);
	for (const Tree *tree = trees; tree < trees + tree_count; tree++)
	{
		if (tree->is_template && !question.covers_templates)
			report_warning(
				text_format("\"%s\" is a template, and is left out", tree->ns),
				"\"migrator status\" and \"migrator lint\" look at its tenants.");
	}
	return question.answer;
}

/*
 * Shows each row of an answer, by a function that says whether it is a problem.  "key" is
 * for the rows in JSON, and "noun" says what one is.
 */
ExitCode
question_judge(const PGresult *rows, const char *key, const char *noun,
			   bool (*show)(const PGresult *rows, int row))
{
	long problems = 0;

	for (int i = 0; i < PQntuples(rows); i++)
		problems += show(rows, i);
	report_json_rows(key, rows);
	report_line("%s, %s.", report_count(PQntuples(rows), noun),
				report_count(problems, "problem"));
	return problems > 0 ? EXIT_FINDINGS : EXIT_OK;
}

/* FILE:LINE, which editors and CI can follow */
const char *
question_place(const PGresult *rows, int row)
{
	const char *file = query_value(rows, row, "file");
	const char *line = query_value(rows, row, "line");
	const char *where = file != NULL
							? tree_locate(query_value(rows, row, "namespace"), file).path
							: load_row_label(rows, row);

	return line != NULL ? text_format("%s:%s", where, line) : where;
}
