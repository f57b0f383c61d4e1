/*
 * adopt.c
 *	  migrator adopt
 */
#include "command.h"
#include "operators.h"
#include "workflow/record.h"

static const char *tool = "auto";
static const char *table;
static bool no_checksums;
static bool allow_missing;

static const Option own[] = {
	{0, "tool", "NAME", "the tool, named as its format (default: detect)",
	 .string = &tool},
	{0, "table", "NAME", "its history table, if that is not the usual one",
	 .string = &table},
	{0, "no-checksums", NULL, "accept files that were edited after they ran",
	 &no_checksums},
	{0, "allow-missing", NULL, "leave out history that has no file", &allow_missing},
	{0}};

/* The files go along, as the tool's checksums are of them and not of what is stored. */
static PGresult *
call_adopt(void)
{
	Query *query = QUERY(
		"SELECT migrator.adopt($4, $5, $6, $7, $8, $2::pg_catalog.text[], " LOAD_CONTENTS_ARRAY
		")",
		NULL, strings_as_array(&trees->paths), strings_as_array(&trees->sizes), trees->ns,
		tool, table, query_bool(!no_checksums), query_bool(allow_missing));
	PGresult *result;

	query->bytes = &trees->contents;
	result = query_try(query);
	if (fault_is(result, "MG007") || fault_is(result, "55000"))
	{
		query_report(result);
		report_exit(EXIT_HISTORY);
	}
	return result;
}

static ExitCode
run(void)
{
	record_open_folder();
	return record_count(call_adopt, "Adopted");
}

const Command command_adopt = {
	.name = "adopt",
	.purpose = PURPOSE_MEND,
	.summary = "take over another tool's",
	.description = "Records as applied what another tool's history table says is.",
	.arguments = "[" FOLDER "]",
	.most = 1,
	.options = {own, options_folder},
	.example = "adopt db/migrations",
	.run = run,
};
