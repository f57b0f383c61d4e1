/*
 * keys.c
 *	  The foreign keys that a rewrite touches.
 *
 * The server makes such a key anew and checks it, which it cannot do against an emptied
 * table.  So the key is marked as not valid for the length of the statement, and as valid
 * again afterwards.  That is true without a scan, because a column of a foreign key may
 * only change in a way that keeps every value.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/pg_constraint.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/syscache.h"

#include "analysis/names.h"
#include "analysis/reaction.h"
#include "analysis/types.h"
#include "compat.h"
#include "rewrite/keys.h"

/* A foreign key, and a subcommand that gives one of its columns new values */
typedef struct Touched
{
	FormData_pg_constraint key;
	const AlterTableCmd *command;
	ModelColumn column; /* as it is before that */
} Touched;

static bool
is_among(AttrNumber column, const AttrNumber *columns, int count)
{
	while (count-- > 0)
	{
		if (columns[count] == column)
			return true;
	}
	return false;
}

static bool
has_column(HeapTuple tuple, Oid table, AttrNumber column)
{
	Form_pg_constraint key = (Form_pg_constraint) GETSTRUCT(tuple);
	AttrNumber from[INDEX_MAX_KEYS];
	AttrNumber to[INDEX_MAX_KEYS];
	int count;

	DeconstructFkConstraintRow(tuple, &count, from, to, NULL, NULL, NULL, NULL, NULL);
	return (key->conrelid == table && is_among(column, from, count)) ||
		   (key->confrelid == table && is_among(column, to, count));
}

static bool
gives_new_values(const AlterTableCmd *command)
{
	return command->subtype == AT_AlterColumnType || compat_sets_expression(command);
}

static List *
add_touches(List *found, HeapTuple tuple, Relation table, const AlterTableStmt *statement)
{
	ListCell *cell;

	foreach(cell, statement->cmds)
	{
		const AlterTableCmd *command = lfirst(cell);
		AttrNumber column;
		Touched *touched;

		if (!gives_new_values(command))
			continue;
		column = get_attnum(RelationGetRelid(table), command->name);
		if (column <= 0 || !has_column(tuple, RelationGetRelid(table), column))
			continue;
		touched = palloc0(sizeof(Touched));
		memcpy(&touched->key, GETSTRUCT(tuple),
			   offsetof(FormData_pg_constraint, connoinherit));
		touched->command = command;
		touched->column.name = command->name;
		get_atttypetypmodcoll(RelationGetRelid(table), column, &touched->column.type,
							  &touched->column.typmod, &touched->column.collation);
		found = lappend(found, touched);
	}
	return found;
}

/* The catalog has no index by which to find the keys that refer to a table. */
static List *
find_touched(Relation table, const AlterTableStmt *statement)
{
	Relation catalog = table_open(ConstraintRelationId, AccessShareLock);
	List *found = NIL;
	ScanKeyData kind;
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&kind, Anum_pg_constraint_contype, BTEqualStrategyNumber, F_CHAREQ,
				CharGetDatum(CONSTRAINT_FOREIGN));
	scan = systable_beginscan(catalog, InvalidOid, false, NULL, 1, &kind);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_constraint key = (Form_pg_constraint) GETSTRUCT(tuple);

		if (key->conrelid == RelationGetRelid(table) ||
			key->confrelid == RelationGetRelid(table))
			found = add_touches(found, tuple, table, statement);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return found;
}

static const char *
judge_key(const Touched *touched, const char *key, bool has_partitions)
{
	if (has_partitions)
		return psprintf(
			"Column \"%s\" is in foreign key \"%s\", which has a partitioned table at its other end.",
			touched->command->name, key);
	if (touched->command->subtype != AT_AlterColumnType ||
		!types_change_keeps_values(&touched->column,
								   (const ColumnDef *) touched->command->def))
		return psprintf(
			"Column \"%s\" is in foreign key \"%s\", and its values may change.",
			touched->command->name, key);
	return NULL;
}

