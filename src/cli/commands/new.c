/*
 * new.c
 *	  migrator new
 *
 * Only the extension knows the formats, so a server says which files to write: a scratch
 * one, unless the user names a database or none can be started.
 */
#include "command.h"
#include "extension.h"
#include "files.h"
#include "operators.h"
#include "project.h"
#include "scratch.h"
#include "workflow/load.h"

#define DEFAULT_FOLDER "migrations"

static bool by_time;

static const Option own[] = {{0, "timestamp", NULL,
							  "number it by the time, also in a folder that counts",
							  &by_time},
							 {0}};

static const char *
choose_folder(void)
{
	Strings folders = load_folders(2, false);

	if (folders.count == 0)
		folders = files_find_migrations();
	if (folders.count > 1)
		report_fail(EXIT_USAGE, "there are several folders of migrations, so name one",
					text_format("They are: %s.", strings_join(&folders, ", ")));
	return folders.count > 0 ? folders.items[0] : DEFAULT_FOLDER;
}

static PGresult *
ask_for_files(const char *name)
{
	Query *query = QUERY(
		text_format(
			"SELECT * FROM migrator.%s($4, $2::pg_catalog.text[], " LOAD_CONTENTS_ARRAY
			", $5, $6, $7, $8%s)",
			by_time ? "next_files" : "new_files", by_time ? ", true" : ""),
		NULL, strings_as_array(&trees->paths), strings_as_array(&trees->sizes), name,
		load_format(), load_placeholders(), strings_as_array(&options.ignore),
		options.encoding);
	PGresult *files;

	query->bytes = &trees->contents;
	extension_begin(INTENT_LOOK);
	if (by_time)
		extension_require("next_files", "--timestamp");
	files = query_run(query);
	query_run(PLAIN_QUERY("ROLLBACK"));
	return files;
}

static ExitCode
run(void)
{
	const char *numbering = project_value("numbering");
	const PGresult *files;

	options_refuse_if(numbering != NULL && !text_equals(numbering, "timestamp") &&
						  !text_equals(numbering, "count"),
					  "numbering in " PROJECT_FILE " must be one of: count, timestamp");
	by_time |= text_equals(numbering, "timestamp");
	tree_add(choose_folder(), true);
	if (options.dbname == NULL && options.host == NULL &&
		(scratch_is_available() || !connect_works()))
		scratch_open();

	files = ask_for_files(options.arguments.items[1]);
	for (int i = 0; i < PQntuples(files); i++)
	{
		char *path = text_format("%s/%s", trees->root, query_value(files, i, "path"));
		Text json = {0};

		files_write(path, query_value(files, i, "contents"),
					text_equals(query_value(files, i, "replaces"), "t"));
		report_line("%s", path);
		text_add_json(&json, path);
		report_json_item("files", json.data);
	}
	return EXIT_OK;
}

const Command command_new = {
	.name = "new",
	.purpose = PURPOSE_WRITE,
	.summary = "start a migration file",
	.description =
		"Creates the next migration in the folder's own format and numbering. It needs no database.",
	.arguments = "NAME [DIR]",
	.fewest = 1,
	.most = 2,
	.options = {own, options_folder, scratch_options},
	.example = "new add_users",
	.run = run,
};
