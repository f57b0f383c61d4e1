/*
 * redo.c
 *	  migrator redo
 *
 * Under --watch each round is a process of its own, so that an error ends only that
 * round.
 */
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "command.h"
#include "project.h"
#include "workflow/deploy.h"
#include "workflow/undo.h"

#define POLL_MS 100

static bool watch;

static const Option own[] = {
	{0, "watch", NULL, "keep running, and do so whenever a file is saved", &watch}, {0}};

/* What is pending is the last migration, as after a redo that failed. */
static ExitCode
redo(bool or_else_last)
{
	Deploy up = {.undoes = "redo"};

	load_open(1, true);
	if (!deploy_confirm(&up) && or_else_last && load_rows("pending", NULL).ns.count == 0)
	{
		Undo undo = {.only = true, .with_dependents = true};

		undo_run(&undo, 1);
		up.undone = undo.steps;
	}
	return deploy_run(&up);
}

static void
run_round(void)
{
	pid_t child;
	int status = 0;

	fflush(NULL);
	child = fork();
	if (child < 0)
		report_fail(EXIT_FAILED,
					text_format("cannot start a process: %s", strerror(errno)), NULL);
	if (child == 0)
		report_exit(redo(false));
	while (waitpid(child, &status, 0) < 0 && errno == EINTR)
		;
	if (WIFEXITED(status) &&
		(WEXITSTATUS(status) == EXIT_USAGE || WEXITSTATUS(status) == EXIT_INTERRUPTED))
		exit(WEXITSTATUS(status));
	report_notice("watching for changes; Ctrl-C ends this");
}

static uint64_t
stamp_of(const Strings *folders)
{
	uint64_t stamp = 0;

	for (int i = 0; i < folders->count; i++)
		stamp += tree_stamp(folders->items[i]);
	return stamp;
}

/* An editor saves in several steps, so a change counts once it has stood for a moment. */
static _Noreturn void
keep_watching(void)
{
	Strings folders = load_folders(1, true);
	uint64_t seen = stamp_of(&folders);
	uint64_t applied = ~seen;

	if (!options.yes)
	{
		load_announce();
		query_disconnect();
		report_confirm(
			"Whenever a file in these folders is saved, its migration and all later ones will be undone, with their data, and applied again:",
			&folders, "Watch them?");
	}
	options.yes = true;
	for (;; poll(NULL, 0, POLL_MS))
	{
		uint64_t now = stamp_of(&folders);

		if (now == seen && now != applied)
		{
			applied = now;
			run_round();
		}
		seen = now;
	}
}

static ExitCode
run(void)
{
	if (watch)
		keep_watching();
	return redo(true);
}

const Command command_redo = {
	.name = "redo",
	.purpose = PURPOSE_WRITE,
	.summary = "apply an edited file again",
	.description =
		"Undoes back to the first edited migration, or else the last one, and applies from there. Of other namespaces it takes only what depends on those. Undoing drops data, so it is for development.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {own, options_yes, options_atomic, options_filter, options_folder},
	.example = "redo --watch",
	.run = run,
};
