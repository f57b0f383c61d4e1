/*
 * sql_files.c
 *	  Reading files of SQL into statements, with the files that they include.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "files.h"
#include "report.h"
#include "workflow/sql_files.h"

#define MOST_DEPTH 32
#define BLANKS " \t\r\n"

static void
add_statement(SqlFile *file, SqlStatement statement)
{
	/* The room doubles whenever the count reaches a power of two. */
	if ((file->count & (file->count - 1)) == 0)
		file->statements = text_allocate(
			file->statements, (2 * (size_t) file->count + 1) * sizeof(SqlStatement));
	file->statements[file->count++] = statement;
}

SqlFile
sql_files_split(const char *name, const char *sql)
{
	SqlFile file = {0};
	const PGresult *rows;

	if (!text_is_utf8(sql, strlen(sql)))
		report_fail(EXIT_FOLDER,
					text_format("\"%s\" is not text in UTF-8 or UTF-16", name),
					"Save it as UTF-8.");
	rows = query_try(QUERY("SELECT * FROM migrator.split_script($1)", sql));
	if (query_failed(rows))
	{
		report_message("notice", text_format("while reading \"%s\":", name));
		query_fail(rows);
	}
	for (int i = 0; i < PQntuples(rows); i++)
		add_statement(&file, (SqlStatement){
								 text_format("%s:%s", name, query_value(rows, i, "line")),
								 query_value(rows, i, "command"),
								 query_value(rows, i, "statement")});
	return file;
}

/*
 * The file that a line of psql's includes, or NULL.  For "\i", psql looks in the current
 * folder.  If there is none there, we look beside the including file, as for "\ir".
 */
static const char *
find_included(const char *including, const char *line)
{
	const char *command = text_format("%.*s", (int) strcspn(line, BLANKS), line);
	bool is_relative =
		text_equals(command, "\\ir") || text_equals(command, "\\include_relative");
	const char *name = line + strlen(command);

	if (!is_relative && !text_equals(command, "\\i") &&
		!text_equals(command, "\\include"))
		return NULL;
	name += strspn(name, BLANKS);
	name = *name == '\'' ? text_format("%.*s", (int) strcspn(name + 1, "'"), name + 1)
						 : text_format("%.*s", (int) strcspn(name, BLANKS ";"), name);
	if (*name == '/' || (!is_relative && access(name, F_OK) == 0))
		return name;
	return text_format("%.*s%s", (int) (files_name(including) - including), including,
					   name);
}

static const char *
real_path(const char *path)
{
	const char *real = realpath(path, NULL);

	return real != NULL ? real : path;
}

/* NOLINTBEGIN(misc-no-recursion): their depth is limited */
static void
read_file(SqlFile *file, const char *path, Strings *included, int depth)
{
	const char *sql = files_read_text(path);
	SqlFile own;

	if (sql == NULL)
		report_fail(EXIT_FOLDER,
					text_format("cannot read \"%s\": %s", path, strerror(ENOENT)),
					depth > 0 ? "Mend the line that includes it."
							  : "\"migrator dump\" writes a first schema file.");
	if (depth == MOST_DEPTH)
		report_fail(EXIT_FOLDER, text_format("\"%s\" includes itself", path),
					"Remove the line that makes the loop.");
	own = sql_files_split(path, sql);
	for (int i = 0; i < own.count; i++)
	{
		const char *other = *own.statements[i].sql == '\\'
								? find_included(path, own.statements[i].sql)
								: NULL;

		if (other == NULL)
			add_statement(file, own.statements[i]);
		else
		{
			strings_add(included, real_path(other));
			read_file(file, other, included, depth + 1);
		}
	}
	free(own.statements);
}

static void
find_files(Strings *found, const char *path, int depth)
{
	Strings inner = files_list(path);

	for (int i = 0; i < inner.count; i++)
	{
		const char *dot = strrchr(files_name(inner.items[i]), '.');

		if (files_is_folder(inner.items[i]) && depth == MOST_DEPTH)
			report_fail(EXIT_FOLDER,
						text_format("folders are nested too deeply in \"%s\"", path),
						"A symbolic link may make a loop.");
		if (files_is_folder(inner.items[i]))
			find_files(found, inner.items[i], depth + 1);
		else if (dot != NULL && strcasecmp(dot, ".sql") == 0)
			strings_add(found, inner.items[i]);
	}
}
/* NOLINTEND(misc-no-recursion) */

/* A file, or a folder of them.  One that another includes counts only there. */
SqlFile *
sql_files_read(const char *path, int *count)
{
	Strings paths = {0};
	Strings included = {0};
	SqlFile *files;

	if (files_is_folder(path))
		find_files(&paths, path, 0);
	else
		strings_add(&paths, path);

	/* To take it for an empty schema would drop everything. */
	if (paths.count == 0)
		report_fail(EXIT_FOLDER, text_format("there is no SQL file in \"%s\"", path),
					"Check the path.");
	files = text_allocate(NULL, paths.count * sizeof(SqlFile));
	for (int i = 0; i < paths.count; i++)
	{
		files[i] = (SqlFile){0};
		read_file(&files[i], paths.items[i], &included, 0);
	}
	*count = 0;
	for (int i = 0; i < paths.count; i++)
	{
		if (included.count == 0 || !strings_contain(&included, real_path(paths.items[i])))
			files[(*count)++] = files[i];
	}
	return files;
}
