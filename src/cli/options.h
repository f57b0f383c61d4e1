/*
 * options.h
 *	  The command's options.
 */
#ifndef MIGRATOR_CLI_OPTIONS_H
#define MIGRATOR_CLI_OPTIONS_H

#include "text.h"

/* Which commands take an option */
typedef enum OptionGroup
{
	FOR_ALL = 1 << 0,
	FOR_FOLDERS = 1 << 1,
	FOR_TARGET = 1 << 2,
	FOR_UP = 1 << 3,
	FOR_ATOMIC = 1 << 4,
	FOR_DOWN = 1 << 5,
	FOR_ASKING = 1 << 6,
	FOR_ADOPT = 1 << 7,
	FOR_GRAPH = 1 << 8,
	FOR_STATUS = 1 << 9,
	FOR_LINT = 1 << 10,
	FOR_REHEARSE = 1 << 11,
	FOR_DIVERGENCE = 1 << 12,
	FOR_SCHEMAS = 1 << 13
} OptionGroup;

/* A string is NULL, and a number 0, where the option was not given. */
typedef struct Options
{
	const char *dbname;
	const char *host;
	const char *port;
	const char *username;
	bool no_password;
	bool json;
	bool quiet;
	const char *color;
	bool help;
	bool version;

	const char *format;
	Strings ignore;
	Strings placeholders;
	const char *encoding;
	const char *on_divergence;

	const char *target;
	bool atomic;
	Strings tags;
	Strings skip_tags;
	bool no_adopt;
	bool tenants;
	int jobs;
	Strings schemas;
	Strings canaries;
	const char *on_error;

	int steps;
	bool all;
	bool yes;

	const char *tool;
	const char *table;
	bool no_checksums;
	bool allow_missing;

	bool dot;
	bool check;
	bool strict;
	int max_blocking;

	Strings arguments; /* the command's name is the first */
} Options;

extern Options options;

extern void options_parse(int argc, char **argv);
extern void options_check(const char *command, unsigned groups);
extern void options_print(unsigned groups);
extern void options_refuse_if(bool wrong, const char *message);

#endif /* MIGRATOR_CLI_OPTIONS_H */
