/*
 * adopt_tools.c
 *	  Other tools' history tables.
 *
 * Each tool has a query that turns its table into ForeignRecords.  The caller
 * must have the right to read it.  But "migrator up" looks at any table of the
 * right name, and merely planning a query can call its owner's functions, in an
 * index for one.  So the query runs as that owner, as maintenance commands do.
 * The table may be no view, its columns must be of the server's own types, and
 * the search path has no say.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/timestamp.h"
#include "utils/varlena.h"

#include "manage/adopt/adopt_tools.h"
#include "migrator.h"
#include "source/file.h"

/* A query reads from "t", and gives these columns, which may be of any fitting type. */
#define QUERY_FRAME \
	"WITH t AS NOT MATERIALIZED (SELECT * FROM ONLY %s%s) " \
	"SELECT key::text, kind::text, rank::bigint, failed::boolean, at::timestamptz, " \
	"who::text, micros::bigint, checksum::text " \
	"FROM (%s) q (key, kind, rank, failed, at, who, micros, checksum) ORDER BY 3, 1"

#define VERSION_ONLY "SELECT version, 'v', 0, false, NULL, NULL, NULL, NULL FROM t"

static const Tool tools[] = {
	{"script",
	 "public",
	 SCRIPT_HISTORY_TABLE,
	 {"namespace", "is_repeatable", "key", "checksum", "position", "skipped",
	  "statements_done", "applied_at", "applied_by"},
	 .query =
		 "SELECT key, CASE WHEN is_repeatable THEN 'r' WHEN skipped THEN 's' ELSE 'v' END, position, "
		 "statements_done IS NOT NULL, applied_at, applied_by, NULL, checksum FROM t "
		 "WHERE NOT (is_repeatable AND skipped)",
	 .matching = MATCH_IDENTITY,
	 .mend = "Run the script until it succeeds.",
	 .is_ours = true},
	{"plain",
	 "supabase_migrations",
	 "schema_migrations",
	 {"version"},
	 "dirty",
	 .query = VERSION_ONLY,
	 .matching = MATCH_NUMBER},
	{"golang-migrate",
	 NULL,
	 "schema_migrations",
	 {"version", "dirty"},
	 .query = "SELECT version, 'm', 0, dirty, NULL, NULL, NULL, NULL FROM t "
			  "WHERE version::bigint >= 0 OR dirty",
	 .matching = MATCH_NUMBER,
	 .mend =
		 "Finish or undo that migration by hand, and run \"migrate force\" with the version that the schema then has."},
	{"sqlx",
	 NULL,
	 "_sqlx_migrations",
	 {"version", "installed_on", "success", "checksum", "execution_time"},
	 .query =
		 "SELECT version, 'v', rank() OVER (ORDER BY installed_on), NOT success, "
		 "installed_on, NULL, floor(execution_time / 1000.0), encode(checksum, 'hex') FROM t",
	 .matching = MATCH_NUMBER,
	 .checksum = CHECKSUM_SHA384,
	 .mend = "Undo by hand what that migration did, and delete its row."},
	{"flyway",
	 NULL,
	 "flyway_schema_history",
	 {"installed_rank", "version", "description", "type", "checksum", "installed_by",
	  "installed_on", "execution_time", "success"},
	 .query =
		 "SELECT coalesce(version, description), "
		 "CASE WHEN version IS NULL THEN 'r' WHEN type LIKE '%BASELINE' THEN 'b' ELSE 'v' END, "
		 "installed_rank, NOT success, installed_on, installed_by, "
		 "execution_time * 1000::bigint, checksum "
		 "FROM (SELECT *, row_number() OVER (PARTITION BY version IS NULL, "
		 "coalesce(regexp_replace(version, '([.]0+)+$', ''), description) "
		 "ORDER BY installed_rank DESC) AS age FROM t WHERE type <> 'SCHEMA') latest "
		 "WHERE age = 1 AND (NOT success OR type !~ '^(UNDO|DELETE)')",
	 .matching = MATCH_NUMBER,
	 .checksum = CHECKSUM_CRC32_OF_LINES,
	 .mend = "Undo by hand what that migration did, and run \"flyway repair\"."},
	/* Flyway once used this name, and so may anyone for a table of their own. */
	{"tern",
	 NULL,
	 "schema_version",
	 {"version"},
	 "installed_rank",
	 .query = "SELECT version, 'm', 0, false, NULL, NULL, NULL, NULL FROM t "
			  "WHERE pg_typeof(version) = 'int4'::regtype AND version::text <> '0' "
			  "AND (SELECT count(*) FROM t) = 1",
	 .matching = MATCH_NUMBER},
	{"dbmate",
	 NULL,
	 "schema_migrations",
	 {"version"},
	 "dirty",
	 .query = VERSION_ONLY,
	 .matching = MATCH_IDENTITY},
	{"goose",
	 NULL,
	 "goose_db_version",
	 {"id", "version_id", "is_applied", "tstamp"},
	 .query =
		 "SELECT version_id, 'v', id, false, tstamp, NULL, NULL, NULL FROM "
		 "(SELECT DISTINCT ON (version_id) * FROM t ORDER BY version_id, id DESC) latest "
		 "WHERE is_applied AND version_id <> 0",
	 .matching = MATCH_NUMBER},
	{"sql-migrate",
	 NULL,
	 "gorp_migrations",
	 {"id", "applied_at"},
	 .query = "SELECT id, 'v', rank() OVER (ORDER BY applied_at NULLS FIRST), false, "
			  "applied_at, NULL, NULL, NULL FROM t",
	 .matching = MATCH_FILE_NAME},
	{"diesel",
	 NULL,
	 "__diesel_schema_migrations",
	 {"version", "run_on"},
	 .query = "SELECT version, 'v', rank() OVER (ORDER BY run_on), false, run_on, "
			  "NULL, NULL, NULL FROM t",
	 .matching = MATCH_IDENTITY},
	{"prisma",
	 NULL,
	 "_prisma_migrations",
	 {"migration_name", "checksum", "started_at", "finished_at", "rolled_back_at"},
	 .query =
		 "SELECT migration_name, 'v', rank() OVER (ORDER BY started_at), "
		 "finished_at IS NULL, finished_at, NULL, "
		 "extract(epoch FROM finished_at - started_at) * 1000000, nullif(checksum, '') "
		 "FROM t WHERE rolled_back_at IS NULL",
	 .matching = MATCH_IDENTITY,
	 .checksum = CHECKSUM_SHA256,
	 .mend =
		 "Finish or undo that migration by hand, and say which with \"prisma migrate resolve\"."},
	{"drizzle",
	 "drizzle",
	 "__drizzle_migrations",
	 {"id", "hash", "created_at"},
	 .query =
		 "SELECT created_at, 'v', id, false, NULL, NULL, NULL, nullif(hash, '') FROM t",
	 .matching = MATCH_CREATION_TIME,
	 .checksum = CHECKSUM_SHA256},
	{"node-pg-migrate",
	 NULL,
	 "pgmigrations",
	 {"id", "name", "run_on"},
	 .query = "SELECT name, 'v', rank() OVER (ORDER BY run_on, id), false, run_on, "
			  "NULL, NULL, NULL FROM t",
	 .matching = MATCH_FILE_NAME},
	/* Its checksums are of its own rendering of the SQL. */
	{"liquibase",
	 NULL,
	 "databasechangelog",
	 {"id", "author", "filename", "dateexecuted", "orderexecuted", "exectype"},
	 .query =
		 "SELECT regexp_replace(filename, '[.]sql$', '', 'i') || '::' || id || '::' || author, "
		 "CASE exectype WHEN 'MARK_RAN' THEN 's' ELSE 'v' END, orderexecuted, "
		 "exectype = 'FAILED', dateexecuted, NULL, NULL, NULL FROM t "
		 "WHERE filename <> 'liquibase-internal'",
	 .matching = MATCH_CHANGESET,
	 .mend = "Undo by hand what that changeset did, and delete its row."},
	{"sqitch",
	 "sqitch",
	 "changes",
	 {"change", "project", "script_hash", "change_id", "committed_at", "committer_name"},
	 .query =
		 "SELECT change || CASE turn WHEN 1 THEN '' ELSE '@' || turn::text END, 'v', "
		 "rank() OVER (ORDER BY committed_at), false, committed_at, committer_name, NULL, "
		 "nullif(script_hash, change_id) FROM (SELECT *, row_number() OVER "
		 "(PARTITION BY project, change ORDER BY committed_at) AS turn FROM t) numbered",
	 .matching = MATCH_IDENTITY,
	 .checksum = CHECKSUM_SHA1,
	 .has_projects = true},
	/* Its checksums are of statements as it splits them, so repeatables stay pending. */
	{"dbwarden",
	 NULL,
	 "_dbwarden_migrations",
	 {"version", "applied_at", "migration_type"},
	 .query =
		 "SELECT version, 'v', rank() OVER (ORDER BY applied_at), false, applied_at, "
		 "NULL, NULL, NULL FROM t WHERE version IS NOT NULL",
	 .matching = MATCH_NUMBER},
};

