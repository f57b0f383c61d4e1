/*
 * new.c
 *	  migrator new
 *
 * Only the extension knows the formats, so a server says which files to write: a scratch
 * one, unless the user names a database or none can be started.
 */
#include "command.h"
#include "extension.h"
#include "scratch.h"
#include "workflow/author.h"

static ExitCode
run(void)
{
	bool by_time = author_counts_by_time();
	const PGresult *files;

	tree_add(author_choose_folder(2), true);
	if (options.dbname == NULL && options.host == NULL &&
		(scratch_is_available() || !connect_works()))
		scratch_open();

	extension_begin(INTENT_LOOK);
	if (by_time)
		extension_require("next_files", "--timestamp");
	files = author_ask(trees, by_time ? "next_files" : "new_files",
					   options.arguments.items[1],
					   &(Strings){(const char *[]){"true"}, by_time ? 1 : 0});
	query_run(PLAIN_QUERY("ROLLBACK"));
	author_write(trees, files);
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
	.options = {author_options, options_folder, scratch_options},
	.example = "new add_users",
	.run = run,
};
