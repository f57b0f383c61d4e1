/*
 * main.c
 *	  The migrator command: its subcommands and its help.
 *
 * It ships bytes and prints rows.  What a folder means, and what is to run, is
 * for the server to say.
 */
#include <limits.h>
#include <signal.h>

#include "connect.h"
#include "create.h"
#include "down.h"
#include "inspect.h"
#include "options.h"
#include "record.h"
#include "show.h"
#include "tree.h"
#include "up.h"

#define FOLDER "[NAMESPACE=]DIR"
#define LOADS (FOR_FOLDERS | FOR_DIVERGENCE)

typedef struct Command
{
	const char *name;
	ExitCode (*run)(void);
	unsigned options;
	const char *arguments;
	int fewest;
	int most;
	const char *summary;
	const char *example;
} Command;

static const Command commands[] = {
	{"up", up_command, LOADS | FOR_UP | FOR_SCHEMAS | FOR_TARGET | FOR_ATOMIC,
	 FOLDER "...", 1, INT_MAX, "load the folders and apply what is pending",
	 "up -d postgres://db.example.com/shop migrations"},
	{"down", down_command, LOADS | FOR_DOWN | FOR_TARGET | FOR_ATOMIC | FOR_ASKING,
	 "[" FOLDER "...]", 0, INT_MAX, "undo the latest migrations", "down --steps 2"},
	{"checkout", up_checkout_command, FOR_FOLDERS | FOR_ASKING | FOR_ATOMIC, FOLDER "...",
	 1, INT_MAX, "switch the database to this branch's folders", "checkout migrations"},
	{"status", show_status_command, LOADS | FOR_STATUS, "[" FOLDER "...]", 0, INT_MAX,
	 "show every migration and its state", "status --check migrations"},
	{"plan", show_plan_command, LOADS | FOR_TARGET, "[" FOLDER "...]", 0, INT_MAX,
	 "show what would run, in order", "plan auth=lib/auth app=migrations"},
	{"graph", show_graph_command, LOADS | FOR_GRAPH, "[" FOLDER "...]", 0, INT_MAX,
	 "draw the dependency graph", "graph --dot | dot -Tsvg > graph.svg"},
	{"new", create_command, FOR_FOLDERS, "NAME [DIR]", 1, 2,
	 "create a migration in the folder's own format", "new add_users migrations"},
	{"adopt", record_adopt_command, FOR_FOLDERS | FOR_ADOPT, FOLDER, 1, 1,
	 "take over another tool's history", "adopt db/migrations"},
	{"baseline", record_baseline_command, FOR_FOLDERS | FOR_TARGET | FOR_SCHEMAS, FOLDER,
	 1, 1, "record migrations as applied without running them",
	 "baseline --to 12 migrations"},
	{"lint", inspect_lint_command, LOADS | FOR_LINT, "[" FOLDER "...]", 0, INT_MAX,
	 "find pending statements that would block a table in use",
	 "lint --strict migrations"},
	{"rehearse", inspect_rehearse_command, LOADS | FOR_TARGET | FOR_REHEARSE,
	 "[" FOLDER "...]", 0, INT_MAX,
	 "run what is pending, with real locks, and roll it back",
	 "rehearse --max-blocking 500 migrations"},
	{"test-down", inspect_test_down_command, LOADS, "[" FOLDER "...]", 0, INT_MAX,
	 "check that each pending migration's undo works", "test-down migrations"},
	{"drift", inspect_drift_command, 0, "", 0, 0, "show changes that no migration made",
	 "drift --json"},
};

static void
print_help(void)
{
	puts("migrator runs schema migrations inside a PostgreSQL server.\n\n"
		 "Usage:\n  migrator COMMAND [OPTION...] [" FOLDER "...]\n\nCommands:");
	for (int i = 0; i < lengthof(commands); i++)
		printf("  %-10s %s\n", commands[i].name, commands[i].summary);
	puts("\nOptions for reading a folder:");
	options_print(FOR_FOLDERS);
	puts("\nOptions for every command:");
	options_print(FOR_ALL);
	puts(
		"\nWithout -d, it connects by DATABASE_URL, or else by the PG* variables.\n\nExamples:");
	for (int i = 0; i < lengthof(commands); i++)
		printf("  migrator %s\n", commands[i].example);
	puts("\nExit codes:\n"
		 "  0 done          3 no connection        6 gave up waiting for a lock\n"
		 "  1 failed        4 unusable folder      7 a check found something\n"
		 "  2 wrong usage   5 history disagrees    8 not confirmed    130 interrupted\n\n"
		 "\"migrator COMMAND --help\" lists a command's own options.");
}

static void
print_command_help(const Command *command)
{
	printf("migrator %s: %s\n\nUsage:\n  migrator %s [OPTION...] %s\n\nOptions:\n",
		   command->name, command->summary, command->name, command->arguments);
	options_print(command->options | FOR_ALL);
	printf("\nExample:\n  migrator %s\n", command->example);
}

static const Command *
find_command(const char *name)
{
	for (int i = 0; i < lengthof(commands); i++)
	{
		if (text_equals(commands[i].name, name))
			return &commands[i];
	}
	report_fail(EXIT_USAGE, text_format("unknown command \"%s\"", name),
				"Try \"migrator --help\".");
}

static ExitCode
run_command(const Command *command)
{
	int count = options.arguments.count - 1;

	options_check(command->name, command->options);
	options_refuse_if(count < command->fewest || count > command->most,
					  text_format("usage: migrator %s [OPTION...] %s", command->name,
								  command->arguments));

	/* A reader that goes away, as "head" does, must not end a deploy. */
	signal(SIGPIPE, SIG_IGN);
	if (count > 0 && command->run != create_command)
		connect_begin();
	for (int i = 1; i <= count && command->run != create_command; i++)
		tree_add(options.arguments.items[i], false);
	return command->run();
}

int
main(int argc, char **argv)
{
	const Strings *words = &options.arguments;
	int first;

	options_parse(argc, argv);
	first = words->count > 0 && text_equals(words->items[0], "help");
	if (options.version)
		puts("migrator " MIGRATOR_VERSION);
	else if ((options.help || first > 0) && words->count > first)
		print_command_help(find_command(words->items[first]));
	else if (options.help || first > 0)
		print_help();
	else if (words->count == 0)
		report_fail(EXIT_USAGE, "no command given", "Try \"migrator --help\".");
	else
		report_exit(run_command(find_command(words->items[0])));
	return EXIT_OK;
}