/* NULL for "auto" */
const Tool *
adopt_tools_find(const char *name)
{
	StringInfoData names;

	initStringInfo(&names);
	for (int i = 0; i < lengthof(tools); i++)
	{
		if (strcmp(name, tools[i].name) == 0)
			return &tools[i];
		appendStringInfo(&names, ", %s", tools[i].name);
	}
	if (strcmp(name, "auto") != 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("invalid value for tool: \"%s\"", name),
				errhint("Use one of: auto%s.", names.data));
	return NULL;
}

/* All but our own */
List *
adopt_tools_others(void)
{
	List *others = NIL;

	for (int i = 0; i < lengthof(tools); i++)
	{
		if (!tools[i].is_ours)
			others = lappend(others, unconstify(Tool *, &tools[i]));
	}
	return others;
}

/*
 * The query for a table's records: those of one namespace, if it has any and that is set
 */
char *
adopt_tools_query(const Tool *tool, const char *table, const char *ns)
{
	const char *filter = "";

	if (ns != NULL && tool->is_ours)
		filter = psprintf(" WHERE namespace = %s", quote_literal_cstr(ns));

	/* A project may have been loaded under another name, if it is the only one. */
	if (ns != NULL && tool->has_projects)
		filter = psprintf(
			" WHERE project = %s OR NOT EXISTS (SELECT FROM ONLY %s WHERE project = %s)",
			quote_literal_cstr(ns), table, quote_literal_cstr(ns));
	return psprintf(QUERY_FRAME, table, filter, tool->query);
}

