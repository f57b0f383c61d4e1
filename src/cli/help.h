/*
 * help.h
 *	  The table of commands, as help for people.
 */
#ifndef MIGRATOR_CLI_HELP_H
#define MIGRATOR_CLI_HELP_H

#include "command.h"

extern const Command *const help_commands[]; /* ends with NULL */
extern const char *const help_headings[];
extern const char help_exit_codes[];

extern const Command *help_find(const char *name);
extern void help_print(void);
extern void help_print_command(const Command *command);

#endif /* MIGRATOR_CLI_HELP_H */
