/*
 * table.c
 *	  Reading and writing rows of the extension's tables.
 *
 * They are handled as the server handles its catalogs, with no SQL.  So no
 * search_path, operator or temporary table can come between, nothing has to
 * run as the extension's owner, and the bookkeeping costs little beside a
 * migration.  The right to call one of our functions is the only access check.
 *
 * Someone may have added to a table.  Any index is kept up and any CHECK obeyed.
 * Triggers are not fired, so a write that a constraint's trigger would have to
 * check is refused.
 *
 * Reads see the latest committed rows at any isolation level.  Writers are
 * kept apart by the locks in lock/lock.c.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relscan.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/pg_am.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_opfamily.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/extension.h"
#include "catalog/table.h"
#include "compat.h"

/* Datums are read by position, so a table of another shape could crash the server. */
static Relation
open_table(const Table *table, LOCKMODE mode)
{
	Relation relation = table_open(extension_relation(table->name), mode);
	TupleDesc columns = RelationGetDescr(relation);
	bool fits = columns->natts >= table->columns;

	if (relation->rd_rel->relkind != RELKIND_RELATION ||
		relation->rd_rel->relispartition ||
		relation->rd_tableam != GetHeapamTableAmRoutine())
		ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
				errmsg("\"migrator.%s\" is no longer a plain table", table->name),
				errhint("Take back the change, or restore the table from a backup."));
	for (int i = table->columns; fits && i < columns->natts; i++)
		fits = TupleDescAttr(columns, i)->attisdropped;
	for (int i = 0; fits && i < table->columns; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, i);

		fits = column->atttypid == (table->types[i] & ~NULLABLE) &&
			   (column->attnotnull || (table->types[i] & NULLABLE) != 0);
	}
	if (!fits)
		ereport(
			ERROR, errcode(ERRCODE_DATA_CORRUPTED),
			errmsg("the columns of table \"migrator.%s\" have been altered", table->name),
			errhint("Take back the change, or restore the table from a backup."));
	return relation;
}

/* Another index of the same name could miss rows, or give them in another order. */
static Oid
find_index(const TableIndex *index, Relation table, int keys)
{
	Oid relid = extension_relation(index->name);
	Relation relation = index_open(relid, AccessShareLock);
	Form_pg_index form = relation->rd_index;
	bool fits = form->indrelid == RelationGetRelid(table) && form->indisvalid &&
				relation->rd_rel->relam == BTREE_AM_OID && form->indnkeyatts >= keys &&
				heap_attisnull(relation->rd_indextuple, Anum_pg_index_indpred, NULL);

	for (int i = 0; fits && i < form->indnkeyatts; i++)
		fits = relation->rd_indoption[i] == 0 &&
			   (i >= keys || (form->indkey.values[i] == index->columns[i] + 1 &&
							  relation->rd_opfamily[i] == TEXT_BTREE_FAM_OID &&
							  relation->rd_indcollation[i] == C_COLLATION_OID));
	if (!fits)
		ereport(
			ERROR, errcode(ERRCODE_DATA_CORRUPTED),
			errmsg("index \"migrator.%s\" is invalid or has been altered", index->name),
			errhint("Build it again as the extension defines it."));
	index_close(relation, NoLock);
	return relid;
}

/* For several scans that must agree; the caller unregisters it */
Snapshot
table_snapshot(void)
{
	return RegisterSnapshot(GetLatestSnapshot());
}

/* Starts a scan, in index order; a NULL snapshot means the latest. */
void
table_begin(Cursor *cursor, const TableIndex *index, const char *const *keys,
			Snapshot snapshot)
{
	ScanKeyData scan_keys[TABLE_MAX_KEYS];
	int count = 0;
	Oid relid;

	for (; count < TABLE_MAX_KEYS && keys[count] != NULL; count++)
		ScanKeyInit(&scan_keys[count], (AttrNumber) (index->columns[count] + 1),
					BTEqualStrategyNumber, F_TEXTEQ, CStringGetTextDatum(keys[count]));
	cursor->relation = open_table(index->table, AccessShareLock);
	cursor->snapshot = snapshot != NULL ? RegisterSnapshot(snapshot) : table_snapshot();
	relid = find_index(index, cursor->relation, count);
	cursor->scan = systable_beginscan(cursor->relation, relid, true, cursor->snapshot,
									  count, scan_keys);
	UnlockRelationOid(relid, AccessShareLock);
}

bool
table_next(Cursor *cursor)
{
	TupleTableSlot *slot = cursor->scan->slot;
	int columns = Min(slot->tts_tupleDescriptor->natts, ROW_MAX_COLUMNS);

	CHECK_FOR_INTERRUPTS();
	cursor->tuple = systable_getnext(cursor->scan);
	if (!HeapTupleIsValid(cursor->tuple))
		return false;
	slot_getsomeattrs(slot, columns);
	for (int i = 0; i < columns; i++)
	{
		cursor->row.values[i] = slot->tts_values[i];
		cursor->row.present[i] =
			!slot->tts_isnull[i] &&
			!TupleDescAttr(slot->tts_tupleDescriptor, i)->attisdropped;
	}
	return true;
}

void
table_end(Cursor *cursor)
{
	systable_endscan(cursor->scan);
	UnregisterSnapshot(cursor->snapshot);
	table_close(cursor->relation, AccessShareLock);
}

