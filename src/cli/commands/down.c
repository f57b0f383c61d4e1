/*
 * down.c
 *	  migrator down
 */
#include "command.h"
#include "workflow/tally.h"
#include "workflow/undo.h"

static Undo undo;
static int steps;

static const Option own[] = {
	{'n', "steps", "N", "undo the last N migrations (default 1)", .number = &steps},
	{0, "all", NULL, "undo everything", &undo.all},
	{0, "only", NULL, "keep to the folders' namespaces", &undo.only},
	{0}};

static ExitCode
run(void)
{
	load_open(1, false);
	undo_run(&undo, steps);
	tally_summarize("Nothing to undo.");
	return EXIT_OK;
}

const Command command_down = {
	.name = "down",
	.purpose = PURPOSE_RUN,
	.summary = "undo, in any namespace",
	.description =
		"Undoes the latest migrations of any namespace, with the SQL that the database has stored. It lists them and asks first.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {own, options_target, options_atomic, options_online, options_yes,
				options_folder, options_divergence},
	.example = "down --steps 2",
	.run = run,
};
