/*
 * shadow.c
 *	  The copy of a table, and the other objects that a rewrite needs.
 *
 * They are in a schema of their own, so that the copy, its indexes and its checks have
 * the names that an error should give.  They are members of the extension, which keeps
 * them out of dumps, and nobody has a privilege on the schema.
 *
 * The log and the map are unlogged: the application pays no WAL for them, and no
 * subscriber hears of them.  A crash empties both, and the copy then starts over.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/reloptions.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/heap.h"
#include "catalog/index.h"
#include "catalog/indexing.h"
#include "catalog/namespace.h"
#include "catalog/pg_am.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_trigger.h"
#include "catalog/toasting.h"
#include "commands/defrem.h"
#include "common/hashfn.h"
#include "lib/stringinfo.h"
#include "nodes/makefuncs.h"
#include "storage/lmgr.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "analysis/load.h"
#include "catalog/extension.h"
#include "compat.h"
#include "rewrite/changes.h"
#include "rewrite/rowmap.h"
#include "rewrite/shadow.h"

#define LOG_NAME "migrator log"
#define MAP_NAME "migrator map"

/* Those on which the result of a cast or of USING commonly depends */
static const char *const cast_settings[] = {
	"search_path",		  "TimeZone",	  "DateStyle",	 "IntervalStyle",
	"extra_float_digits", "bytea_output", "lc_monetary", "default_text_search_config"};

static void
join_extension(Oid class, Oid object)
{
	ObjectAddress member;
	ObjectAddress extension;

	ObjectAddressSet(member, class, object);
	ObjectAddressSet(extension, ExtensionRelationId, extension_oid());
	recordDependencyOn(&member, &extension, DEPENDENCY_EXTENSION);
	CommandCounterIncrement();
}

/* Row security with no policy keeps out pg_read_all_data and pg_write_all_data too. */
static void
hide_table(Oid relid)
{
	Relation catalog = table_open(RelationRelationId, RowExclusiveLock);
	HeapTuple tuple;

	join_extension(RelationRelationId, relid);
	tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(relid));
	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for relation %u", relid);
	((Form_pg_class) GETSTRUCT(tuple))->relrowsecurity = true;
	CatalogTupleUpdate(catalog, &tuple->t_self, tuple);
	table_close(catalog, RowExclusiveLock);
	CommandCounterIncrement();
}

/* Autovacuum would only be in the way of the swap. */
static Datum
without_autovacuum(Datum options)
{
	DefElem *off = makeDefElem("autovacuum_enabled", (Node *) makeString("false"), -1);

	return transformRelOptions(options, list_make1(off), NULL, NULL, false, false);
}

static Oid
create_unlogged(Oid schema, const char *name, Relation table, TupleDesc columns)
{
	Oid relid = heap_create_with_catalog(
		name, schema, table->rd_rel->reltablespace, InvalidOid, InvalidOid, InvalidOid,
		BOOTSTRAP_SUPERUSERID, HEAP_TABLE_AM_OID, columns, NIL, RELKIND_RELATION,
		RELPERSISTENCE_UNLOGGED, false, false, ONCOMMIT_NOOP, without_autovacuum(0),
		false, false, true, InvalidOid, NULL);

	hide_table(relid);
	return relid;
}

static void
index_map(Oid map)
{
	IndexStmt *statement = makeNode(IndexStmt);
	IndexElem *key = makeNode(IndexElem);

	key->name = ROWMAP_KEY;
	statement->idxname = MAP_NAME " index";
	statement->accessMethod = "btree";
	statement->indexParams = list_make1(key);
	statement->transformed = statement->reset_default_tblspc = true;
	compat_define_index(map, statement);
}

/*
 * "relrewrite" tells logical decoding that the copy and its TOAST table are not to be
 * sent.  The indexes are invalid until the rows are there.
 */
