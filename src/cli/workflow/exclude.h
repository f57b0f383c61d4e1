/*
 * exclude.h
 *	  Leaving out of a comparison what is not the project's.
 */
#ifndef MIGRATOR_CLI_EXCLUDE_H
#define MIGRATOR_CLI_EXCLUDE_H

#include "options.h"
#include "workflow/side.h"

extern const Option exclude_options[];

extern void exclude_apply(Side *from, Side *to, const char *question);
extern const char *exclude_mark(const char *snapshot);
extern const char *exclude_platform(void);
extern const char *exclude_list(const Side *side);
extern const char *exclude_condition(void);

#endif /* MIGRATOR_CLI_EXCLUDE_H */
