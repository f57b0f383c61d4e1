/*
 * make_undo.c
 *	  migrator make-undo
 *
 * The history is deployed on the scratch server with migrator.derive_down on, one
 * migration at a time, and each derived undo is tried there before it is kept.
 */
#include <string.h>

#include "command.h"
#include "extension.h"
#include "progress.h"
#include "scratch.h"
#include "workflow/author.h"
#include "workflow/compare.h"

/* The share of the time that may go to writing files, which loads the whole folder */
#define WRITING_SHARE 0.15

#define DERIVATION_DIFF \
	"SELECT d.* FROM migrator.derivation_snapshots(false) s, migrator.diff(s[2], s[1]) d"

static const char *database;
static bool keeps_start; /* the extension remembers the schema before a migration */
static Text unwritten; /* members of a JSON object, from serials to undos */
static long written;

/* With no snapshot, this compares with what the extension remembers. */
static const char *
judge(const PGresult *result, const char *before)
{
	const char *difference;

	if (query_failed(result) &&
		(query_was_interrupted() || fault_exit_code(result) == EXIT_CONNECTION))
		query_fail(result);
	if (query_failed(result))
		return text_format("fails: %s",
						   PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY));
	difference = before != NULL
					 ? compare_with_present(before)
					 : compare_describe(query_try(PLAIN_QUERY(DERIVATION_DIFF)));
	return difference != NULL ? text_format("leaves a difference in: %s", difference)
							  : NULL;
}

/*
 * What is wrong with the latest migration's undo, or NULL.  One that commits needs a
 * copy.
 */
static const char *
try_undo(const char *down, const char *before)
{
	bool commits = strstr(down, "\nCOMMIT;\n") != NULL;
	const char *copy;
	const char *fault;

	/* What a session remembers does not go along to the copy. */
	if (commits && before == NULL)
		before =
			query_text(PLAIN_QUERY("SELECT (migrator.derivation_snapshots(true))[1]"));
	copy = commits ? scratch_copy(database) : NULL;
	query_run(PLAIN_QUERY(commits ? "SET migrator.lint = off" : "BEGIN"));
	fault = judge(query_try(PLAIN_QUERY(commits ? "CALL migrator.revert(1)"
												: "SELECT migrator.rollback(1)")),
				  before);
	if (!commits)
	{
		query_run(PLAIN_QUERY("ROLLBACK"));
		return fault;
	}
	scratch_drop(copy);
	scratch_use(database);
	query_run(PLAIN_QUERY("SET migrator.lint = off"));
	return fault;
}

static void
add_member(Text *json, const char *key, const char *value)
{
	text_add(json, json->length > 0 ? "," : "");
	text_add_json(json, key);
	text_add(json, ":");
	text_add_json(json, value);
}

static const PGresult *
ask_for_files(const Tree *tree, const Text *members)
{
	fault_state.reloading = true;
	return author_ask(tree, "undo_files",
					  text_format("{%s}", members->length > 0 ? members->data : ""),
					  &(Strings){0});
}

/* The folder must still load, with no migration edited. */
static void
write_undos(Tree *tree)
{
	const PGresult *files;

	if (unwritten.length == 0)
		return;
	files = ask_for_files(tree, &unwritten);
	author_imagine(tree, files);
	side_load_folders();
	author_write(tree, files);
	written += PQntuples(files);
	unwritten = (Text){0};
}

/* Undos that are found quickly are written a few at a time. */
static void
write_undos_if_due(Tree *tree)
{
	static double due;
	double start = progress_now();

	if (unwritten.length == 0 || start < due)
		return;
	write_undos(tree);
	due = start + (progress_now() - start) / WRITING_SHARE;
}

