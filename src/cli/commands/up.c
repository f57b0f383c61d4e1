/*
 * up.c
 *	  migrator up
 */
#include "admin.h"
#include "command.h"
#include "workflow/deploy.h"
#include "workflow/rollout.h"

static Deploy up = {.may_update = true};
static bool create;
static int wait_seconds;

static const Option own[] = {
	{0, "create", NULL, "create the database if it does not exist", &create},
	{0, "wait", "SECONDS", "wait this long for the server to start",
	 .number = &wait_seconds},
	{0, "commit-each", "UNIT", "migration (default) or namespace",
	 .string = &up.commit_each, .choices = "migration namespace"},
	{0, "no-adopt", NULL, "run even beside another tool's history", &up.no_adopt},
	{0}};

static ExitCode
run(void)
{
	rollout_check_options();
	options_refuse_if(options.atomic && options.target != NULL && options_filter_tags(),
					  "with --atomic, --to does not go with tags");
	options_refuse_if(up.commit_each != NULL && options.atomic,
					  "--commit-each does not go with --atomic");
	options_refuse_if(
		options.online && (options.atomic || text_equals(up.commit_each, "namespace")),
		"--online commits in parts, so it does not go with --atomic or --commit-each namespace");
	if (!create && wait_seconds == 0)
		load_open(1, true);
	else
		load_read_folders(1, true);

	if (wait_seconds > 0 && !connect_await(wait_seconds))
		report_notice(text_format("the server did not answer within %s",
								  report_count(wait_seconds, "second")));
	if (create)
		admin_create_if_missing();
	return deploy_run(&up);
}

const Command command_up = {
	.name = "up",
	.alias = "migrate",
	.purpose = PURPOSE_RUN,
	.summary = "apply what is pending",
	.description =
		"Loads the folders and applies what is pending, committing each migration. It creates or updates the extension if the role may.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {own, admin_options, options_target, options_atomic, options_online,
				options_filter, rollout_options, options_schemas, options_folder,
				options_divergence},
	.example = "up -d postgres://db.example.com/shop migrations",
	.run = run,
};
