/*
 * describe.c
 *	  migrator describe: the manual page and completions, from the table of commands.
 */
#include <stdio.h>
#include <string.h>

#include "command.h"
#include "help.h"

/* Puts a backslash before some characters, and "instead" for one other. */
static const char *
escape(const char *text, const char *special, char other, const char *instead)
{
	Text result = {0};

	text_add(&result, "");
	for (; *text != '\0'; text++)
	{
		text_add(&result, strchr(special, *text) != NULL ? "\\" : "");
		text_add_bytes(&result, *text == other ? instead : text,
					   *text == other ? strlen(instead) : 1);
	}
	return result.data;
}

static const char *
for_roff(const char *text)
{
	return escape(text, "-", '\\', "\\e");
}

static const char *
for_zsh(const char *text)
{
	return escape(text, "[]:", '\'', "'\\''");
}

static void
print_man_options(const Option *option)
{
	for (; option->name != NULL; option++)
		printf(".TP\n%s\\fB\\-\\-%s\\fR \\fI%s\\fR\n%s\n",
			   option->letter != 0 ? text_format("\\fB\\-%c\\fR, ", option->letter) : "",
			   for_roff(option->name), option->argument != NULL ? option->argument : "",
			   for_roff(option->help));
}

static void
print_man_command(const Command *command)
{
	printf(".SS \"migrator %s %s\"\n%s\n", for_roff(command->name), command->arguments,
		   for_roff(command->description));
	if (command->alias != NULL)
		printf("It is also named \\fB%s\\fR.\n", for_roff(command->alias));
	printf(".PP\n.EX\nmigrator %s\n.EE\n", for_roff(command->example));
	for (const Option *const *group = command->options; *group != NULL; group++)
		print_man_options(*group);
}

static void
print_man(void)
{
	puts(
		".TH MIGRATOR 1 \"\" \"migrator " MIGRATOR_VERSION "\"\n"
		".SH NAME\nmigrator \\- write, check and run PostgreSQL schema migrations\n"
		".SH SYNOPSIS\n.B migrator\nCOMMAND [OPTION...] " FOLDERS "\n"
		".SH DESCRIPTION\nSends folders of migrations to the extension of the same name, and shows what it does with them.\n"
		"Folders and the database are named on the command line or in \\fImigrator.ini\\fR.\n"
		"Otherwise it connects by DATABASE_URL, or by the PG* variables as \\fBpsql\\fR(1) does.\n"
		".SH \"OPTIONS OF EVERY COMMAND\"");
	print_man_options(options_common);
	for (Purpose purpose = 0; purpose < PURPOSE_HIDDEN; purpose++)
	{
		printf(".SH \"%s\"\n", help_headings[purpose]);
		for (const Command *const *command = help_commands; *command != NULL; command++)
		{
			if ((*command)->purpose == purpose)
				print_man_command(*command);
		}
	}
	printf(".SH \"EXIT STATUS\"\n.EX\n%s.EE\n", help_exit_codes);
}

/* As a pattern of the shell's "case" */
static const char *
names_of(const Command *command, const char *separator)
{
	return command->alias != NULL
			   ? text_format("%s%s%s", command->name, separator, command->alias)
			   : command->name;
}

static void
print_bash_command(const Command *command)
{
	const Option **list = options_list(command->options);

	printf("\t%s)\n\t\tcase $previous in\n", names_of(command, " | "));
	for (const Option **option = list; *option != NULL; option++)
	{
		if ((*option)->choices != NULL)
			printf("\t\t--%s) words='%s' ;;\n", (*option)->name, (*option)->choices);
	}
	printf("\t\t*) [[ $current != -* ]] || words='");
	for (const Option **option = list; *option != NULL; option++)
		printf("--%s ", (*option)->name);
	puts("' ;;\n\t\tesac ;;");
}

static void
print_bash(void)
{
	puts(
		"_migrator() {\n\tlocal current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} words=\n"
		"\tif ((COMP_CWORD == 1)); then");
	for (const Command *const *command = help_commands; *command != NULL; command++)
	{
		if ((*command)->purpose != PURPOSE_HIDDEN)
			printf("\t\twords+=' %s'\n", names_of(*command, " "));
	}
	puts("\tfi\n\t((COMP_CWORD == 1)) || case ${COMP_WORDS[1]} in");
	for (const Command *const *command = help_commands; *command != NULL; command++)
		print_bash_command(*command);
	puts(
		"\tesac\n\tmapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$current\")\n}\ncomplete -o default -F _migrator migrator");
}

static void
print_zsh_command(const Command *command)
{
	printf("%s)\n\t_arguments", names_of(command, "|"));
	for (const Option **option = options_list(command->options); *option != NULL;
		 option++)
	{
		printf(" \\\n\t\t'%s--%s%s[%s]", (*option)->list != NULL ? "*" : "",
			   (*option)->name, (*option)->argument != NULL ? "=" : "",
			   for_zsh((*option)->help));
		if ((*option)->argument != NULL)
			printf(":%s:%s", for_zsh((*option)->argument),
				   (*option)->choices != NULL ? text_format("(%s)", (*option)->choices)
											  : "_default");
		putchar('\'');
	}
	puts(" \\\n\t\t'*:folder:_files -/' ;;");
}

static void
print_zsh(void)
{
	puts("#compdef migrator\n\nlocal -a migrator_commands=(");
	for (const Command *const *command = help_commands; *command != NULL; command++)
	{
		if ((*command)->purpose != PURPOSE_HIDDEN)
			printf("\t'%s:%s'\n", (*command)->name, for_zsh((*command)->summary));
	}
	puts(
		")\nif ((CURRENT == 2)); then\n\t_describe command migrator_commands\n\treturn\nfi\nshift words\n((CURRENT--))\ncase $words[1] in");
	for (const Command *const *command = help_commands; *command != NULL; command++)
		print_zsh_command(*command);
	puts("esac");
}

static ExitCode
run(void)
{
	const char *form = options.arguments.items[1];

	if (text_equals(form, "man"))
		print_man();
	else if (text_equals(form, "bash"))
		print_bash();
	else if (text_equals(form, "zsh"))
		print_zsh();
	else
		options_refuse_if(true, "usage: migrator describe man|bash|zsh");
	return EXIT_OK;
}

const Command command_describe = {
	.name = "describe",
	.needs_no_project = true,
	.purpose = PURPOSE_HIDDEN,
	.summary = "print a man page",
	.description = "Prints the manual page, or the completions for a shell.",
	.arguments = "man|bash|zsh",
	.fewest = 1,
	.most = 1,
	.example = "describe bash",
	.run = run,
};
