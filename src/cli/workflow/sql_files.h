/*
 * sql_files.h
 *	  Reading files of SQL into statements, with the files that they include.
 */
#ifndef MIGRATOR_CLI_SQL_FILES_H
#define MIGRATOR_CLI_SQL_FILES_H

#include "query.h"

typedef struct SqlStatement
{
	const char *place; /* the file and the line */
	const char *command; /* such as "CREATE TABLE"; NULL if it does not parse */
	const char *sql;
	bool is_done;
} SqlStatement;

typedef struct SqlFile
{
	SqlStatement *statements;
	int count;
	PGresult *error; /* of the first statement that failed in the latest round, or NULL */
	const SqlStatement *failed;
} SqlFile;

extern SqlFile sql_files_split(const char *name, const char *sql);
extern SqlFile *sql_files_read(const char *path, int *count);

#endif /* MIGRATOR_CLI_SQL_FILES_H */
