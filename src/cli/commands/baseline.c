/*
 * baseline.c
 *	  migrator baseline
 */
#include "command.h"
#include "workflow/record.h"
#include "workflow/rollout.h"

static PGresult *
call_baseline(void)
{
	Target target = load_target(options.target);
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

static ExitCode
run(void)
{
	record_open_folder();
	return record_count(call_baseline, "Recorded");
}

const Command command_baseline = {
	.name = "baseline",
	.purpose = PURPOSE_MEND,
	.summary = "record the first as applied",
	.description =
		"Starts a history: records all migrations, or those up to --to, as applied. With --schema, the folder is a template and those schemas become its tenants.",
	.arguments = "[" FOLDER "]",
	.most = 1,
	.options = {options_target, options_schemas, options_folder},
	.example = "baseline --to 12 migrations",
	.run = run,
};
