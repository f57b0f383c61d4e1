/*
 * fill.c
 *	  Filling the copy with the rows that one snapshot sees.
 *
 * The files are new in this transaction, so the rows are written frozen, as by COPY
 * FREEZE.  Every snapshot sees a frozen row, so the swap has to wait for those that are
 * older than ours.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/heapam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/guc.h"
#include "utils/rel.h"

#include "compat.h"
#include "rewrite/fill.h"
#include "rewrite/pass.h"
#include "rewrite/xid.h"
#include "script/pace.h"
#include "script/progress.h"

#define BATCH_ROWS 1000
#define BATCH_BYTES ((Size) 256 * 1024)

/* Rows on their way into the copy */
typedef struct Batch
{
	BulkInsertState bulk;
	int count;
	Size bytes;
	TupleTableSlot *rows[BATCH_ROWS];
	RowVersion sources[BATCH_ROWS];
} Batch;

static void
flush_batch(const Pass *pass, Batch *batch)
{
	MemoryContext caller = MemoryContextSwitchTo(GetPerTupleMemoryContext(pass->state));

	table_multi_insert(pass->copy, batch->rows, batch->count, GetCurrentCommandId(true),
					   TABLE_INSERT_SKIP_FSM | TABLE_INSERT_FROZEN, batch->bulk);
	MemoryContextSwitchTo(caller);
	for (int i = 0; i < batch->count; i++)
	{
		rowmap_set(pass->map, batch->sources[i], batch->rows[i]->tts_tid);
		ExecClearTuple(batch->rows[i]);
	}
	pace_step((int64) batch->bytes);
	batch->count = 0;
	batch->bytes = 0;
}

/* The bytes that the row's TOAST pointers stand for */
static Size
external_size(const TupleTableSlot *row)
{
	Size size = 0;

	for (int i = 0; i < row->tts_nvalid; i++)
	{
		if (!row->tts_isnull[i] &&
			TupleDescAttr(row->tts_tupleDescriptor, i)->attlen == -1 &&
			VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(row->tts_values[i])))
			size += toast_datum_size(row->tts_values[i]);
	}
	return size;
}

static void
add_to_batch(const Pass *pass, Batch *batch)
{
	TupleTableSlot *row = convert_row(pass->converter, pass->old, NULL, NULL);
	HeapTuple tuple = ExecCopySlotHeapTuple(row);

	if (batch->rows[batch->count] == NULL)
		batch->rows[batch->count] = ExecInitExtraTupleSlot(
			pass->state, RelationGetDescr(pass->copy), &TTSOpsHeapTuple);
	batch->bytes += tuple->t_len + (HeapTupleHasExternal(tuple) ? external_size(row) : 0);
	batch->sources[batch->count] = changes_version_of(pass->old);
	ExecStoreHeapTuple(tuple, batch->rows[batch->count++], true);
}

static void
copy_rows(const Pass *pass)
{
	TableScanDesc scan =
		table_beginscan_strat(pass->original, pass->snapshot, 0, NULL, true, false);
	Batch *batch = palloc0(sizeof(Batch));
	int64 rows = 0;

	batch->bulk = GetBulkInsertState();
	pace_begin();
	while (table_scan_getnextslot(scan, ForwardScanDirection, pass->old))
	{
		CHECK_FOR_INTERRUPTS();
		add_to_batch(pass, batch);
		rows++;
		if (batch->count == BATCH_ROWS || batch->bytes >= BATCH_BYTES)
		{
			flush_batch(pass, batch);
			progress_rows(rows, Max(rows, (int64) pass->original->rd_rel->reltuples));
		}
		ResetPerTupleExprContext(pass->state);
	}
	if (batch->count > 0)
		flush_batch(pass, batch);
	table_endscan(scan);
	FreeBulkInsertState(batch->bulk);
	table_finish_bulk_insert(pass->copy, 0);
}

/* The changes that the snapshot sees are in the rows that it sees. */
static void
discard_changes(Rewrite *rewrite, Snapshot snapshot)
{
	ChangeReader *reader =
		changes_open(rewrite->shadow.log, snapshot, &rewrite->state.log_position);
	Change change;

	while (changes_take(reader, &change))
		bms_free(change.columns);
	changes_close(reader);
}

/* Leaves the indexes unbuilt.  A failure leaves no dead rows behind. */
void
fill_copy(Rewrite *rewrite)
{
	Relation copy = table_open(rewrite->shadow.copy, AccessExclusiveLock);
	int nest_level = NewGUCNestLevel();
	Pass pass;

	/* Left to the next checkpoint, the writes would hold up everybody's commits. */
	if (backend_flush_after == 0)
		set_config_option("backend_flush_after", "256kB", PGC_USERSET, PGC_S_SESSION,
						  GUC_ACTION_SAVE, true, ERROR, false);
	original_empty_storage(copy);
	table_close(copy, NoLock);

	pass = pass_begin(rewrite);
	rewrite->state.barrier = xid_widen(pass.snapshot->xmax);
	discard_changes(rewrite, pass.snapshot);
	copy_rows(&pass);
	pass_end(&pass);
	AtEOXact_GUC(true, nest_level);
}
