/*
 * record.h
 *	  What the commands that write history and run nothing have in common.
 */
#ifndef MIGRATOR_CLI_RECORD_H
#define MIGRATOR_CLI_RECORD_H

#include "report.h"
#include "workflow/load.h"

extern PGresult *record_call(PGresult *(*call)(void) );
extern ExitCode record_count(PGresult *(*call)(void), const char *verb);
extern const char *record_schema(void);
extern void record_open_folder(void);

#endif /* MIGRATOR_CLI_RECORD_H */
