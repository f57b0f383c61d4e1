/*
 * scratch.h
 *	  Blank databases, on a private server or on one that the user names.
 */
#ifndef MIGRATOR_CLI_SCRATCH_H
#define MIGRATOR_CLI_SCRATCH_H

#include "options.h"

extern const Option scratch_options[];

extern bool scratch_is_available(void);
extern bool scratch_is_private(void);
extern const char *scratch_program(const char *name);
extern const char *scratch_setup_file(void);
extern const char *scratch_role(void);
extern const char *scratch_open(void);
extern const char *scratch_open_bare(void);
extern void scratch_hand_over(const char *name);
extern void scratch_administer(const char *sql);
extern const char *scratch_copy(const char *original);
extern void scratch_tidy(int step);
extern void scratch_use(const char *name);
extern void scratch_drop(const char *name);

#endif /* MIGRATOR_CLI_SCRATCH_H */