/* Why the statement cannot be run on a copy, or NULL */
const char *
keys_refusal(Relation table, const AlterTableStmt *statement)
{
	ListCell *cell;

	foreach(cell, find_touched(table, statement))
	{
		const Touched *touched = lfirst(cell);
		const char *refusal =
			judge_key(touched, NameStr(touched->key.conname),
					  OidIsValid(touched->key.conparentid) ||
						  get_rel_relkind(touched->key.conrelid) != RELKIND_RELATION ||
						  get_rel_relkind(touched->key.confrelid) != RELKIND_RELATION);

		if (refusal != NULL)
			return refusal;

		/*
		 * The plain statement checks the key again, and fails on rows that it cannot see.
		 */
		if (check_enable_rls(touched->key.confrelid, InvalidOid, true) == RLS_ENABLED)
			return psprintf(
				"Column \"%s\" is in foreign key \"%s\", and row security hides rows of the table that it refers to.",
				touched->command->name, NameStr(touched->key.conname));
	}
	return NULL;
}

static bool
pending_key_has(const Reference *key, const ModelRelation *table,
				const ModelColumn *column)
{
	const ModelCheck *primary = model_constraint_of_kind(table, CONSTRAINT_PRIMARY);

	if (key->from == table && names_include(key->from_columns, column->name))
		return true;
	if (key->to != table)
		return false;
	return key->to_columns != NIL
			   ? names_include(key->to_columns, column->name)
			   : primary != NULL && list_member_ptr(primary->key, column);
}

/* The same for the keys that earlier statements of the run will have added */
const char *
keys_pending_refusal(const Model *model, const ModelRelation *table,
					 const AlterTableStmt *statement)
{
	const char *refusal = NULL;
	ListCell *cell;
	ListCell *inner;

	foreach(cell, statement->cmds)
	{
		const AlterTableCmd *command = lfirst(cell);
		const ModelColumn *column =
			gives_new_values(command) ? model_column(table, command->name) : NULL;

		foreach(inner, column != NULL ? model->references : NIL)
		{
			const Reference *key = lfirst(inner);

			if (refusal == NULL && pending_key_has(key, table, column))
				refusal = judge_key(&(Touched){.command = command, .column = *column},
									key->name,
									key->from->kind != RELKIND_RELATION ||
										key->to->kind != RELKIND_RELATION);
		}
	}
	return refusal;
}

/* The tables that the statement will lock as well */
List *
keys_other_tables(Relation table, const AlterTableStmt *statement)
{
	List *tables = NIL;
	ListCell *cell;

	foreach(cell, find_touched(table, statement))
	{
		tables = list_append_unique_oid(tables, ((Touched *) lfirst(cell))->key.conrelid);
		tables =
			list_append_unique_oid(tables, ((Touched *) lfirst(cell))->key.confrelid);
	}
	return list_delete_oid(tables, RelationGetRelid(table));
}

static void
set_valid(Oid key, bool is_valid)
{
	Relation catalog = table_open(ConstraintRelationId, RowExclusiveLock);
	HeapTuple tuple = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(key));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for constraint %u", key);
	((Form_pg_constraint) GETSTRUCT(tuple))->convalidated = is_valid;
	CatalogTupleUpdate(catalog, &tuple->t_self, tuple);
	CacheInvalidateRelcacheByRelid(((Form_pg_constraint) GETSTRUCT(tuple))->conrelid);
	table_close(catalog, RowExclusiveLock);
	CommandCounterIncrement();
}

/* The tables at both ends must be locked, and keys_refusal() must have passed. */
List *
keys_suspend(Relation table, const AlterTableStmt *statement)
{
	List *suspended = NIL;
	ListCell *cell;

	foreach(cell, find_touched(table, statement))
	{
		Touched *touched = lfirst(cell);

		if (!touched->key.convalidated)
			continue;
		set_valid(touched->key.oid, false);
		suspended = lappend(suspended, touched);
	}
	return suspended;
}

bool
keys_is_foreign(Oid constraint)
{
	HeapTuple tuple = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(constraint));

	return HeapTupleIsValid(tuple) &&
		   ((Form_pg_constraint) GETSTRUCT(tuple))->contype == CONSTRAINT_FOREIGN;
}

/* The statement adds no foreign key, so one of the same name is the same key. */
void
keys_restore(List *suspended)
{
	ListCell *cell;

	foreach(cell, suspended)
	{
		const Touched *touched = lfirst(cell);
		Oid key = get_relation_constraint_oid(touched->key.conrelid,
											  NameStr(touched->key.conname), true);

		if (OidIsValid(key) && keys_is_foreign(key))
			set_valid(key, true);
	}
}
