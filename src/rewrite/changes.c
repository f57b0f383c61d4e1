/*
 * changes.c
 *	  The log of the rows that are written while a table is copied.
 *
 * A trigger notes which version of a row went, which came, and which columns differ.  It
 * calls no function of any type, so a table needs no key and no value can make the
 * application's write fail.  An entry commits with its write, and its own xmin names the
 * writer.
 *
 * Entries always go to the log's last block.  That lets a reader skip the blocks that it
 * has emptied, so the cost of a round does not grow with the length of the rewrite.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_trigger.h"
#include "catalog/pg_type.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "storage/bufmgr.h"
#include "storage/smgr.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "catalog/extension.h"
#include "compat.h"
#include "rewrite/changes.h"
#include "rewrite/xid.h"

#define TRIGGER_FUNCTION "note_change"

enum
{
	REMOVED,
	ADDED,
	REMOVED_XMIN,
	ADDED_XMIN,
	CHANGED_COLUMNS,
	COLUMNS
};

/* A log that version 0.2.0 made has only the first two, and must still be written. */
#define COLUMNS_IN_0_2_0 2

struct ChangeReader
{
	Relation log;
	Snapshot snapshot;
	LogPosition *position;
	TableScanDesc scan;
	TupleTableSlot *entry;
};

/* Of a row that was read from a heap.  Freezing does not change the raw xmin. */
RowVersion
changes_version_of(TupleTableSlot *row)
{
	HeapTuple tuple = ExecFetchSlotHeapTuple(row, false, NULL);

	Assert(TTS_IS_BUFFERTUPLE(row));
	return (RowVersion){tuple->t_self, HeapTupleHeaderGetRawXmin(tuple->t_data)};
}

TupleDesc
changes_columns(void)
{
	TupleDesc columns = CreateTemplateTupleDesc(COLUMNS);

	TupleDescInitEntry(columns, REMOVED + 1, "removed", TIDOID, -1, 0);
	TupleDescInitEntry(columns, ADDED + 1, "added", TIDOID, -1, 0);
	TupleDescInitEntry(columns, REMOVED_XMIN + 1, "removed_xmin", XIDOID, -1, 0);
	TupleDescInitEntry(columns, ADDED_XMIN + 1, "added_xmin", XIDOID, -1, 0);
	TupleDescInitEntry(columns, CHANGED_COLUMNS + 1, "changed_columns", BYTEAOID, -1, 0);
	return columns;
}

/*
 * The trigger is internal, so no dump has it, and it fires under any
 * session_replication_role.  It is dropped with the log.  Its lock waits for every
 * transaction that has written without it.
 */
void
changes_start(Oid table, Oid log)
{
	CreateTrigStmt *statement = makeNode(CreateTrigStmt);
	Oid function = GetSysCacheOid3(
		PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(TRIGGER_FUNCTION),
		PointerGetDatum(buildoidvector(NULL, 0)), ObjectIdGetDatum(extension_schema()));
	ObjectAddress trigger;
	ObjectAddress owner;

	if (!OidIsValid(function))
		elog(ERROR, "function migrator." TRIGGER_FUNCTION "() does not exist");
	statement->trigname = "migrator_rewrite";
	statement->args = list_make1(makeString(psprintf("%u", log)));
	statement->row = true;
	statement->timing = TRIGGER_TYPE_AFTER;
	statement->events = TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE;
	trigger = CreateTriggerFiringOn(statement, NULL, table, InvalidOid, InvalidOid,
									InvalidOid, function, InvalidOid, NULL, true, false,
									TRIGGER_FIRES_ALWAYS);
	ObjectAddressSet(owner, RelationRelationId, log);
	recordDependencyOn(&trigger, &owner, DEPENDENCY_AUTO);
}

/*
 * Returns the block, which is the last one as of some moment during the call, or later.
 */
