/*
 * admin.h
 *	  Creating and dropping the target database.
 */
#ifndef MIGRATOR_CLI_ADMIN_H
#define MIGRATOR_CLI_ADMIN_H

#include "options.h"

extern const char *admin_template; /* NULL for the usual one */
extern const Option admin_options[];

extern const char *admin_find_target(bool *accepts);
extern void admin_step_aside(const char *name);
extern void admin_create_if_missing(void);

#endif /* MIGRATOR_CLI_ADMIN_H */
