/*
 * options.h
 *	  Reading options, and those that several commands share.
 */
#ifndef MIGRATOR_CLI_OPTIONS_H
#define MIGRATOR_CLI_OPTIONS_H

#include "text.h"

/* One of flag, string, list and number says where the value goes. */
typedef struct Option
{
	char letter;
	const char *name; /* NULL ends a group of options */
	const char *argument;
	const char *help;
	bool *flag;
	const char **string;
	Strings *list;
	int *number;
	const char *choices; /* if only some words will do, those, with spaces between */
} Option;

/* A string is NULL, and a number 0, where the option was not given. */
typedef struct Options
{
	const char *database;
	const char *dbname;
	const char *host;
	const char *port;
	const char *username;
	bool no_password;
	bool help;
	bool version;

	const char *format;
	Strings ignore;
	Strings placeholders;
	Strings secrets;
	const char *encoding;
	const char *on_divergence;

	Strings tags;
	Strings skip_tags;
	Strings omit_tags;
	bool out_of_order;

	const char *target;
	bool atomic;
	bool online;
	bool yes;
	Strings schemas;

	Strings arguments; /* the command's name is the first */
} Options;

extern Options options;

extern const Option options_common[];
extern const Option options_folder[];
extern const Option options_divergence[];
extern const Option options_filter[];
extern const Option options_target[];
extern const Option options_atomic[];
extern const Option options_online[];
extern const Option options_yes[];
extern const Option options_schemas[];

extern const Option **options_list(const Option *const *groups);
extern Strings options_choices(const Option *option);
extern const char *options_parse(const Option **list, int argc, char **argv);
extern void options_refuse_if(bool wrong, const char *message);
extern bool options_filter_tags(void);

#endif /* MIGRATOR_CLI_OPTIONS_H */
