/*
 * fill.c
 *	  Filling the copy, and keeping it up with the original.
 *
 * After each pass, the copy holds just what one snapshot sees of the original.  So it can
 * only break a constraint if the statement would, even when unique values trade places.
 * The heap is read directly, as ALTER TABLE reads it: no policy or rule hides a row.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "compat.h"
#include "online/rewrite/changes.h"
#include "online/rewrite/convert.h"
#include "online/rewrite/fill.h"
#include "online/rewrite/rowmap.h"
#include "run/progress.h"

#define BATCH_ROWS 1000
#define BATCH_BYTES ((Size) 256 * 1024)

typedef struct Pass
{
	Relation original;
	Relation copy;
	RowMap *map;
	Snapshot snapshot;
	EState *state;
	Converter *converter;
	TupleTableSlot *old;
} Pass;

/* Rows on their way into the copy */
typedef struct Batch
{
	BulkInsertState bulk;
	int count;
	Size bytes;
	TupleTableSlot *rows[BATCH_ROWS];
	ItemPointerData places[BATCH_ROWS]; /* in the original */
} Batch;

typedef struct Caller
{
	Oid user;
	int context;
	int nest_level;
} Caller;

static Pass
begin_pass(const Original *original, const Shadow *shadow, Counters *counters)
{
	Pass pass = {table_open(original->relid, NoLock),
				 table_open(shadow->copy, RowExclusiveLock), rowmap_open(shadow->map),
				 RegisterSnapshot(GetLatestSnapshot()), CreateExecutorState()};

	PushActiveSnapshot(pass.snapshot);
	pass.converter = convert_begin(pass.original, pass.copy, original->statement,
								   counters, pass.state);
	pass.old = table_slot_create(pass.original, &pass.state->es_tupleTable);
	return pass;
}

static void
end_pass(Pass *pass)
{
	ExecResetTupleTable(pass->state->es_tupleTable, false);
	FreeExecutorState(pass->state);
	PopActiveSnapshot();
	UnregisterSnapshot(pass->snapshot);
	rowmap_close(pass->map);
	table_close(pass->copy, NoLock);
	table_close(pass->original, NoLock);
}

/* The files are new in this transaction, so the rows can be frozen, as by COPY FREEZE. */
static void
flush_batch(const Pass *pass, Batch *batch)
{
	MemoryContext caller = MemoryContextSwitchTo(GetPerTupleMemoryContext(pass->state));

	table_multi_insert(pass->copy, batch->rows, batch->count, GetCurrentCommandId(true),
					   TABLE_INSERT_SKIP_FSM | TABLE_INSERT_FROZEN, batch->bulk);
	MemoryContextSwitchTo(caller);
	for (int i = 0; i < batch->count; i++)
	{
		*rowmap_entry(pass->map, &batch->places[i]) = batch->rows[i]->tts_tid;
		ExecClearTuple(batch->rows[i]);
	}
	batch->count = 0;
	batch->bytes = 0;
}

static void
add_to_batch(const Pass *pass, Batch *batch)
{
	HeapTuple tuple =
		ExecCopySlotHeapTuple(convert_row(pass->converter, pass->old, NULL));

	if (batch->rows[batch->count] == NULL)
		batch->rows[batch->count] = ExecInitExtraTupleSlot(
			pass->state, RelationGetDescr(pass->copy), &TTSOpsHeapTuple);
	batch->bytes += tuple->t_len;
	batch->places[batch->count] = pass->old->tts_tid;
	ExecStoreHeapTuple(tuple, batch->rows[batch->count++], true);
}

/* Leaves the indexes unbuilt.  A failure leaves no dead rows behind. */
void
fill_copy(const Original *original, const Shadow *shadow, Counters *counters)
{
	Relation copy = table_open(shadow->copy, AccessExclusiveLock);
	Batch *batch = palloc0(sizeof(Batch));
	int64 rows = 0;
	int nest_level = NewGUCNestLevel();
	TableScanDesc scan;
	Pass pass;

	/* Left to the next checkpoint, the writes would hold up everybody's commits. */
	if (backend_flush_after == 0)
		set_config_option("backend_flush_after", "256kB", PGC_USERSET, PGC_S_SESSION,
						  GUC_ACTION_SAVE, true, ERROR, false);
	original_empty_storage(copy);
	table_close(copy, NoLock);
	pass = begin_pass(original, shadow, counters);
	batch->bulk = GetBulkInsertState();
	scan = table_beginscan_strat(pass.original, pass.snapshot, 0, NULL, true, false);
	while (table_scan_getnextslot(scan, ForwardScanDirection, pass.old))
	{
		CHECK_FOR_INTERRUPTS();
		add_to_batch(&pass, batch);
		rows++;
		if (batch->count == BATCH_ROWS || batch->bytes >= BATCH_BYTES)
		{
			flush_batch(&pass, batch);
			progress_rows(rows, Max(rows, (int64) pass.original->rd_rel->reltuples));
		}
		ResetPerTupleExprContext(pass.state);
	}
	if (batch->count > 0)
		flush_batch(&pass, batch);
	table_endscan(scan);
	FreeBulkInsertState(batch->bulk);
	table_finish_bulk_insert(pass.copy, 0);
	end_pass(&pass);
	AtEOXact_GUC(true, nest_level);
}

