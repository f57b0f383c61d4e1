/*
 * dump.c
 *	  migrator dump
 */
#include <string.h>

#include "command.h"
#include "files.h"
#include "scratch.h"
#include "workflow/compare.h"
#include "workflow/exclude.h"

static const char *path;

static const Option own[] = {{0, "schema-file", "FILE",
							  "write to this file, in place of what it holds",
							  .string = &path},
							 {0}};

static ExitCode
run(void)
{
	const char *source = options.arguments.count > 1 ? options.arguments.items[1] : NULL;
	bool is_database = source == NULL || side_kind(source) == SIDE_DATABASE;
	const char *conninfo = source != NULL ? source : options.dbname;
	const char *script;
	Side side;

	if (is_database)
		side_meet(conninfo);
	side = is_database ? side_of_database(conninfo, compare_snapshot_query())
					   : side_of_argument(source, compare_snapshot_query());
	exclude_apply(&side, NULL, compare_snapshot_query());
	script = compare_script(exclude_mark(exclude_platform()), side.text, "{}");
	report_json_string("sql", script);
	if (path != NULL)
		files_write(path, script, true);
	else if (*script != '\0')
		report_line("%.*s", (int) strlen(script) - 1, script);
	return EXIT_OK;
}

const Command command_dump = {
	.name = "dump",
	.purpose = PURPOSE_WRITE,
	.summary = "write the schema as SQL",
	.description =
		"Writes the schema of the database, or of a folder of migrations, as SQL in a stable order. \"make\" reads that back to no change.",
	.arguments = "[URI|DIR]",
	.most = 1,
	.options = {own, compare_scope_options, exclude_options, scratch_options,
				options_folder},
	.example = "dump migrations --schema-file schema.sql",
	.run = run,
};
