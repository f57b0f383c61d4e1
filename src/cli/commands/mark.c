/*
 * mark.c
 *	  migrator mark
 */
#include "command.h"
#include "extension.h"
#include "workflow/record.h"

static bool not_applied;

static const Option own[] = {
	{0, "not-applied", NULL, "remove it from the history instead", &not_applied}, {0}};

static PGresult *
call_mark(void)
{
	Target target = load_target(options.arguments.items[1]);

	extension_require("mark", "\"mark\"");
	return query_try(QUERY("SELECT migrator.mark($1, $2::pg_catalog.text, $3, $4)",
						   target.ns, target.serial, query_bool(!not_applied),
						   record_schema()));
}

static ExitCode
run(void)
{
	load_open(2, false);
	record_call(call_mark);
	report_note("Recorded %s as %s; nothing was run.", options.arguments.items[1],
				not_applied ? "not applied" : "applied");
	return EXIT_OK;
}

const Command command_mark = {
	.name = "mark",
	.purpose = PURPOSE_MEND,
	.summary = "record one, or unrecord it",
	.description =
		"Records one migration as applied, for a change that was made by hand, or as not applied.",
	.arguments = "[NS:]SERIAL " FOLDERS,
	.fewest = 1,
	.most = ANY_NUMBER,
	.options = {own, options_schemas, options_folder, options_divergence},
	.example = "mark 12 migrations",
	.run = run,
};
