/*
 * load.c
 *	  Reading what lint needs of a table from the catalog, waiting for nobody.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/dependency.h"
#include "catalog/partition.h"
#include "catalog/pg_am.h"
#include "catalog/pg_attrdef.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_index.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_partitioned_table.h"
#include "catalog/pg_rewrite.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteSupport.h"
#include "nodes/nodeFuncs.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "analysis/load.h"
#include "citus.h"
#include "compat.h"

/* The expressions that a check, raw or analysed, says are not null */
List *
load_proved_not_null(Node *check)
{
	List *terms = check != NULL ? list_make1(check) : NIL;
	List *proved = NIL;

	for (int i = 0; i < list_length(terms); i++)
	{
		Node *term = list_nth(terms, i);
		bool negated = is_notclause(term);
		const NullTest *test = negated ? (void *) get_notclausearg(term) : (void *) term;

		if (is_andclause(term))
			terms = list_concat(terms, ((BoolExpr *) term)->args);
		else if (IsA(test, NullTest) && !test->argisrow &&
				 test->nulltesttype == (negated ? IS_NULL : IS_NOT_NULL))
			proved = lappend(proved, test->arg);
	}
	return proved;
}

/* A table larger than this takes time to scan even if all of its rows are dead. */
#define MOST_BLOCKS_TO_SEARCH 128

static bool
holds_a_row(Relation relation)
{
	Snapshot snapshot = RegisterSnapshot(GetLatestSnapshot());
	TupleTableSlot *slot = table_slot_create(relation, NULL);
	TableScanDesc scan = table_beginscan(relation, snapshot, 0, NULL);
	bool found = table_scan_getnextslot(scan, ForwardScanDirection, slot);

	table_endscan(scan);
	ExecDropSingleTupleTableSlot(slot);
	UnregisterSnapshot(snapshot);
	return found;
}

/* One that we cannot look into without waiting is taken to have rows. */
static bool
has_rows(Oid relid)
{
	char kind = get_rel_relkind(relid);
	Relation relation;
	bool found = false;

	if (kind != RELKIND_RELATION && kind != RELKIND_MATVIEW)
		return false;
	if (!ConditionalLockRelationOid(relid, AccessShareLock))
		return true;
	relation = try_relation_open(relid, NoLock);
	if (relation != NULL)
	{
		if (relation->rd_rel->relpersistence != RELPERSISTENCE_TEMP &&
			relation->rd_createSubid == InvalidSubTransactionId)
			found = citus_manages(relid) ||
					RelationGetNumberOfBlocks(relation) > MOST_BLOCKS_TO_SEARCH ||
					holds_a_row(relation);
		relation_close(relation, NoLock);
	}
	UnlockRelationOid(relid, AccessShareLock);
	return found;
}

static bool
is_populated(Oid relid, bool assume_rows)
{
	char kind = get_rel_relkind(relid);
	ListCell *cell;

	if (assume_rows)
		return (kind == RELKIND_RELATION || kind == RELKIND_MATVIEW ||
				kind == RELKIND_PARTITIONED_TABLE) &&
			   get_rel_persistence(relid) != RELPERSISTENCE_TEMP;
	foreach(cell, find_all_inheritors(relid, NoLock, NULL))
	{
		CHECK_FOR_INTERRUPTS();
		if (has_rows(lfirst_oid(cell)))
			return true;
	}
	return false;
}

/* Copies of a catalog's rows that have an OID in an index's first column */
List *
load_catalog_rows(Oid catalog, Oid index, AttrNumber column, Oid value)
{
	Relation relation = table_open(catalog, AccessShareLock);
	List *rows = NIL;
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&key, column, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(value));
	scan = systable_beginscan(relation, index, true, NULL, 1, &key);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
		rows = lappend(rows, heap_copytuple(tuple));
	systable_endscan(scan);
	table_close(relation, AccessShareLock);
	return rows;
}

