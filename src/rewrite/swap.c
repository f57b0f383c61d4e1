/*
 * swap.c
 *	  Giving a table the files of its copy.
 *
 * This is what CLUSTER does at its end, but for the indexes too, which it would build
 * again.  The table and its indexes keep their OIDs, and so all that refers to them.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "access/table.h"
#include "access/toast_internals.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/indexing.h"
#include "catalog/objectaccess.h"
#include "commands/tablecmds.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "storage/smgr.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "compat.h"
#include "rewrite/refusal.h"
#include "rewrite/swap.h"

#define EXCHANGE(type, a, b) \
	do \
	{ \
		type kept = (a); \
		(a) = (b); \
		(b) = kept; \
	} while (0)

static void
require(Relation table, bool holds)
{
	if (!holds)
		refusal_raise(
			table,
			(Refusal){
				"The statement has left the table otherwise than when it was tried, perhaps through an event trigger.",
				REFUSAL_PLAIN_HINT});
}

static bool
has_same_layout(TupleDesc a, TupleDesc b)
{
	if (a->natts != b->natts)
		return false;
	for (int i = 0; i < a->natts; i++)
	{
		Form_pg_attribute x = TupleDescAttr(a, i);
		Form_pg_attribute y = TupleDescAttr(b, i);

		if (x->attisdropped != y->attisdropped || x->atttypid != y->atttypid ||
			(!x->attisdropped &&
			 (x->atttypmod != y->atttypmod || x->attcollation != y->attcollation)))
			return false;
	}
	return true;
}

/* For each index of the table, its twin on the copy */
static List *
match_indexes(Relation table, Relation copy)
{
	int columns = RelationGetNumberOfAttributes(table);
	List *twins = NIL;
	ListCell *cell;

	foreach(cell, RelationGetIndexList(table))
	{
		Oid twin =
			get_relname_relid(get_rel_name(lfirst_oid(cell)), RelationGetNamespace(copy));

		require(table, list_member_oid(RelationGetIndexList(copy), twin) &&
						   get_index_isvalid(twin) &&
						   equal(shape_of_index(lfirst_oid(cell), columns),
								 shape_of_index(twin, columns)));
		twins = lappend_oid(twins, twin);
	}
	return twins;
}

static HeapTuple
class_row(Oid relid)
{
	HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(relid));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for relation %u", relid);
	return tuple;
}

/*
 * The cache knows whether a file is new in this transaction, and under wal_level =
 * minimal logs nothing for one that is.  The empty file is new, and the copy's is not.
 */
static void
exchange_ages(Oid emptied, Oid filled)
{
	Relation relation = relation_open(emptied, AccessExclusiveLock);

	relation->rd_createSubid = InvalidSubTransactionId;
	relation->rd_newRelfilelocatorSubid = InvalidSubTransactionId;
	relation->rd_firstRelfilelocatorSubid = InvalidSubTransactionId;
	RelationCloseSmgr(relation);
	relation_close(relation, NoLock);

	relation = relation_open(filled, AccessExclusiveLock);
	RelationAssumeNewRelfilelocator(relation);
	RelationCloseSmgr(relation);
	relation_close(relation, NoLock);
}

/* A value's pointer names its TOAST table by OID, so that moves as a whole. */
static void
move_toast(Oid toast, Oid from, Oid to)
{
	if (OidIsValid(toast) &&
		changeDependencyFor(RelationRelationId, toast, RelationRelationId, from, to) != 1)
		elog(ERROR, "could not move TOAST table %u", toast);
}

static void
exchange_files(Oid emptied, Oid filled)
{
	Relation catalog = table_open(RelationRelationId, RowExclusiveLock);
	HeapTuple rows[2];
	Form_pg_class a;
	Form_pg_class b;

	LockRelationOid(emptied, AccessExclusiveLock);
	LockRelationOid(filled, AccessExclusiveLock);
	rows[0] = class_row(emptied);
	rows[1] = class_row(filled);
	a = (Form_pg_class) GETSTRUCT(rows[0]);
	b = (Form_pg_class) GETSTRUCT(rows[1]);
	if (a->relam != b->relam || a->reltablespace != b->reltablespace ||
		a->relpersistence != b->relpersistence || a->relowner != b->relowner)
		elog(ERROR, "relation %u is not stored as its copy is", emptied);

	move_toast(a->reltoastrelid, emptied, filled);
	move_toast(b->reltoastrelid, filled, emptied);
	EXCHANGE(Oid, a->relfilenode, b->relfilenode);
	EXCHANGE(Oid, a->reltoastrelid, b->reltoastrelid);
	EXCHANGE(TransactionId, a->relfrozenxid, b->relfrozenxid);
	EXCHANGE(TransactionId, a->relminmxid, b->relminmxid);
	EXCHANGE(int32, a->relpages, b->relpages);
	EXCHANGE(int32, a->relallvisible, b->relallvisible);
	EXCHANGE(float4, a->reltuples, b->reltuples);
	for (int i = 0; i < lengthof(rows); i++)
		CatalogTupleUpdate(catalog, &rows[i]->t_self, rows[i]);
	table_close(catalog, RowExclusiveLock);

	exchange_ages(emptied, filled);
	InvokeObjectPostAlterHookArg(RelationRelationId, emptied, 0, InvalidOid, true);
	CommandCounterIncrement();
}

/* Its usual name is free once the copy is dropped. */
static void
adopt_toast(Oid table)
{
	HeapTuple row = class_row(table);
	Oid toast = ((Form_pg_class) GETSTRUCT(row))->reltoastrelid;

	if (!OidIsValid(toast))
		return;
	RenameRelationInternal(toast, psprintf("pg_toast_%u", table), true, false);
	RenameRelationInternal(toast_get_valid_index(toast, AccessExclusiveLock),
						   psprintf("pg_toast_%u_index", table), true, true);
	CommandCounterIncrement();
	ResetRelRewrite(toast);
	CommandCounterIncrement();
}

/* Comes after original_alter_emptied(), and drops the shadow. */
void
swap_in(Oid table, const Shadow *shadow)
{
	Relation emptied = table_open(table, NoLock);
	Relation copy = table_open(shadow->copy, AccessExclusiveLock);
	List *indexes = RelationGetIndexList(emptied);
	List *twins;
	ListCell *index;
	ListCell *twin;

	require(emptied,
			RelationGetNumberOfBlocks(emptied) == 0 &&
				has_same_layout(RelationGetDescr(emptied), RelationGetDescr(copy)));
	twins = match_indexes(emptied, copy);
	table_close(copy, NoLock);
	table_close(emptied, NoLock);

	exchange_files(table, shadow->copy);
	forboth(index, indexes, twin, twins)
		exchange_files(lfirst_oid(index), lfirst_oid(twin));
	shadow_drop(shadow);
	adopt_toast(table);
}