/* Applies a migration, and returns its proved undo, or NULL. */
static const char *
derive(Tree *tree, const PGresult *steps, int row, bool is_wanted)
{
	const char *ns = query_value(steps, row, "namespace");
	const char *serial = query_value(steps, row, "serial");
	PGresult *before =
		is_wanted && !keeps_start ? query_run(PLAIN_QUERY(SIDE_SNAPSHOT)) : NULL;
	const PGresult *error;
	const char *down;
	const char *fault;

	query_run(QUERY("SELECT pg_catalog.set_config('migrator.derive_down', $1, false)",
					query_bool(is_wanted)));
	error = side_try_deploy(ns, serial);
	if (error != NULL && !query_was_interrupted() &&
		fault_exit_code(error) != EXIT_CONNECTION)
		write_undos(tree);
	if (error != NULL)
		query_fail(error);
	if (!is_wanted)
		return NULL;
	down = query_text(QUESTION("derived_down", ns, serial));
	fault = down != NULL
				? try_undo(down, before != NULL ? PQgetvalue(before, 0, 0) : NULL)
				: NULL;
	PQclear(before);
	if (fault != NULL)
		report_warning(
			text_format(
				"migration %s gets no undo: on the scratch server, the derived one %s",
				load_row_label(steps, row), fault),
			"Write its undo yourself.");
	return fault == NULL ? down : NULL;
}

/*
 * The files that would change, with the serial of each migration that has room for an
 * undo
 */
static const PGresult *
find_places(const Tree *tree, const PGresult *steps)
{
	Text members = {0};

	for (int i = 0; i < PQntuples(steps); i++)
		add_member(&members, query_value(steps, i, "serial"), "");
	return ask_for_files(tree, &members);
}

static int
find_place(const PGresult *places, const char *serial)
{
	int row = PQntuples(places) - 1;

	while (row >= 0 && !text_equals(query_value(places, row, "serial"), serial))
		row--;
	return row;
}

/* Where a file must say that it has no undo, its author knew of the loss. */
static bool
stays_irreversible(const Tree *tree, const PGresult *steps, int row, const char *down)
{
	if (!text_equals(query_value(tree->loaded, 0, "name"), "native") ||
		text_equals(query_value(steps, row, "reversible"), "t") ||
		strstr(down, "-- loses_data: the migration ") == NULL)
		return false;
	report_notice(text_format(
		"migration %s stays irreversible, as no undo would bring its data back",
		load_row_label(steps, row)));
	return true;
}

static ExitCode
run(void)
{
	Tree *tree = author_read_folders(1, false);
	const PGresult *steps;
	const PGresult *places;
	int missing = 0;
	int unplaced = 0;

	database = side_open_blank();
	side_load_folders();
	if (tree->loaded == NULL)
		report_fail(EXIT_FOLDER, "no migration was found", "Check the folder's path.");
	steps = query_run(
		PLAIN_QUERY("SELECT namespace, serial, p.name, reversible FROM migrator.plan() p "
					"JOIN migrator.status USING (namespace, serial) ORDER BY position"));
	places = find_places(tree, steps);
	keeps_start = extension_offers("derivation_snapshots");
	report_json_item("files", NULL);
	progress_begin(PQntuples(steps));
	for (int i = 0; i < PQntuples(steps); i++)
	{
		bool is_own = text_equals(query_value(steps, i, "namespace"), tree->ns);
		bool is_wanted =
			is_own && find_place(places, query_value(steps, i, "serial")) >= 0;
		const char *down =
			PQntuples(places) > 0 ? derive(tree, steps, i, is_wanted) : NULL;

		unplaced +=
			is_own && !is_wanted && text_equals(query_value(steps, i, "reversible"), "f");
		missing += is_wanted && down == NULL;
		if (down != NULL && !stays_irreversible(tree, steps, i, down))
			add_member(&unwritten, query_value(steps, i, "serial"), down);
		progress_step();
		scratch_tidy(i);
		write_undos_if_due(tree);
	}
	write_undos(tree);
	progress_end();
	if (unplaced > 0)
		report_warning(
			text_format("there is no place for an undo in %s",
						report_count(unplaced, "migration")),
			"With migrator.derive_down on, a database keeps a derived undo of each that it applies.");
	report_note("Wrote %s.", report_count(written, "undo"));
	return missing > 0 ? EXIT_FINDINGS : EXIT_OK;
}

const Command command_make_undo = {
	.name = "make-undo",
	.purpose = PURPOSE_WRITE,
	.summary = "write each missing undo",
	.description =
		"Writes the undo of each migration that has none, from what it does on a scratch server, where the undo is proved too. It exits with 7 if one cannot be written.",
	.arguments = "[DIR]",
	.most = 1,
	.options = {scratch_options, options_folder},
	.example = "make-undo migrations",
	.run = run,
};
