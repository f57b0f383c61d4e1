/*
 * make.c
 *	  migrator make
 *
 * The files are loaded and run on the scratch server before any is written.
 */
#include "command.h"
#include "extension.h"
#include "scratch.h"
#include "workflow/schema_file.h"
#include "workflow/author.h"
#include "workflow/compare.h"
#include "workflow/exclude.h"

#define PLAN_OF(parameters) \
	"(SELECT coalesce(jsonb_agg(d), '[]') FROM migrator.diff(" parameters ") d)"

static bool from_database;
static bool allow_data_loss;

static const Option own[] = {
	{0, "from-database", NULL, "go to the database as it was changed by hand",
	 &from_database},
	{0, "allow-data-loss", NULL, "write statements that lose data without asking",
	 &allow_data_loss},
	{0}};

static void
confirm_losses(const PGresult *rows)
{
	Strings losses = compare_list_objects(rows, "loses_data");

	if (losses.count == 0 || allow_data_loss)
		return;
	report_message("warning", text_format("the migration would lose the data of: %s",
										  strings_join(&losses, ", ")));
	if (!report_ask("Write it all the same?"))
		report_fail(EXIT_DECLINED, "not confirmed, so nothing was written",
					"Use --allow-data-loss, or for what was renamed, --rename OLD=NEW.");
}

/* NULL if it cannot be written */
static const char *
write_down(const Side *history, const Side *wanted)
{
	const PGresult *rows =
		compare_try(wanted->text, history->text, compare_renames(true));

	if (!fault_is(rows, "MG019"))
		return compare_script(wanted->text, history->text, compare_renames(true));
	report_warning("the migration gets no undo, as that cannot be written", NULL);
	report_addition("detail", PQresultErrorField(rows, PG_DIAG_MESSAGE_DETAIL));
	return NULL;
}

static const PGresult *
ask_for_files(const Tree *tree, const Side *history, const Side *wanted)
{
	const char *down = write_down(history, wanted);
	const char *more[] = {
		query_bool(author_counts_by_time()),
		compare_script(history->text, wanted->text, compare_renames(false)), down,
		query_text(QUERY("SELECT jsonb_pretty(jsonb_build_object('up', " PLAN_OF(
							 "$1, $2, $3") ", 'down', "
										   "CASE WHEN $5 THEN " PLAN_OF(
											   "$2, $1, $4") " END)) || E'\\n'",
						 history->text, wanted->text, compare_renames(false),
						 compare_renames(true), query_bool(down != NULL)))};

	fault_state.reloading = true;
	return author_ask(tree, "filled_files", options.arguments.items[1],
					  &(Strings){more, lengthof(more)});
}

static void
require_proof(const char *part, const PGresult *error, const char *expected)
{
	const char *difference = error == NULL ? compare_with_present(expected) : NULL;

	if (error != NULL)
		query_report(error);
	if (error != NULL || difference != NULL)
		report_fail(
			query_was_interrupted() ? EXIT_INTERRUPTED : EXIT_FAILED,
			text_format("nothing was written: on the scratch server, %s %s", part,
						error != NULL ? "fails"
									  : text_format("leaves a difference (MG019) in: %s",
													difference)),
			"Start the migration with \"migrator new\", from what \"migrator diff\" prints.");
}

/* Returns the new migration's namespace and serial. */
static const char *
prove(Tree *tree, const PGresult *files, const Side *history, const Side *wanted)
{
	const PGresult *step;
	const PGresult *result;
	Query call;

	scratch_use(history->scratch);
	author_imagine(tree, files);
	side_load_folders();
	step = query_run(
		QUERY("SELECT serial, reversible FROM migrator.status WHERE namespace" EQ
			  "$1 AND state" EQ "'pending' AND serial IS NOT NULL",
			  tree->ns));
	if (PQntuples(step) != 1)
		report_fail(
			EXIT_FOLDER,
			"nothing was written: the new migration would not be the only one pending",
			"Check --ignore, and the project's tags.");
	require_proof("the migration", side_try_deploy(NULL, NULL), wanted->text);
	if (text_equals(query_value(step, 0, "reversible"), "t"))
	{
		call = extension_call_with_secrets(
			QUERY("CALL migrator.revert($1::integer, NULL)", "1"));
		result = query_try(&call);
		require_proof("its undo", query_failed(result) ? result : NULL, history->text);
	}
	return text_format("%s:%s", tree->ns, query_value(step, 0, "serial"));
}

static ExitCode
run(void)
{
	const char *question = compare_snapshot_query();
	const PGresult *rows;
	const char *label;
	Side history;
	Side wanted;
	Tree *tree;

	options_refuse_if(
		!from_database && compare_schema_file() == NULL,
		"say what the schema should be, with --schema-file PATH or --from-database");
	(void) author_counts_by_time();
	(void) compare_renames(false);
	tree = author_read_folders(2, true);
	if (from_database)
		side_meet(options.dbname);
	history = side_of_folders(question, false);
	if (side_met_is_behind())
		report_fail(EXIT_HISTORY,
					"the database has migrations pending, which this would take back",
					"Run \"migrator up\" first.");
	wanted = from_database ? side_of_database(options.dbname, question)
						   : side_of_files(compare_schema_file(), question);

	schema_file_warn_of_rows();
	exclude_apply(&history, &wanted, question);
	compare_ask_about_renames(history.text, wanted.text);
	rows = compare_try(history.text, wanted.text, compare_renames(false));
	if (query_failed(rows))
		query_fail(rows);
	report_json_item("files", NULL);
	report_json_rows("statements", rows);
	if (PQntuples(rows) == 0)
	{
		report_note("There is no difference, so nothing was written.");
		return EXIT_OK;
	}
	confirm_losses(rows);
	rows = ask_for_files(tree, &history, &wanted);
	label = prove(tree, rows, &history, &wanted);
	author_write(tree, rows);
	if (from_database)
		report_notice(text_format(
			"the database has these changes already, so record them there with \"migrator mark %s\"",
			label));
	return EXIT_OK;
}

const Command command_make = {
	.name = "make",
	.alias = "make-migrations",
	.purpose = PURPOSE_WRITE,
	.summary = "write it from a schema file",
	.description =
		"Writes the folder's next migration and its undo, from what the migrations build to the schema file. Both are proved on a scratch server first.",
	.arguments = "NAME [DIR]",
	.fewest = 1,
	.most = 2,
	.options = {compare_schema_file_options, own, compare_rename_options,
				compare_scope_options, exclude_options, author_options, scratch_options,
				options_folder},
	.example = "make add_orders --schema-file schema.sql",
	.run = run,
};
