/*
 * files.h
 *	  Reading and writing the files of a project, and finding its migrations.
 */
#ifndef MIGRATOR_CLI_FILES_H
#define MIGRATOR_CLI_FILES_H

#include "text.h"

extern bool files_read(const char *path, Text *bytes);
extern char *files_read_to_end(int descriptor);
extern char *files_read_text(const char *path);
extern void files_make_folders(const char *path);
extern void files_write(const char *path, const char *contents, bool replaces);
extern bool files_is_folder(const char *path);
extern const char *files_name(const char *path);
extern Strings files_list(const char *folder);
extern Strings files_find_migrations(void);

#endif /* MIGRATOR_CLI_FILES_H */