static Oid
create_copy(Oid schema, Relation table, const Shape *shape)
{
	Oid relid = heap_create_with_catalog(
		RelationGetRelationName(table), schema, table->rd_rel->reltablespace, InvalidOid,
		InvalidOid, InvalidOid, table->rd_rel->relowner, HEAP_TABLE_AM_OID,
		shape->columns, shape->constraints, RELKIND_RELATION,
		table->rd_rel->relpersistence, false, false, ONCOMMIT_NOOP,
		without_autovacuum(shape->options), false, false, true, RelationGetRelid(table),
		NULL);
	ListCell *cell;

	hide_table(relid);
	NewHeapCreateToastTable(relid, shape->toast_options, AccessExclusiveLock,
							RelationGetRelid(table));
	foreach(cell, shape->indexes)
	{
		Oid index = compat_define_index(relid, lfirst(cell)).objectId;

		CommandCounterIncrement();
		index_set_state_flags(index, INDEX_DROP_CLEAR_VALID);
		CommandCounterIncrement();
	}
	return relid;
}

/* Ends by blocking the table's writers, so the caller should commit soon. */
Shadow
shadow_create(const char *name, Oid table, const Shape *shape)
{
	Relation original = table_open(table, NoLock);
	Shadow shadow;

	/* All that "temporary" means here is that no default privileges apply. */
	shadow.schema = NamespaceCreate(name, BOOTSTRAP_SUPERUSERID, true);
	join_extension(NamespaceRelationId, shadow.schema);
	shadow.copy = create_copy(shadow.schema, original, shape);
	shadow.log = create_unlogged(shadow.schema, LOG_NAME, original, changes_columns());
	shadow.map = create_unlogged(shadow.schema, MAP_NAME, original, rowmap_columns());
	index_map(shadow.map);
	table_close(original, NoLock);
	changes_start(table, shadow.log);
	CommandCounterIncrement();
	return shadow;
}

/* The objects of a class that depend on another */
static List *
dependents(Oid class, Oid on_class, Oid on)
{
	Relation catalog = table_open(DependRelationId, AccessShareLock);
	List *objects = NIL;
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(on_class));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(on));
	scan = systable_beginscan(catalog, DependReferenceIndexId, true, NULL, 2, keys);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		if (((Form_pg_depend) GETSTRUCT(tuple))->classid == class)
			objects = lappend_oid(objects, ((Form_pg_depend) GETSTRUCT(tuple))->objid);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return objects;
}

/* A schema or table that someone else has given such a name is not ours. */
Shadow
shadow_find(const char *name)
{
	Shadow shadow = {get_namespace_oid(name, true)};
	ListCell *cell;

	if (!OidIsValid(shadow.schema) ||
		getExtensionOfObject(NamespaceRelationId, shadow.schema) != extension_oid())
		return (Shadow){0};
	foreach(cell, dependents(RelationRelationId, NamespaceRelationId, shadow.schema))
	{
		const char *table = get_rel_name(lfirst_oid(cell));

		if (table == NULL ||
			getExtensionOfObject(RelationRelationId, lfirst_oid(cell)) != extension_oid())
			continue;
		if (strcmp(table, LOG_NAME) == 0)
			shadow.log = lfirst_oid(cell);
		else if (strcmp(table, MAP_NAME) == 0)
			shadow.map = lfirst_oid(cell);
		else
			shadow.copy = lfirst_oid(cell);
	}
	return shadow;
}

/* The row of the log's trigger, or NULL */
static HeapTuple
find_trigger(const Shadow *shadow)
{
	List *triggers = dependents(TriggerRelationId, RelationRelationId, shadow->log);
	List *rows = triggers != NIL
					 ? load_catalog_rows(TriggerRelationId, TriggerOidIndexId,
										 Anum_pg_trigger_oid, linitial_oid(triggers))
					 : NIL;

	return rows != NIL ? linitial(rows) : NULL;
}

