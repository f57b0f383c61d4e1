/*
 * demand.c
 *	  The tables that a statement will lock against their users.
 *
 * The server takes a statement's locks one by one, in an order of its own.  Knowing them
 * beforehand lets lockset.c take them in an order that deadlocks no client.  A table that
 * is missed here is still locked by the statement.  So is one on which the role lacks the
 * right, which the statement will report.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/objectaddress.h"
#include "catalog/partition.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_rewrite.h"
#include "commands/tablecmds.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "analysis/classify.h"
#include "analysis/demand.h"
#include "compat.h"
#include "lock/lockset.h"
#include "syntax/parse.h"

static Oid
find_owned(const RangeVar *name)
{
	Oid relid = name != NULL ? classify_find_relation(name) : InvalidOid;

	return OidIsValid(relid) && compat_owns_relation(relid, GetUserId()) ? relid
																		 : InvalidOid;
}

/* With its partitions */
static List *
add_tree(List *set, Oid relid, LOCKMODE mode)
{
	ListCell *cell;

	if (get_rel_relkind(relid) != RELKIND_PARTITIONED_TABLE)
		return lockset_add(set, relid, mode);
	foreach(cell, find_all_inheritors(relid, NoLock, NULL))
		set = lockset_add(set, lfirst_oid(cell), mode);
	return set;
}

/* What a table's foreign keys refer to; only the one with a name, unless that is NULL */
static List *
add_referenced(List *set, Oid relid, const char *name, LOCKMODE mode)
{
	Relation catalog = table_open(ConstraintRelationId, AccessShareLock);
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&key, Anum_pg_constraint_conrelid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(relid));
	scan =
		systable_beginscan(catalog, ConstraintRelidTypidNameIndexId, true, NULL, 1, &key);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_constraint form = (Form_pg_constraint) GETSTRUCT(tuple);

		if (form->contype == CONSTRAINT_FOREIGN &&
			(name == NULL || strcmp(NameStr(form->conname), name) == 0))
			set = add_tree(set, form->confrelid, mode);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return set;
}

/* For a column or a constraint that may be a new foreign key */
static List *
add_new_references(List *set, Node *element, LOCKMODE mode)
{
	ListCell *cell;

	foreach(cell, IsA(element, ColumnDef) ? ((ColumnDef *) element)->constraints
										  : list_make1(element))
	{
		const Constraint *key = lfirst(cell);
		Oid relid = IsA(key, Constraint) && key->pktable != NULL
						? classify_find_relation(key->pktable)
						: InvalidOid;

		if (OidIsValid(relid) &&
			pg_class_aclcheck(relid, GetUserId(), ACL_REFERENCES) == ACLCHECK_OK)
			set = add_tree(set, relid, mode);
	}
	return set;
}

/*
 * A partitioned table that takes over a partition's foreign key drops that key's triggers
 * on the referenced table, for which it needs the strongest lock.
 */
static List *
add_command(List *set, Oid relid, const AlterTableCmd *command)
{
	bool is_partitioned = get_rel_relkind(relid) == RELKIND_PARTITIONED_TABLE;

	switch (command->subtype)
	{
		case AT_AddColumn:
		case AT_AddConstraint:
			return add_new_references(set, command->def,
									  is_partitioned ? AccessExclusiveLock
													 : ShareRowExclusiveLock);
		case AT_DropConstraint:
			return add_referenced(set, relid, command->name, AccessExclusiveLock);
		case AT_AttachPartition:
			set = add_tree(set, get_default_partition_oid(relid), AccessExclusiveLock);
			set = add_tree(set, find_owned(castNode(PartitionCmd, command->def)->name),
						   AccessExclusiveLock);
			return add_referenced(set, relid, NULL, AccessExclusiveLock);
		default:
			return set;
	}
}

static List *
add_alteration(List *set, const AlterTableStmt *alter)
{
	Oid relid = alter->objtype == OBJECT_TABLE ? find_owned(alter->relation) : InvalidOid;
	LOCKMODE mode = AlterTableGetLockLevel(alter->cmds);
	ListCell *cell;

	if (!OidIsValid(relid))
		return set;
	if (mode >= ShareLock)
		set = alter->relation->inh ? add_tree(set, relid, mode)
								   : lockset_add(set, relid, mode);
	foreach(cell, alter->cmds)
		set = add_command(set, relid, lfirst(cell));
	return set;
}

