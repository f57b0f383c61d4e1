/*
 * fault.h
 *	  Showing the server's errors and notices.
 */
#ifndef MIGRATOR_CLI_FAULT_H
#define MIGRATOR_CLI_FAULT_H

#include "report.h"

extern bool fault_is(const PGresult *result, const char *sqlstate);
extern void fault_mute_folder_warnings(bool mute);
extern void fault_receive_notice(void *arg, const PGresult *notice);
extern ExitCode fault_report(const PGresult *error);
extern _Noreturn void fault_exit(const PGresult *error);

#endif /* MIGRATOR_CLI_FAULT_H */