/* Dropped columns are kept, so that a column's place in the list gives its number. */
static void
load_columns(ModelRelation *table)
{
	ListCell *cell;

	foreach(cell, load_catalog_rows(AttributeRelationId, AttributeRelidNumIndexId,
									Anum_pg_attribute_attrelid, table->relid))
	{
		Form_pg_attribute form = (Form_pg_attribute) GETSTRUCT((HeapTuple) lfirst(cell));
		ModelColumn *column;

		if (form->attnum <= 0)
			continue;
		column = palloc(sizeof(ModelColumn));
		*column =
			(ModelColumn){.name = NameStr(form->attname),
						  .number = form->attnum,
						  .type = form->atttypid,
						  .typmod = form->atttypmod,
						  .collation = form->attcollation,
						  .not_null = form->attnotnull,
						  .is_generated = form->attgenerated != '\0',
						  .is_virtual = form->attgenerated != '\0' &&
										form->attgenerated != ATTRIBUTE_GENERATED_STORED};
		table->columns = lappend(table->columns, column);
	}
}

static List *
add_column(List *columns, const ModelRelation *table, int number)
{
	if (number < 1 || number > list_length(table->columns))
		return columns;
	return list_append_unique_ptr(columns, list_nth(table->columns, number - 1));
}

static List *
add_mentioned(List *columns, const ModelRelation *table, Node *expression)
{
	ListCell *cell;

	foreach(cell, pull_var_clause(expression, 0))
		columns = add_column(columns, table, lfirst_node(Var, cell)->varattno);
	return columns;
}

static Node *
read_expression(int cache, HeapTuple tuple, AttrNumber column)
{
	bool isnull;
	Datum value = SysCacheGetAttr(cache, tuple, column, &isnull);

	return isnull ? NULL : stringToNode(TextDatumGetCString(value));
}

static List *
proved_columns(const ModelRelation *table, Node *expression)
{
	List *columns = NIL;
	ListCell *cell;

	foreach(cell, load_proved_not_null(expression))
	{
		if (IsA(lfirst(cell), Var))
			columns = add_column(columns, table, lfirst_node(Var, cell)->varattno);
	}
	return columns;
}

static List *
key_columns(const ModelRelation *table, HeapTuple constraint)
{
	bool isnull;
	Datum key =
		SysCacheGetAttr(CONSTROID, constraint, Anum_pg_constraint_conkey, &isnull);
	ArrayType *numbers = isnull ? NULL : DatumGetArrayTypeP(key);
	List *columns = NIL;

	for (int i = 0; numbers != NULL && i < ARR_DIMS(numbers)[0]; i++)
		columns = add_column(columns, table, ((int16 *) ARR_DATA_PTR(numbers))[i]);
	return columns;
}

static void
load_checks(ModelRelation *table)
{
	ListCell *cell;

	foreach(cell, load_constraints(table->relid))
	{
		Form_pg_constraint form =
			(Form_pg_constraint) GETSTRUCT((HeapTuple) lfirst(cell));
		Node *expression =
			read_expression(CONSTROID, lfirst(cell), Anum_pg_constraint_conbin);
		ModelCheck *check = palloc(sizeof(ModelCheck));

		*check = (ModelCheck){.name = NameStr(form->conname),
							  .kind = form->contype,
							  .valid = form->convalidated,
							  .is_inherited = OidIsValid(form->conparentid),
							  .is_local = form->connoinherit,
							  .key = key_columns(table, lfirst(cell)),
							  .columns = add_mentioned(NIL, table, expression),
							  .expression = expression,
							  .proves = proved_columns(table, expression)};

		/* The column is marked NOT NULL even so, though only validation will prove it. */
		if (form->contype == CONSTRAINT_NOTNULL && !check->valid && check->key != NIL)
		{
			check->proves = check->key;
			((ModelColumn *) linitial(check->key))->not_null = false;
		}
		table->checks = lappend(table->checks, check);
	}
}