static BlockNumber
append(Relation log, Datum *values, bool *nulls)
{
	HeapTuple tuple = heap_form_tuple(RelationGetDescr(log), values, nulls);
	BlockNumber blocks = RelationGetNumberOfBlocks(log);

	RelationSetTargetBlock(log, blocks > 0 ? blocks - 1 : InvalidBlockNumber);
	heap_insert(log, tuple, GetCurrentCommandId(true), HEAP_INSERT_SKIP_FSM, NULL);
	return ItemPointerGetBlockNumber(&tuple->t_self);
}

/* A bit for each column.  A TOASTed value is compared by its pointer, and is not read. */
static bytea *
compare_columns(TupleTableSlot *old, TupleTableSlot *new)
{
	TupleDesc columns = old->tts_tupleDescriptor;
	Size size = VARHDRSZ + BITMAPLEN(columns->natts);
	bytea *bits = palloc0(size);

	SET_VARSIZE(bits, size);
	slot_getallattrs(old);
	slot_getallattrs(new);
	for (int i = 0; i < columns->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, i);

		if (old->tts_isnull[i] != new->tts_isnull[i] ||
			(!old->tts_isnull[i] && !datumIsEqual(old->tts_values[i], new->tts_values[i],
												  column->attbyval, column->attlen)))
			((uint8 *) VARDATA(bits))[i / BITS_PER_BYTE] |= 1 << (i % BITS_PER_BYTE);
	}
	return bits;
}

static Bitmapset *
read_columns(const bytea *bits)
{
	const uint8 *bytes = (const uint8 *) VARDATA_ANY(bits);
	Bitmapset *columns = NULL;

	for (int i = (int) VARSIZE_ANY_EXHDR(bits) * BITS_PER_BYTE; i-- > 0;)
	{
		if ((bytes[i / BITS_PER_BYTE] & (1 << (i % BITS_PER_BYTE))) != 0)
			columns = bms_add_member(columns, i + 1);
	}
	return columns;
}

MIGRATOR_FUNCTION(migrator_note_change);

Datum
migrator_note_change(PG_FUNCTION_ARGS)
{
	const TriggerData *call = (TriggerData *) fcinfo->context;
	Datum values[COLUMNS] = {0};
	bool nulls[COLUMNS];
	HeapTuple added;
	Relation log;

	/* Nobody can make an internal trigger by SQL, so its argument is ours. */
	if (!CALLED_AS_TRIGGER(fcinfo) || !call->tg_trigger->tgisinternal ||
		call->tg_trigger->tgnargs != 1)
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("migrator." TRIGGER_FUNCTION "() is only for migrator's own use"));

	nulls[REMOVED] = nulls[REMOVED_XMIN] = TRIGGER_FIRED_BY_INSERT(call->tg_event);
	nulls[ADDED] = nulls[ADDED_XMIN] = TRIGGER_FIRED_BY_DELETE(call->tg_event);
	nulls[CHANGED_COLUMNS] = !TRIGGER_FIRED_BY_UPDATE(call->tg_event);
	added = nulls[CHANGED_COLUMNS] ? call->tg_trigtuple : call->tg_newtuple;
	values[REMOVED] = PointerGetDatum(&call->tg_trigtuple->t_self);
	values[REMOVED_XMIN] =
		TransactionIdGetDatum(HeapTupleHeaderGetRawXmin(call->tg_trigtuple->t_data));
	values[ADDED] = PointerGetDatum(&added->t_self);
	values[ADDED_XMIN] = TransactionIdGetDatum(HeapTupleHeaderGetRawXmin(added->t_data));
	if (!nulls[CHANGED_COLUMNS])
	{
		bytea *bits = compare_columns(call->tg_trigslot, call->tg_newslot);

		values[CHANGED_COLUMNS] = PointerGetDatum(bits);
	}

	log = table_open(atooid(call->tg_trigger->tgargs[0]), RowExclusiveLock);
	if (RelationGetNumberOfAttributes(log) != COLUMNS &&
		RelationGetNumberOfAttributes(log) != COLUMNS_IN_0_2_0)
		elog(ERROR, "the log of changes has been altered");
	append(log, values, nulls);
	table_close(log, NoLock);
	return PointerGetDatum(NULL);
}

