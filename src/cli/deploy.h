/*
 * up.h
 *	  The commands up and checkout.
 */
#ifndef MIGRATOR_CLI_UP_H
#define MIGRATOR_CLI_UP_H

#include "report.h"

extern ExitCode up_command(void);
extern ExitCode up_checkout_command(void);

#endif /* MIGRATOR_CLI_UP_H */
