/*
 * record.h
 *	  The commands adopt and baseline, which write history and run nothing.
 */
#ifndef MIGRATOR_CLI_RECORD_H
#define MIGRATOR_CLI_RECORD_H

#include "report.h"

extern ExitCode record_adopt_command(void);
extern ExitCode record_baseline_command(void);

#endif /* MIGRATOR_CLI_RECORD_H */