static void
load_index(ModelRelation *table, HeapTuple tuple)
{
	Form_pg_index form = (Form_pg_index) GETSTRUCT(tuple);
	Node *expressions = read_expression(INDEXRELID, tuple, Anum_pg_index_indexprs);
	Node *predicate = read_expression(INDEXRELID, tuple, Anum_pg_index_indpred);
	ModelRelation *index = palloc(sizeof(ModelRelation));

	*index = (ModelRelation){.schema = table->schema,
							 .name = get_rel_name(form->indexrelid),
							 .relid = form->indexrelid,
							 .kind = RELKIND_INDEX,
							 .populated = true,
							 .table = table,
							 .is_unique = form->indisunique,
							 .excludes = form->indisexclusion,
							 .is_invalid = !form->indisvalid,
							 .is_other_method =
								 load_access_method(form->indexrelid) != BTREE_AM_OID,
							 .is_computed = expressions != NULL || predicate != NULL};
	for (int i = 0; i < form->indnatts; i++)
		index->columns = add_column(index->columns, table, form->indkey.values[i]);
	for (int i = 0; i < form->indnkeyatts; i++)
		index->key = add_column(index->key, table, form->indkey.values[i]);
	index->columns = add_mentioned(index->columns, table, expressions);
	index->columns = add_mentioned(index->columns, table, predicate);
	if (index->name != NULL)
		table->indexes = lappend(table->indexes, index);
}

ModelRelation *
load_table(Oid relid, const char *schema, const char *name, bool assume_rows)
{
	ModelRelation *table = palloc(sizeof(ModelRelation));
	HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(relid));
	ListCell *cell;

	*table = (ModelRelation){.schema = pstrdup(schema),
							 .name = pstrdup(name),
							 .relid = relid,
							 .kind = get_rel_relkind(relid),
							 .persistence = get_rel_persistence(relid),
							 .populated = is_populated(relid, assume_rows)};
	if (HeapTupleIsValid(tuple))
	{
		table->has_row_security = ((Form_pg_class) GETSTRUCT(tuple))->relrowsecurity;
		table->forces_row_security =
			((Form_pg_class) GETSTRUCT(tuple))->relforcerowsecurity;
	}
	if (!table->populated)
		return table;
	load_columns(table);
	load_checks(table);
	foreach(cell, load_catalog_rows(IndexRelationId, IndexIndrelidIndexId,
									Anum_pg_index_indrelid, relid))
		load_index(table, lfirst(cell));
	return table;
}

/* Copies of the Form_pg_depend of what an object needs, or of what needs it */
static List *
read_dependencies(bool on_it, Oid catalog, Oid object)
{
	Relation depend = table_open(DependRelationId, AccessShareLock);
	List *rows = NIL;
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&keys[0], on_it ? Anum_pg_depend_refclassid : Anum_pg_depend_classid,
				BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(catalog));
	ScanKeyInit(&keys[1], on_it ? Anum_pg_depend_refobjid : Anum_pg_depend_objid,
				BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(object));
	scan =
		systable_beginscan(depend, on_it ? DependReferenceIndexId : DependDependerIndexId,
						   true, NULL, 2, keys);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		HeapTuple copy = heap_copytuple(tuple);

		rows = lappend(rows, GETSTRUCT(copy));
	}
	systable_endscan(scan);
	table_close(depend, AccessShareLock);
	return rows;
}

/* The OIDs of the users' relations that a view's query names */
List *
load_view_sources(Oid view)
{
	HeapTuple rule = SearchSysCacheCopy2(RULERELNAME, ObjectIdGetDatum(view),
										 CStringGetDatum(ViewSelectRuleName));
	List *relids = NIL;
	ListCell *cell;

	if (!HeapTupleIsValid(rule))
		return NIL;
	foreach(cell, read_dependencies(false, RewriteRelationId,
									((Form_pg_rewrite) GETSTRUCT(rule))->oid))
	{
		Form_pg_depend form = lfirst(cell);

		if (form->refclassid == RelationRelationId && form->refobjid != view &&
			form->refobjid >= FirstNormalObjectId)
			relids = list_append_unique_oid(relids, form->refobjid);
	}
	return relids;
}