/* The table is locked first, so that the answer holds until it is read. */
static bool
fits(const Tool *tool, Oid relid)
{
	LockRelationOid(relid, AccessShareLock);
	if (get_rel_relkind(relid) != RELKIND_RELATION ||
		(tool->lacks != NULL && get_attnum(relid, tool->lacks) != InvalidAttrNumber))
		return false;
	for (int i = 0; tool->columns[i] != NULL; i++)
	{
		AttrNumber column = get_attnum(relid, tool->columns[i]);

		if (column <= 0 || get_atttype(relid, column) >= FirstGenbkiObjectId)
			return false;
	}
	return true;
}

static ForeignTable *
describe(const Tool *tool, Oid relid)
{
	ForeignTable *table = palloc(sizeof(ForeignTable));

	*table = (ForeignTable){
		tool, relid,
		quote_qualified_identifier(get_namespace_name(get_rel_namespace(relid)),
								   get_rel_name(relid))};
	return table;
}

/* A temporary table is nobody's history. */
static Oid
find_table(const char *schema, const char *name)
{
	ListCell *cell;

	if (schema != NULL)
		return get_relname_relid(name, get_namespace_oid(schema, true));
	foreach(cell, fetch_search_path(false))
	{
		Oid relid = get_relname_relid(name, lfirst_oid(cell));

		if (OidIsValid(relid) && !isAnyTempNamespace(lfirst_oid(cell)))
			return relid;
	}
	return InvalidOid;
}

/* One that the caller cannot read may hold a history, and must not pass for empty. */
static bool
may_hold_history(const ForeignTable *table)
{
	return pg_class_aclcheck(table->relid, GetUserId(), ACL_SELECT) != ACLCHECK_OK ||
		   adopt_tools_read(table, NULL) != NIL;
}

/*
 * The tables, of one tool or with NULL of any, that are in their usual place and
 * not empty
 */
List *
adopt_tools_detect(const Tool *tool)
{
	List *found = NIL;
	List *seen = NIL;

	for (int i = 0; i < lengthof(tools); i++)
	{
		Oid relid = find_table(tools[i].schema, tools[i].table);
		ForeignTable *table;

		if ((tool != NULL && tool != &tools[i]) || !OidIsValid(relid) ||
			list_member_oid(seen, relid) || !fits(&tools[i], relid))
			continue;
		seen = lappend_oid(seen, relid);
		table = describe(&tools[i], relid);
		if (!may_hold_history(table))
			continue;

		/* Our script has taken over whatever came before it. */
		if (tools[i].is_ours)
			return list_make1(table);
		found = lappend(found, table);
	}
	return found;
}

/*
 * Of the tools that fit, the one that reads the most columns; Supabase only if
 * named so
 */
static const Tool *
best_fit(Oid relid)
{
	const Tool *best = NULL;
	int most = 0;

	for (int i = 0; i < lengthof(tools); i++)
	{
		int columns = 0;

		while (tools[i].columns[columns] != NULL)
			columns++;
		if (fits(&tools[i], relid) &&
			(columns > most || (columns == most && best != NULL &&
								find_table(best->schema, best->table) != relid)))
		{
			best = &tools[i];
			most = columns;
		}
	}
	return best;
}

