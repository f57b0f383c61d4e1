/*
 * adopt_tools.h
 *	  Other tools' history tables.
 */
#ifndef MIGRATOR_ADOPT_TOOLS_H
#define MIGRATOR_ADOPT_TOOLS_H

#include "datatype/timestamp.h"
#include "nodes/pg_list.h"

#include "manage/adopt/adopt_checksum.h"

/* How a row's key finds its migration */
typedef enum Matching
{
	MATCH_NUMBER,
	MATCH_IDENTITY,
	MATCH_FILE_NAME, /* with or without ".sql" */
	MATCH_CREATION_TIME,
	MATCH_CHANGESET /* by its id, its author and the end of its file's path */
} Matching;

typedef struct Tool
{
	const char *name;
	const char *schema; /* NULL if its table is found by the search path */
	const char *table;
	const char *columns[10]; /* all that the query reads */
	const char *lacks; /* a column that only its look-alike has */
	const char *query;
	Matching matching;
	ChecksumKind checksum;
	const char *mend; /* how to clear a failure */
	bool has_projects; /* its table may hold several, each of which is a namespace */
	bool is_ours; /* the table of "migrator script", which has namespaces */
} Tool;

typedef struct ForeignTable
{
	const Tool *tool;
	Oid relid;
	const char *name; /* qualified and quoted */
} ForeignTable;

typedef enum RecordKind
{
	RECORD_VERSIONED = 'v',
	RECORD_SKIPPED = 's', /* versioned, and its condition was false */
	RECORD_REPEATABLE = 'r',
	RECORD_MARK = 'm', /* all up to this migration are applied */
	RECORD_BASELINE = 'b' /* likewise, but it need not be a migration's version */
} RecordKind;

/* What a tool's table says of one migration, in the end */
typedef struct ForeignRecord
{
	const char *key;
	RecordKind kind;
	int64 rank; /* the order of application, where equal ranks go by the folder's */
	bool failed;
	TimestampTz applied_at; /* DT_NOBEGIN if unknown */
	const char *applied_by; /* NULL if unknown, as is the checksum */
	int64 duration; /* in microseconds; negative if unknown */
	const char *checksum;
} ForeignRecord;

extern const Tool *adopt_tools_find(const char *name);
extern List *adopt_tools_detect(const Tool *tool);
extern ForeignTable *adopt_tools_open(const Tool *tool, const char *name);
extern List *adopt_tools_others(void);
extern char *adopt_tools_query(const Tool *tool, const char *table, const char *ns);
extern List *adopt_tools_read(const ForeignTable *table, const char *ns);

#endif /* MIGRATOR_ADOPT_TOOLS_H */
