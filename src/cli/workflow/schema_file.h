/*
 * schema_file.h
 *	  Running files of SQL on a scratch database, in whichever order works.
 */
#ifndef MIGRATOR_CLI_SCHEMA_FILE_H
#define MIGRATOR_CLI_SCHEMA_FILE_H

#include "query.h"

extern void schema_file_load(const char *path);
extern void schema_file_warn_of_rows(void);
extern void schema_file_load_text(const char *name, const char *sql);
extern const PGresult *schema_file_try_in_order(const char *sql);

#endif /* MIGRATOR_CLI_SCHEMA_FILE_H */
