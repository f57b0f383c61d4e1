/*
 * create.h
 *	  The command new.
 */
#ifndef MIGRATOR_CLI_CREATE_H
#define MIGRATOR_CLI_CREATE_H

#include "report.h"

extern ExitCode create_command(void);

#endif /* MIGRATOR_CLI_CREATE_H */
