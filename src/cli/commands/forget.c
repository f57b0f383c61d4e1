/*
 * forget.c
 *	  migrator forget
 */
#include "command.h"
#include "workflow/record.h"

static PGresult *
call_forget(void)
{
	const char *ns = options.arguments.items[1];

	return query_try(
		record_schema() != NULL
			? QUERY("SELECT migrator.forget_tenant($1, $2)", ns, record_schema())
			: QUERY("SELECT migrator.forget($1)", ns));
}

static ExitCode
run(void)
{
	load_announce();
	if (!options.yes)
		report_confirm("The next \"up\" will run all migrations of this namespace again:",
					   &(Strings){options.arguments.items + 1, 1}, "Drop its history?");
	return record_count(call_forget, "Forgot");
}

const Command command_forget = {
	.name = "forget",
	.purpose = PURPOSE_MEND,
	.summary = "drop a namespace's history",
	.description =
		"Drops a namespace's history, so that all its migrations are pending again. It is for a database whose schema was dropped.",
	.arguments = "NAMESPACE",
	.fewest = 1,
	.most = 1,
	.options = {options_yes, options_schemas},
	.example = "forget app",
	.run = run,
};