/* A view's analysed query, or NULL */
Node *
load_view_query(Oid view)
{
	HeapTuple rule = SearchSysCacheCopy2(RULERELNAME, ObjectIdGetDatum(view),
										 CStringGetDatum(ViewSelectRuleName));

	return HeapTupleIsValid(rule)
			   ? read_expression(RULERELNAME, rule, Anum_pg_rewrite_ev_action)
			   : NULL;
}

/* A column's default or generation expression, or NULL */
Node *
load_default(Oid relid, AttrNumber column)
{
	Relation catalog = table_open(AttrDefaultRelationId, AccessShareLock);
	Node *expression = NULL;
	ListCell *cell;

	foreach(cell, load_catalog_rows(AttrDefaultRelationId, AttrDefaultIndexId,
									Anum_pg_attrdef_adrelid, relid))
	{
		HeapTuple tuple = lfirst(cell);
		bool isnull;
		Datum stored = heap_getattr(tuple, Anum_pg_attrdef_adbin,
									RelationGetDescr(catalog), &isnull);

		if (((Form_pg_attrdef) GETSTRUCT(tuple))->adnum == column && !isnull)
			expression = stringToNode(TextDatumGetCString(stored));
	}
	table_close(catalog, AccessShareLock);
	return expression;
}

/* Copies of the rows in pg_constraint of the foreign keys to a table or an index */
List *
load_references(Oid relid)
{
	List *rows = NIL;
	ListCell *cell;

	foreach(cell, read_dependencies(true, RelationRelationId, relid))
	{
		Form_pg_depend form = lfirst(cell);
		HeapTuple tuple =
			form->classid == ConstraintRelationId && form->deptype == DEPENDENCY_NORMAL
				? SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(form->objid))
				: NULL;

		if (HeapTupleIsValid(tuple) &&
			((Form_pg_constraint) GETSTRUCT(tuple))->contype == CONSTRAINT_FOREIGN)
			rows = lappend(rows, tuple);
	}
	return rows;
}

/*
 * The OIDs of the relations that have a column of a type or of a domain over it, and of
 * the tables that are declared OF the type
 */
List *
load_tables_using(Oid type)
{
	List *types = list_make1_oid(type);
	List *relids = NIL;
	ListCell *cell;

	for (int i = 0; i < list_length(types); i++)
	{
		foreach(cell, read_dependencies(true, TypeRelationId, list_nth_oid(types, i)))
		{
			Form_pg_depend form = lfirst(cell);

			if (form->classid == RelationRelationId && form->deptype == DEPENDENCY_NORMAL)
				relids = lappend_oid(relids, form->objid);
			else if (form->classid == TypeRelationId &&
					 get_typtype(form->objid) == TYPTYPE_DOMAIN)
				types = list_append_unique_oid(types, form->objid);
		}
	}
	return relids;
}

/* The OIDs of the tables that have a constraint of a name; InvalidOid for a domain */
List *
load_tables_with_constraint(Oid schema, const char *name)
{
	Relation catalog = table_open(ConstraintRelationId, AccessShareLock);
	List *relids = NIL;
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&keys[0], Anum_pg_constraint_conname, BTEqualStrategyNumber, F_NAMEEQ,
				CStringGetDatum(name));
	ScanKeyInit(&keys[1], Anum_pg_constraint_connamespace, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(schema));
	scan = systable_beginscan(catalog, ConstraintNameNspIndexId, true, NULL, 2, keys);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
		relids = lappend_oid(relids, ((Form_pg_constraint) GETSTRUCT(tuple))->conrelid);
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return relids;
}

/* Copies of a table's rows in pg_constraint, in the order of their names */
List *
load_constraints(Oid relid)
{
	return load_catalog_rows(ConstraintRelationId, ConstraintRelidTypidNameIndexId,
							 Anum_pg_constraint_conrelid, relid);
}