static void
describe(StringInfo text, Oid relid)
{
	Relation table = table_open(relid, ShareUpdateExclusiveLock);
	ListCell *cell;

	appendStringInfo(text, "%u %u %u %d %d\n", relid, table->rd_rel->relfilenode,
					 table->rd_rel->relowner, has_superclass(relid),
					 list_length(find_inheritance_children(relid, NoLock)));
	for (int i = 0; i < RelationGetNumberOfAttributes(table); i++)
	{
		Form_pg_attribute column = TupleDescAttr(RelationGetDescr(table), i);

		appendStringInfo(text, "%u %d %u %d %d %s\n", column->atttypid, column->atttypmod,
						 column->attcollation, column->attnotnull, column->attgenerated,
						 NameStr(column->attname));
	}
	foreach(cell, RelationGetIndexList(table))
		appendStringInfo(
			text, "%u %d %u %s\n", lfirst_oid(cell), get_index_isvalid(lfirst_oid(cell)),
			get_rel_tablespace(lfirst_oid(cell)), get_rel_name(lfirst_oid(cell)));
	foreach(cell, load_catalog_rows(ConstraintRelationId, ConstraintRelidTypidNameIndexId,
									Anum_pg_constraint_conrelid, relid))
	{
		Form_pg_constraint constraint =
			(Form_pg_constraint) GETSTRUCT((HeapTuple) lfirst(cell));

		/* The copy has no foreign keys, and another table's swap may make them anew. */
		if (constraint->contype != CONSTRAINT_FOREIGN)
			appendStringInfo(text, "%u %d\n", constraint->oid, constraint->convalidated);
	}
	table_close(table, NoLock);
}

/*
 * Changes when the map or the log can no longer be trusted, or the statement would have
 * another result: rows have moved, the table is defined otherwise, the trigger has been
 * off even for a moment, a REINDEX has called the copy's indexes valid before the rows
 * were there, or the statement or its settings are others.  It is 0 if something is
 * missing.
 */
uint64
shadow_fingerprint(const Shadow *shadow, const Original *original)
{
	HeapTuple trigger = OidIsValid(shadow->log) ? find_trigger(shadow) : NULL;
	StringInfoData text;

	if (trigger == NULL || !OidIsValid(shadow->copy) || !OidIsValid(shadow->map))
		return 0;
	initStringInfo(&text);
	appendStringInfo(&text, "%u\n", HeapTupleHeaderGetRawXmin(trigger->t_data));
	appendStringInfo(&text, "%s\n", original->sql);
	for (int i = 0; i < lengthof(cast_settings); i++)
		appendStringInfo(&text, "%s\n", GetConfigOption(cast_settings[i], false, false));
	describe(&text, original->relid);
	describe(&text, shadow->copy);
	describe(&text, shadow->log);
	describe(&text, shadow->map);
	return hash_bytes_extended((unsigned char *) text.data, text.len, 0) | 1;
}

static void
drop_member(Oid class, Oid object)
{
	ObjectAddress address;

	if (!OidIsValid(object))
		return;
	deleteDependencyRecordsForClass(class, object, ExtensionRelationId,
									DEPENDENCY_EXTENSION);
	CommandCounterIncrement();
	ObjectAddressSet(address, class, object);
	performDeletion(&address, DROP_RESTRICT, PERFORM_DELETION_INTERNAL);
}

void
shadow_drop(const Shadow *shadow)
{
	HeapTuple trigger = OidIsValid(shadow->log) ? find_trigger(shadow) : NULL;

	/* A writer locks the table and then the log, and so must we. */
	if (trigger != NULL)
		LockRelationOid(((Form_pg_trigger) GETSTRUCT(trigger))->tgrelid,
						AccessExclusiveLock);
	drop_member(RelationRelationId, shadow->log);
	drop_member(RelationRelationId, shadow->map);
	drop_member(RelationRelationId, shadow->copy);
	drop_member(NamespaceRelationId, shadow->schema);
}
