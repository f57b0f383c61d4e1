/*
 * compare.h
 *	  Asking for a diff, and proving one.
 */
#ifndef MIGRATOR_CLI_COMPARE_H
#define MIGRATOR_CLI_COMPARE_H

#include "options.h"
#include "workflow/side.h"

extern const Option compare_rename_options[];
extern const Option compare_scope_options[];
extern const Option compare_schema_file_options[];

extern const char *compare_schema_file(void);
extern const char *compare_snapshot_query(void);
extern const char *compare_renames(bool backwards);
extern void compare_ask_about_renames(const char *source, const char *target);
extern PGresult *compare_try(const char *source, const char *target, const char *renames);
extern const char *compare_script(const char *source, const char *target,
								  const char *renames);
extern Strings compare_list_objects(const PGresult *rows, const char *hazard);
extern const char *compare_describe(const PGresult *rows);
extern const char *compare_with_present(const char *expected);

#endif /* MIGRATOR_CLI_COMPARE_H */
