/*
 * project.h
 *	  What migrator.ini says.
 */
#ifndef MIGRATOR_CLI_PROJECT_H
#define MIGRATOR_CLI_PROJECT_H

#include "text.h"

#define PROJECT_FILE "migrator.ini"

extern void project_read(void);
extern const char *project_path(void);
extern const char *project_value(const char *key);
extern const char *project_file(const char *key);
extern Strings project_list(const char *key);
extern const char *project_own_url(void);
extern Strings project_scratch_settings(void);
extern const char *project_url(void);
extern bool project_has_url(void);
extern Strings project_folders(void);
extern const Strings *project_settings(void);
extern Strings project_placeholders(void);

#endif /* MIGRATOR_CLI_PROJECT_H */