static List *
add_creation(List *set, const CreateStmt *create)
{
	Oid parent = create->partbound != NULL ? find_owned(linitial(create->inhRelations))
										   : InvalidOid;
	ListCell *cell;

	if (OidIsValid(parent))
	{
		set = lockset_add(set, parent, AccessExclusiveLock);
		set = add_tree(set, get_default_partition_oid(parent), AccessExclusiveLock);
		set = add_referenced(set, parent, NULL, ShareRowExclusiveLock);
	}
	foreach(cell, create->tableElts)
		set = add_new_references(set, lfirst(cell), ShareRowExclusiveLock);
	return set;
}

/* The relations with a rule that reads this one, which are mostly views */
static List *
find_views_on(Oid relid)
{
	Relation catalog = table_open(DependRelationId, AccessShareLock);
	List *views = NIL;
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(RelationRelationId));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(relid));
	scan = systable_beginscan(catalog, DependReferenceIndexId, true, NULL, 2, keys);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_depend edge = (Form_pg_depend) GETSTRUCT(tuple);
		HeapTuple rule = NULL;

		if (edge->classid == RewriteRelationId)
		{
			Relation rules = table_open(RewriteRelationId, AccessShareLock);

			rule = get_catalog_object_by_oid(rules, Anum_pg_rewrite_oid, edge->objid);
			table_close(rules, AccessShareLock);
		}
		if (rule != NULL)
			views = lappend_oid(views, ((Form_pg_rewrite) GETSTRUCT(rule))->ev_class);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return views;
}

/* A query locks a view before what that view reads, so the outer ones come first. */
static List *
add_views(List *set, Oid view, DropBehavior behavior)
{
	List *views = list_make1_oid(view);

	for (int i = 0; behavior == DROP_CASCADE && i < list_length(views); i++)
		views = list_concat_unique_oid(views, find_views_on(list_nth_oid(views, i)));
	for (int i = list_length(views); i-- > 0;)
		set = lockset_add(set, list_nth_oid(views, i), AccessExclusiveLock);
	return set;
}

static List *
add_drop(List *set, const DropStmt *drop)
{
	ListCell *cell;

	if (drop->removeType != OBJECT_INDEX && drop->removeType != OBJECT_TABLE &&
		drop->removeType != OBJECT_VIEW && drop->removeType != OBJECT_MATVIEW)
		return set;
	foreach(cell, drop->objects)
	{
		Oid relid = find_owned(makeRangeVarFromNameList(lfirst(cell)));

		if (!OidIsValid(relid))
			continue;
		if (drop->removeType == OBJECT_INDEX)
			set = add_tree(set, IndexGetRelation(relid, true), AccessExclusiveLock);
		else if (drop->removeType != OBJECT_TABLE)
			set = add_views(set, relid, drop->behavior);
		else
			set = add_referenced(add_tree(set, relid, AccessExclusiveLock), relid, NULL,
								 AccessExclusiveLock);
	}
	return set;
}

static List *
add_statement(List *set, const Node *node)
{
	const IndexStmt *index = (const IndexStmt *) node;
	const RenameStmt *rename = (const RenameStmt *) node;

	if (node == NULL || classify_blocks_nobody(node))
		return set;
	if (IsA(node, AlterTableStmt))
		return add_alteration(set, (const AlterTableStmt *) node);
	if (IsA(node, CreateStmt))
		return add_creation(set, (const CreateStmt *) node);
	if (IsA(node, DropStmt))
		return add_drop(set, (const DropStmt *) node);
	if (IsA(node, IndexStmt) && index->relation->inh)
		return add_tree(set, find_owned(index->relation), ShareLock);
	if (IsA(node, RenameStmt) && rename->renameType == OBJECT_TABCONSTRAINT)
		return lockset_add(set, find_owned(rename->relation), AccessExclusiveLock);
	return set;
}

/* Adds to a set of lockset.c what some statements need, going by the catalog as it is. */
List *
demand_add(List *set, const char *sql)
{
	ScriptReader *reader = script_open(sql, false);
	Statement statement;

	while (script_next(reader, &statement))
		set = add_statement(set, parse_statement(&statement));
	script_close(reader);
	return set;
}