/* A foreign key, from or to the table, or a deferrable constraint */
static void
check_no_constraint_trigger(Relation relation, int event)
{
	const TriggerDesc *triggers = relation->trigdesc;

	for (int i = 0; triggers != NULL && i < triggers->numtriggers; i++)
	{
		const Trigger *trigger = &triggers->triggers[i];

		if (trigger->tgisinternal && OidIsValid(trigger->tgconstraint) &&
			(trigger->tgtype & event) != 0)
			ereport(
				ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot change table \"migrator.%s\" under constraint \"%s\"",
					   RelationGetRelationName(relation),
					   get_constraint_name(trigger->tgconstraint)),
				errdetail(
					"The extension cannot enforce a foreign key or a deferrable constraint on its tables."),
				errhint("Drop that constraint."));
	}
}

/* Not CatalogTupleInsert() and its kin, which can keep up only the simplest indexes */
static void
store_tuple(Relation relation, HeapTuple old, HeapTuple tuple)
{
	EState *state = CreateExecutorState();
	MemoryContext caller = MemoryContextSwitchTo(state->es_query_cxt);
	ResultRelInfo *target = makeNode(ResultRelInfo);
	TupleTableSlot *slot =
		MakeSingleTupleTableSlot(RelationGetDescr(relation), &TTSOpsHeapTuple);
	CompatIndexUpdate indexes = COMPAT_ALL_INDEXES;

	InitResultRelInfo(target, relation, 0, NULL, 0);
	ExecOpenIndices(target, false);
	ExecStoreHeapTuple(tuple, slot, true);
	if (relation->rd_att->constr != NULL)
		ExecConstraints(target, slot, state);
	if (old == NULL)
		simple_table_tuple_insert(relation, slot);
	else
		simple_table_tuple_update(relation, &old->t_self, slot, GetActiveSnapshot(),
								  &indexes);
	if (indexes != COMPAT_NO_INDEXES)
		compat_insert_index_tuples(target, slot, state, indexes);

	ExecCloseIndices(target);
	ExecDropSingleTupleTableSlot(slot);
	ExecResetTupleTable(state->es_tupleTable, false);
	MemoryContextSwitchTo(caller);
	FreeExecutorState(state);
}

/* Inserts a tuple, replaces "old" with it, or with none deletes "old".  It is freed. */
static void
write_tuple(Relation relation, HeapTuple old, HeapTuple tuple)
{
	if (old == NULL)
		check_no_constraint_trigger(relation, TRIGGER_TYPE_INSERT);
	else
		check_no_constraint_trigger(relation, tuple != NULL ? TRIGGER_TYPE_UPDATE
															: TRIGGER_TYPE_DELETE);

	/* TOAST needs a snapshot. */
	PushActiveSnapshot(GetLatestSnapshot());
	if (tuple != NULL)
		store_tuple(relation, old, tuple);
	else
		simple_table_tuple_delete(relation, &old->t_self, GetActiveSnapshot());
	PopActiveSnapshot();
	CommandCounterIncrement();
}

static void
write_row(Relation relation, HeapTuple old, const Row *row)
{
	write_tuple(relation, old,
				row != NULL ? row_form_tuple(row, RelationGetDescr(relation)) : NULL);
}

static void
write_current(Cursor *cursor, const Row *row)
{
	LockRelationOid(RelationGetRelid(cursor->relation), RowExclusiveLock);
	write_row(cursor->relation, cursor->tuple, row);
}

/* Stores cursor->row, which the caller has changed. */
void
table_update_current(Cursor *cursor)
{
	write_current(cursor, &cursor->row);
}

void
table_delete_current(Cursor *cursor)
{
	write_current(cursor, NULL);
}

void
table_add(const Table *table, const Row *row)
{
	Relation relation = open_table(table, RowExclusiveLock);

	write_row(relation, NULL, row);
	table_close(relation, NoLock);
}

/* Frees one column's value, which may be huge, before TOAST copies it yet again. */
void
table_add_large(const Table *table, const Row *row, int column)
{
	Relation relation = open_table(table, RowExclusiveLock);
	HeapTuple tuple = row_form_tuple(row, RelationGetDescr(relation));

	if (row->present[column])
		pfree(DatumGetPointer(row->values[column]));
	write_tuple(relation, NULL, tuple);
	table_close(relation, NoLock);
}

/* Adds a row, or replaces the one with those keys. */
void
table_put(const TableIndex *index, const char *const *keys, const Row *row)
{
	Cursor cursor;

	table_begin(&cursor, index, keys, NULL);
	if (table_next(&cursor))
		write_current(&cursor, row);
	else
		table_add(index->table, row);
	table_end(&cursor);
}

/* Returns how many rows there were. */
int
table_remove(const TableIndex *index, const char *const *keys)
{
	Cursor cursor;
	int count = 0;

	table_begin(&cursor, index, keys, NULL);
	for (; table_next(&cursor); count++)
		table_delete_current(&cursor);
	table_end(&cursor);
	return count;
}

bool
table_contains(const TableIndex *index, const char *const *keys)
{
	Cursor cursor;
	bool found;

	table_begin(&cursor, index, keys, NULL);
	found = table_next(&cursor);
	table_end(&cursor);
	return found;
}

/* Whether an earlier snapshot sees other rows than the latest, our own writes aside */
bool
table_changed_since(const TableIndex *index, const char *const *keys, Snapshot snapshot)
{
	Cursor then;
	Cursor now;
	bool more;
	bool differs;

	PushCopiedSnapshot(snapshot);
	UpdateActiveSnapshotCommandId();
	table_begin(&then, index, keys, GetActiveSnapshot());
	PopActiveSnapshot();
	table_begin(&now, index, keys, NULL);
	do
	{
		more = table_next(&then);
		differs = table_next(&now) != more ||
				  (more && !ItemPointerEquals(&then.tuple->t_self, &now.tuple->t_self));
	} while (more && !differs);
	table_end(&now);
	table_end(&then);
	return differs;
}
