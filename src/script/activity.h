/*
 * activity.h
 *	  Showing a migration's statement as the one that the connection is running.
 */
#ifndef MIGRATOR_ACTIVITY_H
#define MIGRATOR_ACTIVITY_H

#include "datatype/timestamp.h"
#include "nodes/parsenodes.h"

#include "syntax/script.h"

/* What the connection showed before */
typedef struct Activity
{
	const char *query;
	const char *reported;
	uint64 query_id;
	TimestampTz start;
} Activity;

extern Activity activity_begin(const Statement *statement);
extern bool activity_log_statement(RawStmt *tree);
extern void activity_log_duration(bool was_logged);
extern void activity_end(const Activity *callers);
extern void activity_set_start(TimestampTz start);

#endif /* MIGRATOR_ACTIVITY_H */
