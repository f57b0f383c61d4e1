/*
 * rollout.h
 *	  The part of up that migrates tenants.
 */
#ifndef MIGRATOR_CLI_ROLLOUT_H
#define MIGRATOR_CLI_ROLLOUT_H

#include "options.h"
#include "report.h"

extern const Option rollout_options[];

extern bool rollout_is_wanted(void);
extern void rollout_check_options(void);
extern void rollout_mark_template(void);
extern ExitCode rollout_deploy(void);

#endif /* MIGRATOR_CLI_ROLLOUT_H */
