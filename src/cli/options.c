/*
 * options.c
 *	  The command's options.
 */
#include <getopt.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "options.h"
#include "report.h"

#define FIRST_LONG_CODE 256

Options options;

/* One of the last four says where the value goes. */
typedef struct Option
{
	OptionGroup group;
	char letter;
	const char *name;
	const char *argument;
	const char *help;
	bool *flag;
	const char **string;
	Strings *list;
	int *number;
} Option;

static const Option table[] = {
	{FOR_UP, 0, "tags", "TAG", "apply only migrations with this tag; may be repeated",
	 .list = &options.tags},
	{FOR_UP, 0, "skip-tags", "TAG", "leave out migrations with this tag; may be repeated",
	 .list = &options.skip_tags},
	{FOR_UP, 0, "no-adopt", NULL, "run even beside another tool's history",
	 &options.no_adopt},
	{FOR_UP, 0, "tenants", NULL, "the last folder is a template for tenant schemas",
	 &options.tenants},
	{FOR_UP, 'j', "jobs", "N", "migrate tenants over N connections",
	 .number = &options.jobs},
	{FOR_SCHEMAS, 0, "schema", "NAME", "only this tenant; may be repeated",
	 .list = &options.schemas},
	{FOR_UP, 0, "canary", "NAME", "migrate this tenant first; may be repeated",
	 .list = &options.canaries},
	{FOR_UP, 0, "on-error", "WHAT", "when a tenant fails: stop (default) or continue",
	 .string = &options.on_error},
	{FOR_DOWN, 'n', "steps", "N", "undo the last N migrations (default 1)",
	 .number = &options.steps},
	{FOR_DOWN, 0, "all", NULL, "undo everything", &options.all},
	{FOR_TARGET, 0, "to", "[NS:]SERIAL", "stop at this migration",
	 .string = &options.target},
	{FOR_ATOMIC, '1', "atomic", NULL, "do it all in one transaction", &options.atomic},
	{FOR_ASKING, 'y', "yes", NULL, "do not ask before undoing", &options.yes},
	{FOR_ADOPT, 0, "tool", "NAME", "the tool, named as its format (default: detect)",
	 .string = &options.tool},
	{FOR_ADOPT, 0, "table", "NAME", "its history table, if that is not the usual one",
	 .string = &options.table},
	{FOR_ADOPT, 0, "no-checksums", NULL, "accept files that were edited after they ran",
	 &options.no_checksums},
	{FOR_ADOPT, 0, "allow-missing", NULL, "leave out history that has no file",
	 &options.allow_missing},
	{FOR_GRAPH, 0, "dot", NULL, "write Graphviz instead of Mermaid", &options.dot},
	{FOR_STATUS, 0, "check", NULL, "exit with 7 if anything is pending", &options.check},
	{FOR_LINT, 0, "strict", NULL, "exit with 7 for warnings too", &options.strict},
	{FOR_REHEARSE, 0, "max-blocking", "MS",
	 "exit with 7 if a statement blocks for longer", .number = &options.max_blocking},
	{FOR_DIVERGENCE, 0, "on-divergence", "WHAT",
	 "error (default), ignore_newer or accept_edits", .string = &options.on_divergence},
	{FOR_FOLDERS, 0, "format", "NAME", "the folder's format (default: detect)",
	 .string = &options.format},
	{FOR_FOLDERS, 0, "ignore", "GLOB", "leave out these files; may be repeated",
	 .list = &options.ignore},
	{FOR_FOLDERS, 0, "set", "NAME=VALUE", "replace ${NAME} in the SQL; may be repeated",
	 .list = &options.placeholders},
	{FOR_FOLDERS, 0, "encoding", "NAME",
	 "of files with no byte-order mark (default UTF8)", .string = &options.encoding},
	{FOR_ALL, 'd', "dbname", "CONNINFO", "database name, connection string or URI",
	 .string = &options.dbname},
	{FOR_ALL, 'h', "host", "HOST", "server host or socket folder",
	 .string = &options.host},
	{FOR_ALL, 'p', "port", "PORT", "server port", .string = &options.port},
	{FOR_ALL, 'U', "username", "NAME", "role to connect as", .string = &options.username},
	{FOR_ALL, 'w', "no-password", NULL, "never ask for a password", &options.no_password},
	{FOR_ALL, 0, "json", NULL, "write one JSON object to standard output", &options.json},
	{FOR_ALL, 'q', "quiet", NULL, "leave out progress and notices", &options.quiet},
	{FOR_ALL, 0, "color", "WHEN", "auto (default), always or never",
	 .string = &options.color},
	{FOR_ALL, 0, "help", NULL, "show help, for a command if one is named", &options.help},
	{FOR_ALL, 'V', "version", NULL, "show the version", &options.version},
};

