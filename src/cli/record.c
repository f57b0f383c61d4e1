/*
 * record.c
 *	  The commands adopt and baseline, which write history and run nothing.
 */
#include <stdlib.h>

#include "fault.h"
#include "load.h"
#include "options.h"
#include "record.h"
#include "rollout.h"

typedef struct Recording
{
	PGresult *(*call)(void);
	const char *count;
} Recording;

/* The files go along, as the tool's checksums are of them and not of what is stored. */
static PGresult *
call_adopt(void)
{
	Query *query = QUERY(
		"SELECT migrator.adopt($4, $5, $6, $7, $8, $2::pg_catalog.text[], " LOAD_CONTENTS_ARRAY
		")",
		NULL, strings_as_array(&trees->paths), strings_as_array(&trees->sizes), trees->ns,
		options.tool != NULL ? options.tool : "auto", options.table,
		query_bool(!options.no_checksums), query_bool(options.allow_missing));
	PGresult *result;

	query->bytes = &trees->contents;
	result = query_try(query);
	if (fault_is(result, "MG007") || fault_is(result, "55000"))
	{
		fault_report(result);
		report_exit(EXIT_HISTORY);
	}
	return result;
}

static PGresult *
call_baseline(void)
{
	Target target = load_target();
	const char *ns = target.ns != NULL ? target.ns : trees->ns;

	if (options.schemas.count == 0)
		return query_try(QUERY("SELECT migrator.baseline($1, $2::pg_catalog.text)", ns,
							   target.serial));
	rollout_mark_template();
	return query_try(QUERY(
		"SELECT pg_catalog.sum(migrator.baseline($1, $2::pg_catalog.text, schema => s)) "
		"FROM pg_catalog.unnest($3::pg_catalog.text[]) s",
		ns, target.serial, strings_as_array(&options.schemas)));
}

static void
record_transaction(void *arg)
{
	Recording *recording = arg;
	const PGresult *result;

	load_begin(true);
	load_all((LoadMode){0});
	result = recording->call();
	if (query_failed(result))
		fault_exit(result);
	recording->count = PQgetvalue(result, 0, 0);
	query_run(PLAIN_QUERY("COMMIT"));
}

static ExitCode
record(PGresult *(*call)(void), const char *verb)
{
	Recording recording = {call};

	query_with_retries(record_transaction, &recording);
	report_json_value("recorded", recording.count);
	report_note("%s %s; nothing was run.", verb,
				report_count(strtol(recording.count, NULL, 10), "migration"));
	return EXIT_OK;
}

ExitCode
record_adopt_command(void)
{
	return record(call_adopt, "Adopted");
}

ExitCode
record_baseline_command(void)
{
	return record(call_baseline, "Recorded");
}
