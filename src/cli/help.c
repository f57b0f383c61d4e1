/*
 * help.c
 *	  The table of commands, as help for people.
 */
#include <stdio.h>
#include <string.h>

#include "help.h"

#define COMMAND(name) &command_##name,
const Command *const help_commands[] = {
#include "commands/table.h"
	NULL};
#undef COMMAND

const char *const help_headings[] = {[PURPOSE_WRITE] = "Write and develop",
									 [PURPOSE_RUN] = "Apply and undo",
									 [PURPOSE_CHECK] = "Check before a release",
									 [PURPOSE_LOOK] = "Look at a database",
									 [PURPOSE_MEND] =
										 "Mend the history, running nothing"};

const char help_exit_codes[] =
	"  0 done          3 no connection        6 gave up waiting for a lock\n"
	"  1 failed        4 unusable folder      7 a check found something\n"
	"  2 wrong usage   5 history disagrees    8 not confirmed    130 interrupted\n";

/* NULL if there is none */
const Command *
help_find(const char *name)
{
	const Command *const *command = help_commands;

	while (*command != NULL && !text_equals((*command)->name, name) &&
		   !text_equals((*command)->alias, name))
		command++;
	return *command;
}

static void
print_commands(Purpose purpose)
{
	int pad = 0;

	printf("%s:\n", help_headings[purpose]);
	for (const Command *const *command = help_commands; *command != NULL; command++)
	{
		int width;

		if ((*command)->purpose != purpose)
			continue;
		width = printf("%*s  %-9s %s%s", pad, "", (*command)->name, (*command)->summary,
					   pad > 0 ? "\n" : "");
		pad = pad > 0 ? 0 : 40 - smaller(width, 39);
	}
	if (pad > 0)
		putchar('\n');
}

void
help_print(void)
{
	puts("Usage: migrator COMMAND [OPTION...] " FOLDERS "\n");
	for (Purpose purpose = 0; purpose < PURPOSE_HIDDEN; purpose++)
		print_commands(purpose);
	puts(
		"\nStart with \"migrator init\". \"migrator COMMAND --help\" has options and examples.");
}

static void
print_option(const Option *option)
{
	printf("  %s --%-20s %s\n",
		   option->letter != 0 ? text_format("-%c,", option->letter) : "   ",
		   text_format("%s %s", option->name,
					   option->argument != NULL ? option->argument : ""),
		   option->help);
}

static void
print_paragraph(const char *text)
{
	while (*text != '\0')
	{
		int length = (int) strnlen(text, 79);

		while (length > 1 && text[length] != ' ' && text[length] != '\0')
			length--;
		printf("%.*s\n", length, text);
		text += length + (text[length] == ' ');
	}
}

void
help_print_command(const Command *command)
{
	printf("Usage: migrator %s [OPTION...] %s\n\n", command->name, command->arguments);
	print_paragraph(command->description);
	if (command->alias != NULL)
		printf("It is also named \"%s\".\n", command->alias);
	printf("\nExample:\n  migrator %s\n\nOptions:\n", command->example);
	for (const Option **option = options_list(command->options); *option != NULL;
		 option++)
		print_option(*option);
	printf("\nExit codes:\n%s", help_exit_codes);
}
