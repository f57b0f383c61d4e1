/*
 * file.h
 *	  One file of a migration folder.
 */
#ifndef MIGRATOR_FILE_H
#define MIGRATOR_FILE_H

#include "nodes/pg_list.h"
#include "utils/jsonb.h"

#include "migrator.h"

#define MAX_FOLDER_FILES 500000
#define MAX_FOLDER_DEPTH 32
#define MAX_PATH_LENGTH 1000

typedef struct SourceFile
{
	const char *path; /* from the folder, with slashes */
	const char *name; /* the last part of that */
	int depth; /* 0 if it is in the folder itself */
	const char *bytes; /* not terminated; NULL if they were not given */
	int size;

	char *text; /* once decoded; a reader may cut it into sections */
	struct Markers *markers; /* once looked for */
	bool used; /* the format's reader has accounted for it */
} SourceFile;

/* Line 0 stands for the file as a whole. */
#define file_report(level, file, line, hint, ...) \
	ereport(level, errcode(ERRCODE_MG_UNREADABLE_SOURCE), \
			errmsg("%s: %s", file_place(file, line), psprintf(__VA_ARGS__)), \
			errhint("%s", hint))
#define file_refuse(file, line, hint, ...) \
	file_report(ERROR, file, line, hint, __VA_ARGS__)

extern SourceFile *file_create(const char *path, const char *bytes, int64 size);
extern void file_check_size(const char *path, int64 size);
extern void file_check_count(int count);
extern char *file_place(const SourceFile *file, int line);
extern char *file_strip_suffix(const char *name, const char *suffix);
extern bool file_has_suffix(const char *name, const char *suffix);
extern bool file_is_passed_over(const char *path, List *ignore);
extern bool file_is_program(const char *name);
extern bool file_needs_contents(const char *name);
extern Jsonb *file_parse_json(const SourceFile *file, int line, const char *text);

#endif /* MIGRATOR_FILE_H */