/* Builds one index, or returns false if all are built. */
bool
fill_next_index(const Shadow *shadow)
{
	Relation copy = table_open(shadow->copy, ShareLock);
	List *indexes = RelationGetIndexList(copy);
	char persistence = copy->rd_rel->relpersistence;
	ReindexParams params = {.options = REINDEXOPT_REPORT_PROGRESS};
	ListCell *cell;

	table_close(copy, NoLock);
	foreach(cell, indexes)
	{
		if (get_index_isvalid(lfirst_oid(cell)))
			continue;
		compat_reindex_index(lfirst_oid(cell), persistence, &params);
		CommandCounterIncrement();
		return true;
	}
	return false;
}

/* Notes the deleted rows of the copy as donors, if there is a use for them. */
static void
remove_rows(const Pass *pass, Places *removed, Places *donors)
{
	bool wants_donors = convert_draws_values(pass->converter);
	ItemPointerData place;

	while (places_next(removed, &place))
	{
		ItemPointer entry = rowmap_entry(pass->map, &place);
		MemoryContext caller;

		if (!ItemPointerIsValid(entry))
			continue;
		caller = MemoryContextSwitchTo(GetPerTupleMemoryContext(pass->state));
		simple_heap_delete(pass->copy, entry);
		MemoryContextSwitchTo(caller);
		ResetPerTupleExprContext(pass->state);
		if (wants_donors)
			places_add(donors, entry);
		ItemPointerSetInvalid(entry);
	}
	rowmap_flush(pass->map);
	tuplesort_performsort(donors);
}

/*
 * A default is computed once for each row, however often that is updated.  Nobody has
 * seen the values yet, and they do not depend on the row, so any removed row's will do.
 */
static TupleTableSlot *
next_donor(const Pass *pass, Places *donors, TupleTableSlot *slot)
{
	ItemPointerData place;

	return places_next(donors, &place) &&
				   table_tuple_fetch_row_version(pass->copy, &place, SnapshotAny, slot)
			   ? slot
			   : NULL;
}

/* The expressions of an index run as the table's owner, as they do when it is built. */
static Caller
become_owner(Relation copy)
{
	Caller caller;

	GetUserIdAndSecContext(&caller.user, &caller.context);
	SetUserIdAndSecContext(copy->rd_rel->relowner,
						   caller.context | SECURITY_RESTRICTED_OPERATION);
	caller.nest_level = NewGUCNestLevel();
	compat_restrict_search_path();
	return caller;
}

static void
become_caller(Caller caller)
{
	AtEOXact_GUC(false, caller.nest_level);
	SetUserIdAndSecContext(caller.user, caller.context);
}

static ResultRelInfo *
open_indexes(Relation copy)
{
	ResultRelInfo *target = makeNode(ResultRelInfo);
	Caller caller = become_owner(copy);

	InitResultRelInfo(target, copy, 0, NULL, 0);
	ExecOpenIndices(target, false);
	become_caller(caller);
	return target;
}

static void
insert_row(const Pass *pass, ResultRelInfo *target, TupleTableSlot *row)
{
	MemoryContext memory = MemoryContextSwitchTo(GetPerTupleMemoryContext(pass->state));
	Caller caller;

	simple_table_tuple_insert(pass->copy, row);
	MemoryContextSwitchTo(memory);
	caller = become_owner(pass->copy);
	compat_insert_index_tuples(target, row, pass->state, COMPAT_ALL_INDEXES);
	become_caller(caller);
}

/* A place may have been emptied again since it was logged, or even truncated away. */
static void
add_rows(const Pass *pass, Places *added, Places *donors)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(pass->original);
	TupleTableSlot *donor = table_slot_create(pass->copy, &pass->state->es_tupleTable);
	ResultRelInfo *target = open_indexes(pass->copy);
	ItemPointerData place;

	while (places_next(added, &place))
	{
		ItemPointer entry = rowmap_entry(pass->map, &place);
		TupleTableSlot *row;

		if (ItemPointerIsValid(entry) || ItemPointerGetBlockNumber(&place) >= blocks ||
			!table_tuple_fetch_row_version(pass->original, &place, pass->snapshot,
										   pass->old))
			continue;
		row = convert_row(pass->converter, pass->old, next_donor(pass, donors, donor));
		insert_row(pass, target, row);
		*entry = row->tts_tid;
		ResetPerTupleExprContext(pass->state);
	}
	ExecCloseIndices(target);
}

/*
 * Returns how many changes there were.  All removals come before all additions.  If there
 * were more than "most", none is applied, and the caller must roll back.
 */
int64
fill_catch_up(const Original *original, const Shadow *shadow, Counters *counters,
			  int64 most)
{
	Pass pass = begin_pass(original, shadow, counters);
	Places *removed = places_begin();
	Places *added = places_begin();
	Places *donors = places_begin();
	int64 changes = changes_take(shadow->log, pass.snapshot, most, removed, added);

	if (changes <= most)
	{
		remove_rows(&pass, removed, donors);
		add_rows(&pass, added, donors);
	}
	tuplesort_end(donors);
	tuplesort_end(added);
	tuplesort_end(removed);
	end_pass(&pass);
	return changes;
}
