/*
 * down.h
 *	  The command down.
 */
#ifndef MIGRATOR_CLI_DOWN_H
#define MIGRATOR_CLI_DOWN_H

#include "report.h"

extern ExitCode down_command(void);

#endif /* MIGRATOR_CLI_DOWN_H */
