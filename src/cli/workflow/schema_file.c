/*
 * schema_file.c
 *	  Running files of SQL on a scratch database, in whichever order works.
 *
 * Each file runs until a statement fails, and then gives way to the next.  Only when none
 * can go on are statements put off within a file.
 */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "report.h"
#include "workflow/schema_file.h"
#include "workflow/sql_files.h"

#define MOST_LISTED 10

/* The places of the loaded files' statements that are there for their rows */
static Strings calls;

/* "commands" has a comma on each side of each. */
static bool
is_among(const SqlStatement *statement, const char *commands)
{
	char *item =
		statement->command != NULL ? text_format(",%s,", statement->command) : NULL;
	bool found = item != NULL && strstr(commands, item) != NULL;

	free(item);
	return found;
}

/* Each statement commits by itself, and rows are no part of a schema. */
static bool
is_passed_over(const SqlStatement *statement)
{
	if (is_among(statement, ",CREATE SUBSCRIPTION,"))
		report_fail(
			EXIT_FOLDER,
			text_format(
				"%s: a subscription would connect the scratch server to its publisher",
				statement->place),
			"Leave it out. No diff writes a subscription.");
	return is_among(statement, ",BEGIN,START TRANSACTION,COMMIT,COPY,");
}

static bool
is_setting(const SqlStatement *statement)
{
	return text_equals(statement->command, "SET") ||
		   text_equals(statement->command, "RESET") ||
		   (text_equals(statement->command, "SELECT") &&
			strstr(statement->sql, "set_config(") != NULL);
}

static bool
may_write_rows(const SqlStatement *statement)
{
	if (is_among(statement, ",DO,"))
		return strcasestr(statement->sql, "INSERT INTO") != NULL ||
			   strcasestr(statement->sql, "PERFORM") != NULL;
	return is_among(statement, ",INSERT,UPDATE,DELETE,MERGE,COPY,CALL,SELECT,") &&
		   !is_setting(statement);
}

/*
 * Returns the error, or NULL.  Roles belong to the server, which may have them already.
 */
static PGresult *
try_statement(const SqlStatement *statement)
{
	PGresult *result;

	if (is_passed_over(statement))
		return NULL;
	result = query_try(PLAIN_QUERY(statement->sql));
	if (query_failed(result) &&
		(query_was_interrupted() || fault_exit_code(result) == EXIT_CONNECTION))
		query_fail(result);
	if (query_failed(result) &&
		!(fault_is(result, "42710") && is_among(statement, ",CREATE ROLE,")))
		return result;
	PQclear(result);
	return NULL;
}

static void
reset_session(void)
{
	PQclear(query_run(PLAIN_QUERY("RESET SESSION AUTHORIZATION; RESET ROLE; RESET ALL")));
}

static int
count_left(const SqlFile *file)
{
	int left = 0;

	for (int i = 0; i < file->count; i++)
		left += !file->statements[i].is_done;
	return left;
}

/* Returns whether it got any further. */
static bool
advance(SqlFile *file, bool may_put_off)
{
	int before = count_left(file);
	int left = before;

	PQclear(file->error);
	file->error = NULL;
	if (left > 0)
		reset_session();
	for (SqlStatement *statement = file->statements;
		 left > 0 && statement < file->statements + file->count; statement++)
	{
		PGresult *error = !statement->is_done || is_setting(statement)
							  ? try_statement(statement)
							  : NULL;

		left -= error == NULL && !statement->is_done;
		statement->is_done |= error == NULL;
		if (error != NULL && file->error != NULL)
			PQclear(error);
		else if (error != NULL)
		{
			file->error = error;
			file->failed = statement;
		}
		if (error != NULL && !may_put_off)
			break;
	}
	return left < before;
}

/* What does not exist is as likely a result of another error as a cause. */
static _Noreturn void
refuse(const SqlFile *files, int count)
{
	const SqlFile *worst = NULL;

	for (const SqlFile *file = files; file < files + count; file++)
	{
		if (file->error != NULL && (worst == NULL || (fault_is(worst->error, "42P01") &&
													  !fault_is(file->error, "42P01"))))
			worst = file;
	}
	if (worst == NULL)
		abort();
	report_fail(
		EXIT_FOLDER,
		text_format("%s: %s (%s)", worst->failed->place,
					PQresultErrorField(worst->error, PG_DIAG_MESSAGE_PRIMARY),
					PQresultErrorField(worst->error, PG_DIAG_SQLSTATE)),
		*worst->failed->sql == '\\'
			? "Of psql's commands, a schema file can have only \\i and \\ir."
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
			left += count_left(file);
		}
		if (left == 0)
			break;
		if (!has_advanced && may_put_off)
			refuse(files, count);
		may_put_off = !has_advanced;
	}
	reset_session();
}

/* As in REVOKE ... ON ALL FUNCTIONS IN SCHEMA */
static bool
names_whole_schema(const char *sql)
{
	for (const char *at = sql; (at = strcasestr(at, "IN")) != NULL; at += 2)
	{
		size_t gap = strspn(at + 2, " \t\r\n");

		if (at > sql && strchr(" \t\r\n", at[-1]) != NULL && gap > 0 &&
			strncasecmp(at + 2 + gap, "SCHEMA", strlen("SCHEMA")) == 0)
			return true;
	}
	return false;
}

/* Runs one sort of GRANT and REVOKE once more, and returns whether there was any. */
static bool
repeat_grants(SqlFile *files, int count, bool for_whole_schemas)
{
	bool has_any = false;

	for (SqlFile *file = files; file < files + count; file++)
	{
		for (int i = 0; i < file->count; i++)
		{
			SqlStatement *statement = &file->statements[i];

			statement->is_done = !is_among(statement, ",GRANT,REVOKE,") ||
								 names_whole_schema(statement->sql) != for_whole_schemas;
			has_any |= !statement->is_done;
		}
	}
	load(files, count);
	return has_any;
}

/* A file, or a folder of them */
void
schema_file_load(const char *path)
{
	int count;
	SqlFile *files = sql_files_read(path, &count);

	load(files, count);

	/*
	 * A grant for a whole schema does not fail if it comes too early; it only misses
	 * objects.  So those run again at the end, and then the exceptions to them.
	 */
	if (count > 1 && repeat_grants(files, count, true))
		repeat_grants(files, count, false);
	for (const SqlFile *file = files; file < files + count; file++)
	{
		for (int i = 0; i < file->count; i++)
		{
			if (may_write_rows(&file->statements[i]))
				strings_add(&calls, text_format("%s: %s", file->statements[i].place,
												file->statements[i].command));
		}
	}
}

/* For a command that writes SQL from the files that have been loaded */
void
schema_file_warn_of_rows(void)
{
	Strings listed = {calls.items, calls.count < MOST_LISTED ? calls.count : MOST_LISTED};

	if (calls.count == 0)
		return;
	report_warning(
		text_format("rows are not compared, so any that these write are left out: %s%s",
					strings_join(&listed, ", "),
					calls.count > MOST_LISTED
						? text_format(", and %d more", calls.count - MOST_LISTED)
						: ""),
		"If no migration has such a statement yet, copy it into one.");
}

void
schema_file_load_text(const char *name, const char *sql)
{
	SqlFile file = sql_files_split(name, sql);

	load(&file, 1);
}

/* As psql would run it.  Returns the error, or NULL. */
const PGresult *
schema_file_try_in_order(const char *sql)
{
	SqlFile file = sql_files_split("the diff", sql);

	advance(&file, false);
	reset_session();
	return file.error;
}
