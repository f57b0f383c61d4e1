/*
 * schema_file.c
 *	  Running files of SQL on a scratch database, in whichever order works.
 *
 * Each file runs until a statement fails, and then gives way to the next.  Only when none
 * can go on are statements put off within a file.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "files.h"
#include "report.h"
#include "workflow/schema_file.h"

#define MOST_DEPTH 32

typedef struct SqlFile
{
	const char *name;
	const PGresult *statements;
	bool *is_done;
	int left;
	PGresult *error; /* of the first statement that failed in the latest round, or NULL */
	int failed;
} SqlFile;

static SqlFile
split(const char *name, const char *sql)
{
	SqlFile file = {name};

	if (!text_is_utf8(sql, strlen(sql)))
		report_fail(EXIT_FOLDER,
					text_format("\"%s\" is not text in UTF-8 or UTF-16", name),
					"Save it as UTF-8.");
	file.statements = query_try(QUERY("SELECT * FROM migrator.split_script($1)", sql));
	if (query_failed(file.statements))
	{
		report_message("notice", text_format("while reading \"%s\":", name));
		query_fail(file.statements);
	}
	file.left = PQntuples(file.statements);
	file.is_done = memset(text_allocate(NULL, file.left + 1), false, file.left + 1);
	return file;
}

/* Each statement commits by itself, and rows are no part of a schema. */
static bool
is_passed_over(const SqlFile *file, int number)
{
	static const char *const commands[] = {"BEGIN", "START TRANSACTION", "COMMIT",
										   "COPY"};
	const char *command = query_value(file->statements, number, "command");

	if (text_equals(command, "CREATE SUBSCRIPTION"))
		report_fail(
			EXIT_FOLDER,
			text_format(
				"%s:%s: a subscription would connect the scratch server to its publisher",
				file->name, query_value(file->statements, number, "line")),
			"Leave it out. No diff writes a subscription.");
	return command != NULL &&
		   strings_contain(&(Strings){(const char **) commands, lengthof(commands)},
						   command);
}

static bool
is_setting(const SqlFile *file, int number)
{
	const char *command = query_value(file->statements, number, "command");

	return text_equals(command, "SET") || text_equals(command, "RESET") ||
		   (text_equals(command, "SELECT") &&
			strstr(query_value(file->statements, number, "statement"), "set_config(") !=
				NULL);
}

/*
 * Returns the error, or NULL.  Roles belong to the server, which may have them already.
 */
static PGresult *
try_statement(const SqlFile *file, int number)
{
	PGresult *result;

	if (is_passed_over(file, number))
		return NULL;
	result = query_try(PLAIN_QUERY(query_value(file->statements, number, "statement")));
	if (query_failed(result) &&
		(query_was_interrupted() || fault_exit_code(result) == EXIT_CONNECTION))
		query_fail(result);
	if (query_failed(result) &&
		!(fault_is(result, "42710") &&
		  text_equals(query_value(file->statements, number, "command"), "CREATE ROLE")))
		return result;
	PQclear(result);
	return NULL;
}

static void
reset_session(void)
{
	PQclear(query_run(PLAIN_QUERY("RESET SESSION AUTHORIZATION; RESET ROLE; RESET ALL")));
}

/* Returns whether it got any further. */
static bool
advance(SqlFile *file, bool may_put_off)
{
	int left = file->left;

	PQclear(file->error);
	file->error = NULL;
	if (left > 0)
		reset_session();
	for (int i = 0; file->left > 0 && i < PQntuples(file->statements); i++)
	{
		PGresult *error =
			!file->is_done[i] || is_setting(file, i) ? try_statement(file, i) : NULL;

		file->left -= error == NULL && !file->is_done[i];
		file->is_done[i] |= error == NULL;
		if (error != NULL && file->error != NULL)
			PQclear(error);
		else if (error != NULL)
		{
			file->error = error;
			file->failed = i;
		}
		if (error != NULL && !may_put_off)
			break;
	}
	return file->left < left;
}

/* What does not exist is as likely a result of another error as a cause. */
static _Noreturn void
refuse(const SqlFile *files, int count)
{
	const SqlFile *worst = NULL;
	const char *statement;

	for (const SqlFile *file = files; file < files + count; file++)
	{
		if (file->error != NULL && (worst == NULL || (fault_is(worst->error, "42P01") &&
													  !fault_is(file->error, "42P01"))))
			worst = file;
	}
	if (worst == NULL)
		abort();
	statement = query_value(worst->statements, worst->failed, "statement");
	report_fail(
		EXIT_FOLDER,
		text_format("%s:%s: %s (%s)", worst->name,
					query_value(worst->statements, worst->failed, "line"),
					PQresultErrorField(worst->error, PG_DIAG_MESSAGE_PRIMARY),
					PQresultErrorField(worst->error, PG_DIAG_SQLSTATE)),
		*statement == '\\'
			? "A schema file is SQL alone. For several files, name their folder."
		: fault_scratch_hint(worst->error) != NULL ? fault_scratch_hint(worst->error)
		: fault_is(worst->error, "42704")
			? "If it needs what a blank server lacks, such as a role, name a file that creates that in scratch_setup (--scratch-setup)."
			: PQresultErrorField(worst->error, PG_DIAG_MESSAGE_HINT));
}

static void
load(SqlFile *files, int count)
{
	for (bool may_put_off = false;;)
	{
		bool has_advanced = false;
		int left = 0;

		for (SqlFile *file = files; file < files + count; file++)
		{
			has_advanced |= advance(file, may_put_off && !has_advanced);
			left += file->left;
		}
		if (left == 0)
			break;
		if (!has_advanced && may_put_off)
			refuse(files, count);
		may_put_off = !has_advanced;
	}
	reset_session();
}

/* NOLINTBEGIN(misc-no-recursion): its depth is limited */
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

/* A file, or a folder of them */
void
schema_file_load(const char *path)
{
	Strings paths = {0};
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
		const char *sql = files_read_text(paths.items[i]);

		if (sql == NULL)
			report_fail(
				EXIT_FOLDER,
				text_format("cannot read \"%s\": %s", paths.items[i], strerror(ENOENT)),
				"\"migrator dump\" writes a first schema file.");
		files[i] = split(paths.items[i], sql);
	}
	load(files, paths.count);
}

void
schema_file_load_text(const char *name, const char *sql)
{
	SqlFile file = split(name, sql);

	load(&file, 1);
}

/* As psql would run it.  Returns the error, or NULL. */
const PGresult *
schema_file_try_in_order(const char *sql)
{
	SqlFile file = split("the diff", sql);

	advance(&file, false);
	reset_session();
	return file.error;
}
