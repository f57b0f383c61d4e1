/*
 * main.c
 *	  The migrator command.
 *
 * It ships bytes, starts scratch servers and prints rows.  What a folder means, and what
 * is to run, is for the server to say.
 */
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "help.h"
#include "project.h"

#define SEE_HELP "Try \"migrator --help\"."

/* Any command's option that a word such as "--to" or "-d" names, or NULL */
static const Option *
find_any_option(const char *word)
{
	const Option *abbreviated = NULL;

	for (const Command *const *command = help_commands; *command != NULL; command++)
	{
		for (const Option **option = options_list((*command)->options); *option != NULL;
			 option++)
		{
			if (word[1] == '-' ? text_equals((*option)->name, word + 2)
							   : word[1] != '\0' && word[1] == (*option)->letter)
				return *option;
			if (word[1] == '-' && word[2] != '\0' && abbreviated == NULL &&
				text_starts_with((*option)->name, word + 2))
				abbreviated = *option;
		}
	}
	return abbreviated;
}

static bool
takes_next_word(const char *word)
{
	const Option *option = find_any_option(word);

	/* Letters can share a dash, and the first that has a value takes the rest as that. */
	for (; word[1] != '-' && option != NULL && word[2] != '\0'; word++)
		option = option->argument == NULL ? find_any_option((char[]){'-', word[2], '\0'})
										  : NULL;
	return option != NULL && option->argument != NULL;
}

/* Options may come before the command, so their values have to be passed over. */
static const char *
find_command_word(char **argv)
{
	for (; *argv != NULL; argv++)
	{
		if (**argv != '-' && !text_equals(*argv, "help"))
			break;
		if (**argv == '-' && argv[1] != NULL && takes_next_word(*argv))
			argv++;
	}
	return *argv;
}

static const Command *
require_command(const char *name)
{
	Strings names = {0};

	if (help_find(name) != NULL)
		return help_find(name);
	for (const Command *const *command = help_commands; *command != NULL; command++)
	{
		strings_add(&names, (*command)->name);
		if ((*command)->alias != NULL)
			strings_add(&names, (*command)->alias);
	}
	report_unknown(text_format("unknown command \"%s\"", name), name, &names, "",
				   SEE_HELP);
}

static void
refuse_option(const Command *command, const Option **list, const char *word)
{
	Strings names = {0};

	for (; *list != NULL; list++)
		strings_add(&names, (*list)->name);
	report_unknown(
		command != NULL && find_any_option(word) != NULL
			? text_format("\"%s\" does not take %s", command->name, word)
			: text_format("unknown option %s", word),
		word + strspn(word, "-"), word[1] == '-' ? &names : &(Strings){0}, "--",
		command != NULL ? text_format("Try \"migrator %s --help\".", command->name)
						: SEE_HELP);
}

static ExitCode
run_command(const Command *command)
{
	int count = options.arguments.count - 1;

	options_refuse_if(count < command->fewest || count > command->most,
					  text_format("usage: migrator %s [OPTION...] %s", command->name,
								  command->arguments));

	/* A reader that goes away, as "head" does, must not end a deploy. */
	signal(SIGPIPE, SIG_IGN);
	if (!command->needs_no_project)
		project_read();
	return command->run();
}

int
main(int argc, char **argv)
{
	const char *word = find_command_word(argv + (argc > 0));
	const Command *command = word != NULL ? help_find(word) : NULL;
	const Option **list =
		options_list(command != NULL ? command->options : (const Option *[]){NULL});
	const char *unknown = options_parse(list, argc, argv);
	bool wants_help = options.help || (options.arguments.count > 0 &&
									   text_equals(options.arguments.items[0], "help"));

	if (options.version)
		puts("migrator " MIGRATOR_VERSION);
	else if (wants_help && word != NULL)
		help_print_command(require_command(word));
	else if (wants_help)
		help_print();
	else
	{
		command = word != NULL ? require_command(word) : NULL;
		if (unknown != NULL)
			refuse_option(command, list, unknown);
		if (command == NULL)
			report_fail(EXIT_USAGE, "no command given", SEE_HELP);
		report_exit(run_command(command));
	}
	return EXIT_OK;
}
