/*
 * export.h
 *	  A plan as a psql script, for a server that lacks the extension.
 */
#ifndef MIGRATOR_EXPORT_H
#define MIGRATOR_EXPORT_H

#include "manage/adopt/adopt_tools.h"
#include "plan/goal.h"

typedef struct ExportRequest
{
	Request scope;
	const char *history_table; /* as SQL would name it */

	/* For a database that the script has not met before; at most one of these is set. */
	const Tool *tool; /* whose history to take over */
	const char *baseline; /* the serial up to which to record, running nothing */
	bool ignores_tools;

	const char *start_namespace; /* to which those apply; may be NULL if there is one */
	const char *tool_table; /* or NULL for the usual one */
} ExportRequest;

/* The lines of prologue.sql, which the build embeds */
extern const char *const prologue_text[];

extern char *export_script(const ExportRequest *request);

#endif /* MIGRATOR_EXPORT_H */
