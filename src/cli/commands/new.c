/*
 * create.c
 *	  The command new.
 *
 * Only the server knows the formats, so it says which files to write.
 */
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "create.h"
#include "load.h"
#include "options.h"

#define DEFAULT_FOLDER "migrations"

static void
check_written(bool succeeded, const char *path)
{
	if (!succeeded)
		report_fail(EXIT_FOLDER,
					text_format("cannot write \"%s\": %s", path, strerror(errno)), NULL);
}

static void
make_folders(char *path)
{
	for (char *slash = path; (slash = strchr(slash + 1, '/')) != NULL;)
	{
		*slash = '\0';
		check_written(mkdir(path, 0777) == 0 || errno == EEXIST, path);
		*slash = '/';
	}
}

/* A file that is replaced is never seen half written. */
static void
write_file(char *path, const char *contents, bool replaces)
{
	const char *first = replaces ? text_format("%s.new", path) : path;
	FILE *stream;

	make_folders(path);
	stream = fopen(first, "wx");
	check_written(stream != NULL, first);
	check_written(fputs(contents, stream) >= 0 && fclose(stream) == 0, first);
	check_written(!replaces || rename(first, path) == 0, path);
}

static PGresult *
ask_for_files(const char *name)
{
	Query *query = QUERY(
		"SELECT * FROM migrator.new_files($4, $2::pg_catalog.text[], " LOAD_CONTENTS_ARRAY
		", $5, $6, $7, $8)",
		NULL, strings_as_array(&trees->paths), strings_as_array(&trees->sizes), name,
		load_format(), load_placeholders(), strings_as_array(&options.ignore),
		options.encoding);
	PGresult *files;

	query->bytes = &trees->contents;
	load_begin(false);
	files = query_run(query);
	query_run(PLAIN_QUERY("ROLLBACK"));
	return files;
}

ExitCode
create_command(void)
{
	const PGresult *files;

	tree_add(options.arguments.count > 2 ? options.arguments.items[2] : DEFAULT_FOLDER,
			 true);
	files = ask_for_files(options.arguments.items[1]);
	for (int i = 0; i < PQntuples(files); i++)
	{
		char *path = text_format("%s/%s", trees->root, query_value(files, i, "path"));
		Text json = {0};

		write_file(path, query_value(files, i, "contents"),
				   text_equals(query_value(files, i, "replaces"), "t"));
		report_line("%s", path);
		text_add_json(&json, path);
		report_json_item("files", json.data);
	}
	return EXIT_OK;
}
