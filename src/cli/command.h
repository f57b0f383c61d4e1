/*
 * command.h
 *	  What describes a command.
 */
#ifndef MIGRATOR_CLI_COMMAND_H
#define MIGRATOR_CLI_COMMAND_H

#include <limits.h>

#include "options.h"
#include "report.h"

#define FOLDER "[NAMESPACE=]DIR"
#define FOLDERS "[" FOLDER "...]"
#define ANY_NUMBER INT_MAX

/* The headings of the help */
typedef enum Purpose
{
	PURPOSE_WRITE,
	PURPOSE_RUN,
	PURPOSE_CHECK,
	PURPOSE_LOOK,
	PURPOSE_MEND,
	PURPOSE_HIDDEN
} Purpose;

typedef struct Command
{
	const char *name;
	const char *alias; /* may be NULL */
	Purpose purpose;
	const char *summary; /* at most 27 columns, so that two fit on a line of the help */
	const char *description;
	const char *arguments;
	int fewest;
	int most;
	const Option *options[12]; /* groups, besides the common one */
	const char *example;
	bool needs_no_project; /* do not read migrator.ini */
	ExitCode (*run)(void);
} Command;

#define COMMAND(name) extern const Command command_##name;
#include "commands/table.h"
#undef COMMAND

#endif /* MIGRATOR_CLI_COMMAND_H */