/* Reads what the snapshot sees.  The position moves on when the reader is closed. */
ChangeReader *
changes_open(Oid log, Snapshot snapshot, LogPosition *position)
{
	ChangeReader *reader = palloc(sizeof(ChangeReader));
	Relation relation = table_open(log, RowExclusiveLock);
	TableScanDesc scan = table_beginscan_strat(relation, snapshot, 0, NULL, false, false);
	BlockNumber blocks = ((HeapScanDesc) scan)->rs_nblocks;

	if (RelationGetNumberOfAttributes(relation) != COLUMNS ||
		(position->first_block > 0 && position->first_block >= blocks))
		elog(ERROR, "the log of changes has been altered");
	if (position->first_block > 0)
		heap_setscanlimits(scan, position->first_block, blocks - position->first_block);
	*reader = (ChangeReader){relation, snapshot, position, scan,
							 table_slot_create(relation, NULL)};
	return reader;
}

static bool
next_entry(ChangeReader *reader)
{
	while (table_scan_getnextslot(reader->scan, ForwardScanDirection, reader->entry))
	{
		CHECK_FOR_INTERRUPTS();
		slot_getallattrs(reader->entry);
		if (!reader->entry->tts_isnull[REMOVED] || !reader->entry->tts_isnull[ADDED])
			return true;
	}
	return false;
}

static RowVersion
read_version(const TupleTableSlot *entry, int ctid, int xmin)
{
	RowVersion version = {0};

	if (!entry->tts_isnull[ctid])
		version = (RowVersion){*(ItemPointer) DatumGetPointer(entry->tts_values[ctid]),
							   DatumGetTransactionId(entry->tts_values[xmin])};
	return version;
}

/*
 * Moves the next change out of the log.  Changes come in no certain order.  This must not
 * be called again once it has returned false.
 */
bool
changes_take(ChangeReader *reader, Change *change)
{
	TupleTableSlot *entry = reader->entry;
	HeapTuple tuple;

	if (!next_entry(reader))
		return false;
	tuple = ExecFetchSlotHeapTuple(entry, false, NULL);
	*change = (Change){read_version(entry, REMOVED, REMOVED_XMIN),
					   read_version(entry, ADDED, ADDED_XMIN),
					   HeapTupleHeaderGetXmin(tuple->t_data)};
	if (!entry->tts_isnull[CHANGED_COLUMNS])
		change->columns =
			read_columns(DatumGetByteaPP(entry->tts_values[CHANGED_COLUMNS]));
	simple_heap_delete(reader->log, &entry->tts_tid);
	return true;
}

/*
 * A trigger can write below our marker only if it measured the log before the marker was
 * there, and its transaction had an ID by then.  So once a snapshot is past all of those
 * IDs, and its changes are taken, the blocks below the marker are done with.
 *
 * The marker is an entry of nulls.  It stays for ever, so that no vacuum can truncate the
 * log and have new entries land in the blocks that we skip.
 */
static void
advance(const ChangeReader *reader)
{
	LogPosition *position = reader->position;
	Datum values[COLUMNS] = {0};
	bool nulls[COLUMNS];

	if (FullTransactionIdPrecedes(xid_widen(reader->snapshot->xmin), position->next_xid))
		return;
	position->first_block = position->next_block;
	if (RelationGetNumberOfBlocks(reader->log) <= position->first_block + 1)
		return;
	memset(nulls, true, sizeof(nulls));
	position->next_block = append(reader->log, values, nulls);
	position->next_xid = ReadNextFullTransactionId();
}

static void
end_reading(ChangeReader *reader)
{
	table_endscan(reader->scan);
	ExecDropSingleTupleTableSlot(reader->entry);
	table_close(reader->log, NoLock);
	pfree(reader);
}

/* Only after every change has been taken */
void
changes_close(ChangeReader *reader)
{
	advance(reader);
	end_reading(reader);
}

/* Counts those of this transaction too. */
bool
changes_are_left(Oid log, LogPosition position)
{
	ChangeReader *reader = changes_open(log, SnapshotSelf, &position);
	bool found = next_entry(reader);

	end_reading(reader);
	return found;
}
