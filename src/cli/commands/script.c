/*
 * script.c
 *	  migrator script
 */
#include <errno.h>
#include <string.h>

#include "command.h"
#include "extension.h"
#include "scratch.h"
#include "workflow/load.h"

static const char *table = "public.migrator_history";
static const char *tool;
static const char *tool_table;
static const char *baseline;
static bool no_adopt;

static const Option own[] = {
	{0, "table", "NAME", "its history table (default: public.migrator_history)",
	 .string = &table},
	{0, "adopt", "TOOL", "start from that tool's history, where there is one",
	 .string = &tool},
	{0, "adopt-table", "NAME", "that tool's table, if it is not the usual one",
	 .string = &tool_table},
	{0, "no-adopt", NULL, "pay no heed to another tool's history", &no_adopt},
	{0, "baseline", "[NS:]SERIAL", "a database that has tables has all up to this",
	 .string = &baseline},
	{0}};

static ExitCode
run(void)
{
	Target start = {0};
	Target target;
	const char *script;

	options_refuse_if((tool != NULL) + (baseline != NULL) + no_adopt > 1,
					  "give only one of --adopt, --no-adopt and --baseline");
	options_refuse_if(tool_table != NULL && tool == NULL, "--adopt-table needs --adopt");
	load_read_folders(1, true);
	scratch_open();
	extension_begin(INTENT_CHANGE);
	load_set_filter();
	load_all((LoadMode){0});
	if (load_rows("pending", NULL).ns.count == 0)
		report_fail(EXIT_FOLDER, "no migration was found", "Check the folder's path.");
	if (baseline != NULL)
		start = load_target(baseline);
	target = load_target(options.target);
	script = query_text(
		QUERY("SELECT migrator.script($1, $2::pg_catalog.text, $3, $4, $5, $6, $7)",
			  target.ns, target.serial, table, no_adopt ? "none" : tool, tool_table,
			  start.serial, start.ns != NULL ? start.ns : trees->ns));

	/* Byte for byte: the rows of a COPY can hold anything. */
	report_json_string("script", script);
	if (!output.json && (fputs(script, stdout) == EOF || fflush(stdout) == EOF))
		report_fail(EXIT_FAILED,
					text_format("cannot write the script: %s", strerror(errno)), NULL);
	return EXIT_OK;
}

const Command command_script = {
	.name = "script",
	.purpose = PURPOSE_RUN,
	.summary = "write it all for psql",
	.description =
		"Prints one psql script that applies whichever migrations a database lacks. It needs neither the extension nor a superuser where it runs, and is safe to run again.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {own, scratch_options, options_target, options_filter, options_folder},
	.example = "script > migrate.sql",
	.run = run,
};
