/*
 * options.c
 *	  Reading options, and those that several commands share.
 *
 * An option that only one command takes is in that command's file.
 */
#include <getopt.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "options.h"
#include "report.h"

#define FIRST_LONG_CODE 256
#define MOST_OPTIONS 64

Options options;

const Option options_common[] = {
	{0, "database", "NAME", "a section of migrator.ini (default: the first)",
	 .string = &options.database},
	{'d', "dbname", "CONNINFO", "database name, connection string or URI",
	 .string = &options.dbname},
	{'h', "host", "HOST", "server host or socket folder", .string = &options.host},
	{'p', "port", "PORT", "server port", .string = &options.port},
	{'U', "username", "NAME", "role to connect as", .string = &options.username},
	{'w', "no-password", NULL, "never ask for a password", &options.no_password},
	{0, "json", NULL, "write one JSON object to standard output", &output.json},
	{'q', "quiet", NULL, "leave out progress and notices", &output.quiet},
	{0, "color", "WHEN", "auto (default), always or never", .string = &output.color,
	 .choices = "auto always never"},
	{0, "help", NULL, "show help, for a command if one is named", &options.help},
	{'V', "version", NULL, "show the version", &options.version},
	{0}};

const Option options_folder[] = {
	{0, "format", "NAME", "the folder's format (default: detect)",
	 .string = &options.format},
	{0, "ignore", "GLOB", "leave out these files; may be repeated",
	 .list = &options.ignore},
	{0, "set", "NAME=VALUE", "replace ${NAME} in the SQL; may be repeated",
	 .list = &options.placeholders},
	{0, "secret", "NAME", "the same from the environment, and never stored",
	 .list = &options.secrets},
	{0, "encoding", "NAME", "of files with no byte-order mark (default UTF8)",
	 .string = &options.encoding},
	{0}};

const Option options_divergence[] = {
	{0, "on-divergence", "WHAT", "error (default), ignore_newer or accept_edits",
	 .string = &options.on_divergence, .choices = "error ignore_newer accept_edits"},
	{0}};

const Option options_filter[] = {
	{0, "tags", "TAG", "only migrations with this tag; may be repeated",
	 .list = &options.tags},
	{0, "skip-tags", "TAG", "leave migrations with this tag pending",
	 .list = &options.skip_tags},
	{0, "omit-tags", "TAG", "record migrations with this tag as skipped",
	 .list = &options.omit_tags},
	{0, "out-of-order", NULL, "allow a serial below an applied one",
	 &options.out_of_order},
	{0}};

const Option options_target[] = {
	{0, "to", "[NS:]SERIAL", "stop at this migration", .string = &options.target}, {0}};
const Option options_atomic[] = {
	{'1', "atomic", NULL, "do it all in one transaction", &options.atomic}, {0}};
const Option options_online[] = {{0, "online", NULL,
								  "run blocking statements in parts that do not block",
								  &options.online},
								 {0}};
const Option options_yes[] = {{'y', "yes", NULL, "do not ask", &options.yes}, {0}};
const Option options_schemas[] = {
	{0, "schema", "NAME", "only this tenant; may be repeated", .list = &options.schemas},
	{0}};

void
options_refuse_if(bool wrong, const char *message)
{
	if (wrong)
		report_fail(EXIT_USAGE, message, "Try \"migrator --help\".");
}

bool
options_filter_tags(void)
{
	return options.tags.count + options.skip_tags.count > 0;
}

static int
add_group(const Option **list, int count, const Option *group)
{
	for (; group->name != NULL; group++)
	{
		if (count == MOST_OPTIONS)
			abort();
		list[count++] = group;
	}
	return count;
}

/* The options of some groups and then the common ones.  Both lists end with NULL. */
const Option **
options_list(const Option *const *groups)
{
	const Option **list = text_allocate(NULL, (MOST_OPTIONS + 1) * sizeof(Option *));
	int count = 0;

	for (; *groups != NULL; groups++)
		count = add_group(list, count, *groups);
	list[add_group(list, count, options_common)] = NULL;
	return list;
}

Strings
options_choices(const Option *option)
{
	char *rest = option->choices != NULL ? text_format("%s", option->choices) : NULL;
	Strings choices = {0};

	while (rest != NULL)
		strings_add(&choices, strsep(&rest, " "));
	return choices;
}

static void
store(const Option *option, const char *value)
{
	Strings choices = options_choices(option);

	if (choices.count > 0 && !strings_contain(&choices, value))
		report_unknown(text_format("--%s must be one of: %s", option->name,
								   strings_join(&choices, ", ")),
					   value, &choices, "", NULL);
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

static int
code_of(const Option **list, int index)
{
	return list[index]->letter != 0 ? list[index]->letter : FIRST_LONG_CODE + index;
}

/* Returns the word if it is not an option in the list. */
static const char *
take(const Option **list, int code, const char *word)
{
	for (int i = 0; list[i] != NULL; i++)
	{
		if (code_of(list, i) == code)
		{
			store(list[i], optarg);
			return NULL;
		}
	}
	word = text_starts_with(word, "--")
			   ? text_format("%.*s", (int) strcspn(word, "="), word)
			   : text_format("-%c", optopt);
	options_refuse_if(code == ':', text_format("option %s needs a value", word));
	options.help |= text_equals(word, "-?");
	return text_equals(word, "-?") ? NULL : word;
}

/* Stores the options in a list, and the arguments.  Returns the first other, or NULL. */
const char *
options_parse(const Option **list, int argc, char **argv)
{
	struct option long_options[MOST_OPTIONS + 1] = {0};
	const char *unknown = NULL;
	Text letters = {0};
	int code;

	/* The dash has arguments come back in order, as code 1, wherever they stand. */
	text_add(&letters, "-:");
	for (int i = 0; list[i] != NULL; i++)
	{
		long_options[i] = (struct option){list[i]->name, list[i]->argument != NULL, NULL,
										  code_of(list, i)};
		if (list[i]->letter != 0)
			text_add_bytes(&letters, (char[]){list[i]->letter, ':'},
						   1 + (list[i]->argument != NULL));
	}
	while ((code = getopt_long(argc, argv, letters.data, long_options, NULL)) != -1)
	{
		const char *word = code != 1 ? take(list, code, argv[optind - 1]) : NULL;

		if (code == 1)
			strings_add(&options.arguments, optarg);
		unknown = unknown != NULL ? unknown : word;
	}
	while (optind < argc)
		strings_add(&options.arguments, argv[optind++]);

	for (int i = 0; i < options.placeholders.count; i++)
		options_refuse_if(strchr(options.placeholders.items[i], '=') == NULL,
						  "--set needs NAME=VALUE");
	for (int i = 0; i < options.secrets.count; i++)
		options_refuse_if(
			strchr(options.secrets.items[i], '=') != NULL,
			"--secret takes a name alone, and reads its value from the environment");
	return unknown;
}
