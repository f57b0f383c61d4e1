/*
 * leftovers.c
 *	  Clearing up after a concurrent statement that was cut short.
 *
 * Such a statement commits several times, and returns with its last
 * transaction open.  Our progress commits in that one, so the statement has
 * either finished and been counted, or left something invalid behind.  The name
 * of each index that it begins is recorded in the transaction that creates the
 * index, so we know which are ours, even if the server chose the name.
 *
 * "building" is such a record, as in Partial.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/catalog.h"
#include "catalog/dependency.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/evtcache.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"
#include "utils/snapmgr.h"

#include "analysis/classify.h"
#include "compat.h"
#include "run/leftovers.h"
#include "run/transaction.h"

/* REINDEX CONCURRENTLY builds NAME_ccnew, and after the swap has NAME_ccold to drop. */
#define NEW_SUFFIX "_ccnew"
#define OLD_SUFFIX "_ccold"

/* Names that are cut to fit agree at least this far. */
#define STEM_LENGTH (NAMEDATALEN - 12)

#define NOTE_LENGTH 3

/* The same text under any search path */
static char *
index_definition(Oid relid)
{
	int nest_level = NewGUCNestLevel();
	char *definition;

	set_config_option("search_path", "pg_catalog", PGC_USERSET, PGC_S_SESSION,
					  GUC_ACTION_SAVE, true, ERROR, false);
	definition = pg_get_indexdef_string(relid);
	AtEOXact_GUC(true, nest_level);
	return definition;
}

/* For a relation that is being created, and so is only in the relation cache yet */
List *
leftovers_note_index(List *building, Oid relid)
{
	Relation relation = RelationIdGetRelation(relid);

	if (!RelationIsValid(relation))
		return building;
	if (relation->rd_rel->relkind == RELKIND_INDEX)
	{
		building = lappend(building, get_namespace_name(RelationGetNamespace(relation)));
		building = lappend(building, pstrdup(RelationGetRelationName(relation)));
		CommandCounterIncrement();
		building = lappend(building, index_definition(relid));
	}
	RelationClose(relation);
	return building;
}

static bool
is_invalid_index(Oid relid)
{
	return get_rel_relkind(relid) == RELKIND_INDEX && !get_index_isvalid(relid);
}

/* What comes before a suffix and perhaps a number, or NULL if the name does not end so */
static char *
stem_of(const char *name, const char *suffix)
{
	size_t length = strlen(name);

	while (length > 0 && isdigit((unsigned char) name[length - 1]))
		length--;
	if (length < strlen(suffix) ||
		strncmp(name + length - strlen(suffix), suffix, strlen(suffix)) != 0)
		return NULL;
	return pnstrdup(name, Min(length - strlen(suffix), STEM_LENGTH));
}

static List *
add_swapped_out(List *indexes, Oid schema, const char *stem)
{
	Relation catalog = table_open(IndexRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, NULL, 0, NULL);
	HeapTuple tuple;

	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_index index = (Form_pg_index) GETSTRUCT(tuple);
		const char *name = index->indisvalid ? NULL : get_rel_name(index->indexrelid);
		const char *found = name != NULL ? stem_of(name, OLD_SUFFIX) : NULL;

		if (found != NULL && strcmp(found, stem) == 0 &&
			get_rel_namespace(index->indexrelid) == schema)
			indexes = list_append_unique_oid(indexes, index->indexrelid);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return indexes;
}

List *
leftovers_invalid_indexes(List *building)
{
	List *indexes = NIL;

	for (int i = 0; i + 1 < list_length(building); i += NOTE_LENGTH)
	{
		Oid schema = get_namespace_oid(list_nth(building, i), true);
		const char *name = list_nth(building, i + 1);
		const char *stem = stem_of(name, NEW_SUFFIX);
		Oid relid = get_relname_relid(name, schema);

		if (is_invalid_index(relid))
			indexes = list_append_unique_oid(indexes, relid);
		else if (stem != NULL)
			indexes = add_swapped_out(indexes, schema, stem);
	}
	return indexes;
}

