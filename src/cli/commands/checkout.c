/*
 * checkout.c
 *	  migrator checkout
 */
#include "command.h"
#include "workflow/deploy.h"

static ExitCode
run(void)
{
	Deploy up = {.undoes = "rewind"};

	load_open(1, true);
	deploy_confirm(&up);
	return deploy_run(&up);
}

const Command command_checkout = {
	.name = "checkout",
	.purpose = PURPOSE_WRITE,
	.summary = "switch to this branch",
	.description =
		"Undoes back to the last migration that the database and the folders share, and applies the rest. Undoing drops data, so it is for development.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {options_yes, options_atomic, options_filter, options_folder},
	.example = "checkout migrations",
	.run = run,
};
