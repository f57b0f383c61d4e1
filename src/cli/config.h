/*
 * config.h
 *	  The syntax of migrator.ini and of a file of environment variables.
 */
#ifndef MIGRATOR_CLI_CONFIG_H
#define MIGRATOR_CLI_CONFIG_H

#include "text.h"

typedef struct Entry
{
	const char *path;
	int line;
	bool is_ini;
	const char *section; /* NULL before the first */
	const char *key; /* NULL for a section's heading */
	const char *text; /* of the value, with its quotes and any comment */
} Entry;

extern bool config_read(const char *path, bool is_ini, void (*take)(const Entry *entry));
extern const char *config_value(const Entry *entry);
extern Strings config_words(const Entry *entry);
extern const char *config_expand(const char *value, const char **missing);
extern _Noreturn void config_refuse(const Entry *entry, const char *message,
									const char *hint);

#endif /* MIGRATOR_CLI_CONFIG_H */
