/*
 * rollback.c
 *	  migrator rollback
 */
#include "command.h"
#include "workflow/tally.h"
#include "workflow/undo.h"

static Undo undo = {.only = true};
static int count;

static const Option own[] = {
	{'n', "count", "N", "undo the last N migrations (default 1)", .number = &count},
	{0, "steps", "N", "the same", .number = &count},
	{0, "all", NULL, "undo all of them", &undo.all},
	{0}};

static ExitCode
run(void)
{
	load_open(1, options.target == NULL);
	undo_run(&undo, count);
	tally_summarize("Nothing to undo.");
	return EXIT_OK;
}

const Command command_rollback = {
	.name = "rollback",
	.purpose = PURPOSE_RUN,
	.summary = "undo the folder's latest",
	.description =
		"Undoes the latest migrations of the folders' namespaces, and leaves the others alone, as \"down --only\" does. It lists them and asks first.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {own, options_target, options_atomic, options_online, options_yes,
				options_folder, options_divergence},
	.example = "rollback --count 1",
	.run = run,
};