/* The name is as SQL would have it, with or without a schema. */
ForeignTable *
adopt_tools_open(const Tool *tool, const char *name)
{
	RangeVar *parsed =
		makeRangeVarFromNameList(textToQualifiedNameList(cstring_to_text(name)));
	Oid relid = RangeVarGetRelid(parsed, AccessShareLock, false);

	if (tool == NULL)
		tool = best_fit(relid);
	if (tool == NULL || !fits(tool, relid))
		ereport(
			ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
			errmsg("\"%s\" is not a history table of %s", get_rel_name(relid),
				   tool != NULL ? tool->name : "any known tool"),
			errdetail(
				"It must be an ordinary table with the columns that the tool gives it."),
			errhint(
				"Check both names, or record what is applied with migrator.baseline()."));
	return describe(tool, relid);
}

static ForeignRecord *
read_record(HeapTuple tuple, TupleDesc columns)
{
	ForeignRecord *record = palloc(sizeof(ForeignRecord));
	Datum values[8];
	bool nulls[8];

	Assert(columns->natts == lengthof(values));
	heap_deform_tuple(tuple, columns, values, nulls);
	*record = (ForeignRecord){
		.key = nulls[0] ? "" : TextDatumGetCString(values[0]),
		.kind = (RecordKind) *TextDatumGetCString(values[1]),
		.rank = nulls[2] ? 0 : DatumGetInt64(values[2]),
		.failed = nulls[3] || DatumGetBool(values[3]),
		.applied_at = nulls[4] ? DT_NOBEGIN : DatumGetTimestampTz(values[4]),
		.applied_by = nulls[5] ? NULL : TextDatumGetCString(values[5]),
		.duration = nulls[6] ? -1 : DatumGetInt64(values[6]),
		.checksum = nulls[7] ? NULL : TextDatumGetCString(values[7])};
	return record;
}

static void
report_table(void *arg)
{
	const ForeignTable *table = arg;

	errcontext("reading the history of %s from table %s", table->tool->name, table->name);
}

static Oid
owner_of(Oid relid)
{
	Relation relation = relation_open(relid, AccessShareLock);
	Oid owner = relation->rd_rel->relowner;

	relation_close(relation, NoLock);
	return owner;
}

/* Rows that a policy hid would be missing from the history, so a policy is an error. */
static void
check_readable(Oid relid)
{
	AclResult result = pg_class_aclcheck(relid, GetUserId(), ACL_SELECT);

	LookupExplicitNamespace(get_namespace_name(get_rel_namespace(relid)), false);
	if (result != ACLCHECK_OK)
		aclcheck_error(result, OBJECT_TABLE, get_rel_name(relid));
	check_enable_rls(relid, InvalidOid, false);
}

/* Leaves the rows in SPI_tuptable.  After an error, the abort restores the role. */
static void
run_query(const ForeignTable *table, const char *ns)
{
	int level = NewGUCNestLevel();
	int context;
	Oid user;

	set_config_option("search_path", "pg_catalog, pg_temp", PGC_USERSET, PGC_S_SESSION,
					  GUC_ACTION_SAVE, true, ERROR, false);
	set_config_option("row_security", "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE,
					  true, ERROR, false);
	check_readable(table->relid);

	GetUserIdAndSecContext(&user, &context);
	SetUserIdAndSecContext(owner_of(table->relid),
						   context | SECURITY_RESTRICTED_OPERATION);
	if (SPI_execute(adopt_tools_query(table->tool, table->name, ns), true,
					MAX_FOLDER_FILES + 1) != SPI_OK_SELECT)
		elog(ERROR, "could not read table %s", table->name);
	AtEOXact_GUC(false, level);
	SetUserIdAndSecContext(user, context);
}

/* A list of ForeignRecord, by rank */
List *
adopt_tools_read(const ForeignTable *table, const char *ns)
{
	ErrorContextCallback callback = {error_context_stack, report_table,
									 unconstify(ForeignTable *, table)};
	MemoryContext caller = CurrentMemoryContext;
	List *records = NIL;

	error_context_stack = &callback;
	SPI_connect();
	run_query(table, ns);
	if (SPI_processed > MAX_FOLDER_FILES)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("the history has more than %d migrations", MAX_FOLDER_FILES),
				errhint("Check that this is the tool's table."));

	MemoryContextSwitchTo(caller);
	for (uint64 i = 0; i < SPI_processed; i++)
	{
		CHECK_FOR_INTERRUPTS();
		records =
			lappend(records, read_record(SPI_tuptable->vals[i], SPI_tuptable->tupdesc));
	}
	SPI_finish();
	error_context_stack = callback.previous;
	return records;
}
