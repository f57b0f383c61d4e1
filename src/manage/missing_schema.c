/*
 * missing_schema.c
 *	  Noticing a history whose tables are gone.
 *
 * DROP SCHEMA public CASCADE leaves the history, and with it nothing to apply.  Nothing
 * is recorded for this check, so it also serves a history that was restored or adopted.
 *
 * Each start pays for it, so it first looks at the beginning of a few scripts, and is
 * done at the first table of theirs that exists.  Only if none does is the whole
 * history read, to see whether later migrations dropped them.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "analysis/lifetimes.h"
#include "catalog/definitions.h"
#include "catalog/extension.h"
#include "catalog/history.h"
#include "catalog/state.h"
#include "manage/missing_schema.h"
#include "syntax/parse.h"

#define SAMPLED_MIGRATIONS 20
#define SAMPLED_BYTES (64 * 1024)

typedef struct Search
{
	const char *ns;
	List *missing; /* of RangeVar *: what it created, and no script has dropped since */
	bool found; /* one of its tables exists */
} Search;

/* A script can set its own search path, so a name alone may be in any schema. */
static bool
table_exists(const RangeVar *name)
{
	Relation catalog;
	ScanKeyData key;
	SysScanDesc scan;
	bool found;

	if (name->schemaname != NULL)
		return OidIsValid(
			get_relname_relid(name->relname, get_namespace_oid(name->schemaname, true)));
	catalog = table_open(RelationRelationId, AccessShareLock);
	ScanKeyInit(&key, Anum_pg_class_relname, BTEqualStrategyNumber, F_NAMEEQ,
				CStringGetDatum(name->relname));
	scan = systable_beginscan(catalog, ClassNameNspIndexId, true, NULL, 1, &key);
	found = false;
	for (HeapTuple tuple; !found && HeapTupleIsValid(tuple = systable_getnext(scan));)
	{
		Form_pg_class relation = (Form_pg_class) GETSTRUCT(tuple);

		found = relation->oid >= FirstNormalObjectId &&
				relation->relnamespace != extension_schema();
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return found;
}

static void
expect(Search *search, const char *schema, const char *name)
{
	MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(search));
	RangeVar *table =
		makeRangeVar(schema != NULL ? pstrdup(schema) : NULL, pstrdup(name), -1);

	search->found |= table_exists(table);
	search->missing = lappend(search->missing, table);
	MemoryContextSwitchTo(caller);
}

/* Returns whether it had been expected. */
static bool
excuse(Search *search, const char *name)
{
	int before = list_length(search->missing);
	ListCell *cell;

	foreach(cell, search->missing)
	{
		if (strcmp(((RangeVar *) lfirst(cell))->relname, name) == 0)
			search->missing = foreach_delete_current(search->missing, cell);
	}
	return list_length(search->missing) < before;
}

static void
follow_statement(Search *search, const Statement *statement, bool is_own)
{
	const Node *node =
		script_starts_with(statement->text, "insert") ? NULL : parse_statement(statement);
	ListCell *cell;

	if (node == NULL)
		return;
	if (lifetimes_may_hide_drops(node, statement->text))
		search->missing = NIL;
	foreach(cell, lifetimes_read(node))
	{
		const NameChange *change = lfirst(cell);

		if (change->stands_alone &&
			(change->old_name != NULL ? excuse(search, change->old_name) : is_own) &&
			change->new_name != NULL)
			expect(search, change->new_schema, change->new_name);
	}
}

static void
follow_migration(Search *search, const MigrationId *id, int bytes)
{
	MemoryContext scratch = AllocSetContextCreate(
		CurrentMemoryContext, "migrator missing schema", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	ScriptReader *reader = script_open(definitions_fetch_start(id, bytes), false);
	Statement statement;

	while (!search->found && script_next(reader, &statement))
		follow_statement(search, &statement, strcmp(id->ns, search->ns) == 0);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
}

static int
oldest_first(const ListCell *a, const ListCell *b)
{
	int64 left = ((Migration *) lfirst(a))->state.order;
	int64 right = ((Migration *) lfirst(b))->state.order;

	return (left > right) - (left < right);
}

/* A script that has run in part may have dropped anything. */
static void
follow_history(Search *search)
{
	List *migrations = list_copy(state_load(NULL)->migrations);
	ListCell *cell;

	search->missing = NIL;
	list_sort(migrations, oldest_first);
	foreach(cell, migrations)
	{
		const Migration *migration = lfirst(cell);

		search->found |= migration->state.partial != DIRECTION_NONE;
		if (!search->found && migration_is_applied(migration) &&
			!migration->state.skipped)
			follow_migration(search, &migration->id, MAX_SCRIPT_LENGTH);
	}
}

static bool
conclude(Search *search)
{
	if (search == NULL || search->found || search->missing == NIL)
		return false;
	follow_history(search);
	if (search->found || search->missing == NIL)
		return false;
	ereport(
		WARNING, errcode(ERRCODE_MG_SCHEMA_GONE),
		errmsg("the history of namespace \"%s\" has outlived its schema", search->ns),
		errdetail(
			"Its migrations are recorded as applied, but none of the tables that they create exists, such as \"%s\".",
			((RangeVar *) linitial(search->missing))->relname),
		errhint(
			"If those were dropped by mistake, restore a backup. To start over, call migrator.forget(%s) and migrate again.",
			quote_literal_cstr(search->ns)),
		errtopic("outlived"), err_generic_string(PG_DIAG_SCHEMA_NAME, search->ns));
	return true;
}

/* Warns of one namespace, or with NULL of any, and returns whether it did. */
bool
missing_schema_check(const char *ns)
{
	Search *search = NULL;
	bool warned = false;
	ListCell *cell;

	foreach(cell, history_sample(ns, SAMPLED_MIGRATIONS))
	{
		const MigrationId *id = lfirst(cell);

		if (search == NULL || strcmp(search->ns, id->ns) != 0)
		{
			warned |= conclude(search);
			search = palloc0(sizeof(Search));
			search->ns = id->ns;
		}
		if (!search->found)
			follow_migration(search, id, SAMPLED_BYTES);
	}
	return conclude(search) || warned;
}
