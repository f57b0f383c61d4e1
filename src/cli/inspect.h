/*
 * inspect.h
 *	  The commands rehearse, lint, test-down and drift.
 */
#ifndef MIGRATOR_CLI_INSPECT_H
#define MIGRATOR_CLI_INSPECT_H

#include "report.h"

extern ExitCode inspect_rehearse_command(void);
extern ExitCode inspect_lint_command(void);
extern ExitCode inspect_test_down_command(void);
extern ExitCode inspect_drift_command(void);

#endif /* MIGRATOR_CLI_INSPECT_H */