/*
 * With its partitions and children, and the TOAST tables of all.  One that somebody has
 * locked is taken to be.
 */
bool
load_is_as_large_as(Oid relid, int64 blocks)
{
	List *relids = find_all_inheritors(relid, NoLock, NULL);

	for (int i = 0; i < list_length(relids); i++)
	{
		Oid next = list_nth_oid(relids, i);
		Relation relation;

		if (blocks <= 0 || citus_manages(next) ||
			!ConditionalLockRelationOid(next, AccessShareLock))
			return true;
		relation = try_relation_open(next, NoLock);
		if (relation != NULL)
		{
			if (RELKIND_HAS_STORAGE(relation->rd_rel->relkind))
				blocks -= RelationGetNumberOfBlocks(relation);
			if (OidIsValid(relation->rd_rel->reltoastrelid))
				relids = lappend_oid(relids, relation->rd_rel->reltoastrelid);
			relation_close(relation, NoLock);
		}
		UnlockRelationOid(next, AccessShareLock);
	}
	return blocks <= 0;
}

/*
 * Whether a type is a domain with constraints, its own or its base's.  The
 * server's DomainHasConstraints() plans them, which would call their immutable
 * functions with our caller's rights.
 */
bool
load_is_constrained(Oid type)
{
	HeapTuple tuple;

	while (HeapTupleIsValid(tuple = SearchSysCacheCopy1(TYPEOID, ObjectIdGetDatum(type))))
	{
		Form_pg_type form = (Form_pg_type) GETSTRUCT(tuple);

		if (form->typtype != TYPTYPE_DOMAIN)
			break;
		if (form->typnotnull ||
			load_catalog_rows(ConstraintRelationId, ConstraintTypidIndexId,
							  Anum_pg_constraint_contypid, type) != NIL)
			return true;
		type = form->typbasetype;
	}
	return false;
}

/* Whether a column of a type gets a volatile default from it */
bool
load_has_volatile_default(Oid type)
{
	HeapTuple tuple = SearchSysCacheCopy1(TYPEOID, ObjectIdGetDatum(type));

	return HeapTupleIsValid(tuple) && contain_volatile_functions(read_expression(
										  TYPEOID, tuple, Anum_pg_type_typdefaultbin));
}

Oid
load_access_method(Oid relid)
{
	HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(relid));

	return HeapTupleIsValid(tuple) ? ((Form_pg_class) GETSTRUCT(tuple))->relam
								   : InvalidOid;
}

/* The first column of a partition key; NULL for an expression, or a pending table */
const char *
load_partition_column(Oid relid)
{
	HeapTuple tuple = SearchSysCacheCopy1(PARTRELID, ObjectIdGetDatum(relid));

	if (!HeapTupleIsValid(tuple))
		return NULL;
	return get_attname(
		relid, ((Form_pg_partitioned_table) GETSTRUCT(tuple))->partattrs.values[0], true);
}

/*
 * Whether a table, or one that it is a partition of, is hashed by a key with a collation
 */
bool
load_hashes_text(Oid relid)
{
	List *tables = list_make1_oid(relid);
	ListCell *cell;

	if (get_rel_relispartition(relid))
		tables = list_concat(tables, get_partition_ancestors(relid));
	foreach(cell, tables)
	{
		HeapTuple tuple =
			SearchSysCacheCopy1(PARTRELID, ObjectIdGetDatum(lfirst_oid(cell)));
		const oidvector *collations;
		bool isnull;

		if (!HeapTupleIsValid(tuple) ||
			((Form_pg_partitioned_table) GETSTRUCT(tuple))->partstrat !=
				PARTITION_STRATEGY_HASH)
			continue;
		collations = (oidvector *) DatumGetPointer(SysCacheGetAttr(
			PARTRELID, tuple, Anum_pg_partitioned_table_partcollation, &isnull));
		for (int i = 0; i < collations->dim1; i++)
		{
			if (OidIsValid(collations->values[i]))
				return true;
		}
	}
	return false;
}