static void
drop_directly(Oid relid, bool concurrently)
{
	MemoryContext caller = CurrentMemoryContext;
	ObjectAddresses *objects = new_object_addresses();

	add_exact_object_address(&(ObjectAddress){RelationRelationId, relid, 0}, objects);
	LockRelationOid(IndexGetRelation(relid, false),
					concurrently ? ShareUpdateExclusiveLock : AccessExclusiveLock);
	PushActiveSnapshot(GetTransactionSnapshot());
	performMultipleDeletions(objects, DROP_RESTRICT,
							 concurrently ? PERFORM_DELETION_CONCURRENTLY : 0);
	if (ActiveSnapshotSet())
		PopActiveSnapshot();
	MemoryContextSwitchTo(caller);
}

/*
 * By SQL where we can, for the sake of hooks: Citus passes it on to shards, of
 * which some may not have the index.  An owner cannot name its TOAST index in SQL, and
 * DROP INDEX CONCURRENTLY fails if an event trigger has written anything before it.
 */
static void
drop_index(Oid relid, bool concurrently)
{
	Oid schema = get_rel_namespace(relid);
	const char *name = get_rel_name(relid);

	if (name == NULL)
		return;
	if ((IsToastNamespace(schema) ||
		 (concurrently && EventCacheLookup(EVT_DDLCommandStart) != NIL)) &&
		compat_owns_relation(relid, GetUserId()))
		drop_directly(relid, concurrently);
	else
	{
		char *sql =
			psprintf("DROP INDEX %sIF EXISTS %s", concurrently ? "CONCURRENTLY " : "",
					 quote_qualified_identifier(get_namespace_name(schema), name));
		Parsed parsed = statement_parse((Span){sql, (int) strlen(sql)});

		statement_execute(&parsed, concurrently);
	}
}

static void
drop_concurrently(Oid relid)
{
	drop_index(relid, true);
	transaction_commit();
}

/* Within the current transaction, which so blocks the table until it ends */
void
leftovers_drop_now(Oid relid)
{
	drop_index(relid, false);
	CommandCounterIncrement();
}

/*
 * Drops the invalid indexes, committing as it goes.  True if instead the one
 * index that was begun is valid, because somebody has rebuilt it by hand.
 */
bool
leftovers_clear(List *building)
{
	List *invalid = leftovers_invalid_indexes(building);
	Oid index;
	ListCell *cell;

	foreach(cell, invalid)
		drop_concurrently(lfirst_oid(cell));
	if (invalid != NIL || list_length(building) != NOTE_LENGTH)
		return false;
	index =
		get_relname_relid(lsecond(building), get_namespace_oid(linitial(building), true));
	return get_rel_relkind(index) == RELKIND_INDEX &&
		   strcmp(index_definition(index), lthird(building)) == 0;
}

/* IF NOT EXISTS would take an invalid index, whoever left it, for a finished one. */
static void
adapt_index(const IndexStmt *create)
{
	Oid table = classify_find_relation(create->relation);
	Oid index = create->if_not_exists
					? get_relname_relid(create->idxname, get_rel_namespace(table))
					: InvalidOid;

	if (is_invalid_index(index) && IndexGetRelation(index, true) == table)
		drop_concurrently(index);
}

static void
adapt_detach(const Parsed *parsed)
{
	AlterTableCmd *command =
		linitial_node(AlterTableCmd, castNode(AlterTableStmt, parsed->tree->stmt)->cmds);
	PartitionCmd *detach = castNode(PartitionCmd, command->def);
	Oid partition = classify_find_relation(detach->name);

	if (get_rel_relispartition(partition) && PartitionHasPendingDetach(partition))
	{
		command->subtype = AT_DetachPartitionFinalize;
		detach->concurrent = false;
		statement_replace_concurrently(parsed, "FINALIZE");
	}
}

/* Gets a statement of CLASS_CONCURRENT past what an earlier try has left.  May commit. */
void
leftovers_adapt(const Parsed *parsed)
{
	const Node *node = parsed->tree->stmt;

	if (IsA(node, IndexStmt))
		adapt_index((const IndexStmt *) node);
	else if (IsA(node, AlterTableStmt))
		adapt_detach(parsed);
}
