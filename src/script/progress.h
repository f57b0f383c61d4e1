/*
 * progress.h
 *	  Showing other connections what a run is doing.
 */
#ifndef MIGRATOR_PROGRESS_H
#define MIGRATOR_PROGRESS_H

#include "datatype/timestamp.h"

#include "plan/graph.h"
#include "syntax/script.h"

/* Longer texts are cut. */
#define PROGRESS_TEXT_SIZE 256

typedef struct Progress
{
	int pid; /* 0 when nothing is running */
	Oid database;
	bool retrying;
	bool awaits_standby;
	Direction direction;
	int position;
	int migrations;
	int statement_number;
	int statements;
	int line;
	TimestampTz started_at;
	TimestampTz work_started_at; /* of the statement, or of its part */
	int64 rows_done; /* -1 if nobody counts them */
	int64 rows_total;
	int64 rows_at_start; /* as of work_started_at */
	char tenant[PROGRESS_TEXT_SIZE]; /* any of these is empty if there is none */
	char ns[PROGRESS_TEXT_SIZE];
	char serial[PROGRESS_TEXT_SIZE];
	char sort_key[PROGRESS_TEXT_SIZE];
	char name[PROGRESS_TEXT_SIZE];
	char statement[PROGRESS_TEXT_SIZE];
	char part[PROGRESS_TEXT_SIZE];
} Progress;

extern void progress_migration(const MigrationId *id, const char *tenant,
							   Direction direction, int position, int migrations,
							   int statements);
extern void progress_statement(const Statement *statement, int line);
extern void progress_part(const char *sql);
extern void progress_rows(int64 done, int64 total);
extern void progress_awaiting_standby(bool awaits);
extern void progress_retrying(void);
extern void progress_clear(void);
extern List *progress_read(void);

#endif /* MIGRATOR_PROGRESS_H */
