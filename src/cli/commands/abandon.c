/*
 * abandon.c
 *	  migrator abandon
 */
#include <string.h>

#include "command.h"
#include "extension.h"
#include "workflow/record.h"

static Target target;

/* With no argument, the one that is partial */
static PGresult *
call_abandon(void)
{
	const PGresult *rows = query_run(QUESTION("partial_migrations", record_schema()));
	const char *given = options.arguments.count > 1 ? options.arguments.items[1] : NULL;

	if (PQntuples(rows) == 1 && (given == NULL || strchr(given, ':') == NULL))
		target = (Target){PQgetvalue(rows, 0, 0),
						  given != NULL ? given : PQgetvalue(rows, 0, 1)};
	else if (given != NULL)
		target = load_target(given);
	else
		report_fail(EXIT_FAILED,
					PQntuples(rows) == 0 ? "no migration is partial"
										 : "several migrations are partial, so name one",
					"\"migrator status\" lists them.");
	return query_try(QUERY("SELECT migrator.abandon($1, $2::pg_catalog.text, $3)",
						   target.ns, target.serial, record_schema()));
}

static ExitCode
run(void)
{
	record_call(call_abandon);
	report_note(
		"Gave up %s:%s. What it committed stays, and it will start from its first statement.",
		target.ns, target.serial);
	return EXIT_OK;
}

const Command command_abandon = {
	.name = "abandon",
	.purpose = PURPOSE_MEND,
	.summary = "give up a partial migration",
	.description =
		"Forgets how far a partial migration came, so that it starts afresh. Taking back what it did is left to you.",
	.arguments = "[[NS:]SERIAL]",
	.most = 1,
	.options = {options_schemas},
	.example = "abandon app:12",
	.run = run,
};