static bool given[lengthof(table)];

void
options_refuse_if(bool wrong, const char *message)
{
	if (wrong)
		report_fail(EXIT_USAGE, message, "Try \"migrator --help\".");
}

static int
code_of(int index)
{
	return table[index].letter != 0 ? table[index].letter : FIRST_LONG_CODE + index;
}

static void
store(const Option *option, const char *value)
{
	if (option->flag != NULL)
		*option->flag = true;
	else if (option->string != NULL)
		*option->string = value;
	else if (option->list != NULL)
		strings_add(option->list, value);
	else
	{
		char *end;
		long number = strtol(value, &end, 10);

		options_refuse_if(*end != '\0' || number < 1 || number > INT_MAX,
						  text_format("--%s needs a whole number above 0, not \"%s\"",
									  option->name, value));
		*option->number = (int) number;
	}
}

static void
take(int code, char **argv)
{
	const char *word = argv[optind - 1];

	for (int i = 0; i < lengthof(table); i++)
	{
		if (code_of(i) != code)
			continue;
		given[i] = true;
		store(&table[i], optarg);
		return;
	}
	if (!text_starts_with(word, "--"))
		word = text_format("-%c", optopt);
	if (text_equals(word, "-?"))
		options.help = true;
	else
		options_refuse_if(true, code == ':' ? text_format("option %s needs a value", word)
											: text_format("unknown option %s", word));
}

void
options_parse(int argc, char **argv)
{
	struct option long_options[lengthof(table) + 1] = {0};
	Text letters = {0};
	int code;

	/* The dash has arguments come back in order, as code 1, wherever they stand. */
	text_add(&letters, "-:");
	for (int i = 0; i < lengthof(table); i++)
	{
		long_options[i] =
			(struct option){table[i].name, table[i].argument != NULL, NULL, code_of(i)};
		if (table[i].letter != 0)
			text_add_bytes(&letters, (char[]){table[i].letter, ':'},
						   1 + (table[i].argument != NULL));
	}
	while ((code = getopt_long(argc, argv, letters.data, long_options, NULL)) != -1)
	{
		if (code == 1)
			strings_add(&options.arguments, optarg);
		else
			take(code, argv);
	}
	while (optind < argc)
		strings_add(&options.arguments, argv[optind++]);
}

static void
check_choice(const char *name, const char *value, const char *choices)
{
	options_refuse_if(value != NULL && (strchr(value, ',') != NULL ||
										strstr(text_format(", %s,", choices),
											   text_format(", %s,", value)) == NULL),
					  text_format("--%s must be one of: %s", name, choices));
}

void
options_check(const char *command, unsigned groups)
{
	for (int i = 0; i < lengthof(table); i++)
	{
		if (given[i] && (table[i].group & (groups | FOR_ALL)) == 0)
			options_refuse_if(
				true, text_format("\"%s\" does not take --%s", command, table[i].name));
	}
	check_choice("color", options.color, "auto, always, never");
	check_choice("on-error", options.on_error, "stop, continue");
	check_choice("on-divergence", options.on_divergence,
				 "error, ignore_newer, accept_edits");
	for (int i = 0; i < options.placeholders.count; i++)
		options_refuse_if(strchr(options.placeholders.items[i], '=') == NULL,
						  "--set needs NAME=VALUE");
}

void
options_print(unsigned groups)
{
	for (const Option *option = table; option < table + lengthof(table); option++)
	{
		if ((option->group & groups) != 0)
			printf("  %s --%-20s %s\n",
				   option->letter != 0 ? text_format("-%c,", option->letter) : "   ",
				   text_format("%s %s", option->name,
							   option->argument != NULL ? option->argument : ""),
				   option->help);
	}
}
