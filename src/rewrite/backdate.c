/*
 * backdate.c
 *	  Giving the copy's rows the transaction IDs of those who wrote the originals.
 *
 * A client that waits for the swap's lock already has its snapshot.  That sees the
 * client's own earlier commits, but not the later round that copied them.  So after a
 * round has committed, we put each writer's ID in the place of the round's, in xmin and
 * xmax.  Any snapshot then sees in the copy what it would have seen in the original.
 *
 * This is the only code of ours that writes into a page, and it keeps to these rules:
 *
 * - One committed ID replaces another.  Which rows are live does not change, so a failure
 *	 half way needs no repair, and the hint bits stay true.
 * - A page gets all of its stamps at once, or none, so a HOT chain stays linked.
 * - A page that vacuum has marked or pruned is left alone, and no ID from before
 *	 relfrozenxid is written.  The caller holds a lock that keeps vacuum out meanwhile.
 * - The round's ID is newer than each writer's, so a row dies no later than the TOAST
 *	 data that the round deleted with it.
 *
 * It is always right to leave stamps out, if the swap then waits until every snapshot
 * sees the round itself.
 */
#include "postgres.h"

#include "access/generic_xlog.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/rel.h"

#include "analysis/load.h"
#include "rewrite/backdate.h"

typedef struct Stamp
{
	ItemPointerData ctid;
	bool is_xmax;
	TransactionId writer;
} Stamp;

struct Stamps
{
	Stamp *items;
	Size count;
	Size capacity;
};

/* They have to outlast the round's transaction. */
Stamps *
backdate_begin(MemoryContext memory)
{
	Stamps *stamps = MemoryContextAlloc(memory, sizeof(Stamps));

	*stamps = (Stamps){.capacity = 64};
	stamps->items = MemoryContextAlloc(memory, stamps->capacity * sizeof(Stamp));
	return stamps;
}

static void
add_stamp(Stamps *stamps, Stamp stamp)
{
	if (!ItemPointerIsValid(&stamp.ctid))
		return;
	if (stamps->count == stamps->capacity)
	{
		stamps->capacity *= 2;
		stamps->items = repalloc_huge(stamps->items, stamps->capacity * sizeof(Stamp));
	}
	stamps->items[stamps->count++] = stamp;
}

/* The ctids are the copy's, and either may be invalid. */
void
backdate_note(Stamps *stamps, ItemPointerData removed, ItemPointerData added,
			  TransactionId writer)
{
	add_stamp(stamps, (Stamp){removed, true, writer});
	add_stamp(stamps, (Stamp){added, false, writer});
}

void
backdate_end(Stamps *stamps)
{
	pfree(stamps->items);
	pfree(stamps);
}

static int
compare_stamps(const void *a, const void *b)
{
	return ItemPointerCompare(&((Stamp *) a)->ctid, &((Stamp *) b)->ctid);
}

/*
 * Vacuum writes this in place, and tells the caches only if it gets as far as its commit.
 */
static TransactionId
read_frozen_xid(Oid relid)
{
	HeapTuple tuple = linitial(
		load_catalog_rows(RelationRelationId, ClassOidIndexId, Anum_pg_class_oid, relid));

	return ((Form_pg_class) GETSTRUCT(tuple))->relfrozenxid;
}

/* Changes the header only if it is still as the round left it. */
static bool
stamp_row(Page page, const Stamp *stamp, TransactionId round)
{
	OffsetNumber offset = ItemPointerGetOffsetNumber(&stamp->ctid);
	HeapTupleHeader header;

	Assert(TransactionIdIsNormal(stamp->writer));
	if (offset > PageGetMaxOffsetNumber(page) ||
		!ItemIdIsNormal(PageGetItemId(page, offset)))
		return false;
	header = (HeapTupleHeader) PageGetItem(page, PageGetItemId(page, offset));
	if (!stamp->is_xmax)
	{
		if (HeapTupleHeaderGetXmin(header) != round)
			return false;
		HeapTupleHeaderSetXmin(header, stamp->writer);
		return true;
	}
	if ((header->t_infomask & (HEAP_XMAX_INVALID | HEAP_XMAX_IS_MULTI)) != 0 ||
		HEAP_XMAX_IS_LOCKED_ONLY(header->t_infomask) ||
		HeapTupleHeaderGetRawXmax(header) != round)
		return false;
	HeapTupleHeaderSetXmax(header, stamp->writer);
	return true;
}

/*
 * The stamps go into the WAL machinery's own copy of the page, which is thrown away if
 * one of them does not fit.
 */
static bool
stamp_page(Relation copy, const Stamp *stamps, Size count, TransactionId round)
{
	Buffer buffer = ReadBuffer(copy, ItemPointerGetBlockNumber(&stamps->ctid));
	GenericXLogState *record;
	Page page;
	bool fits;

	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	record = GenericXLogStart(copy);

	/*
	 * The check of a generic record would take a standby's other hint bits for damage. It
	 * passes over a record that holds the whole page.
	 */
	page = GenericXLogRegisterBuffer(
		record, buffer,
		wal_consistency_checking[RM_GENERIC_ID] ? GENERIC_XLOG_FULL_IMAGE : 0);
	fits = !PageIsNew(page) && !PageIsAllVisible(page);
	for (Size i = 0; fits && i < count; i++)
		fits = stamp_row(page, &stamps[i], round);
	if (fits)
		GenericXLogFinish(record);
	else
		GenericXLogAbort(record);
	UnlockReleaseBuffer(buffer);
	return fits;
}

static bool
stamp_pages(Stamps *stamps, Relation copy, TransactionId round)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(copy);
	Size end;

	qsort(stamps->items, stamps->count, sizeof(Stamp), compare_stamps);
	for (Size first = 0; first < stamps->count; first = end)
	{
		BlockNumber block = ItemPointerGetBlockNumber(&stamps->items[first].ctid);

		CHECK_FOR_INTERRUPTS();
		end = first + 1;
		while (end < stamps->count &&
			   ItemPointerGetBlockNumber(&stamps->items[end].ctid) == block)
			end++;
		if (block >= blocks ||
			!stamp_page(copy, &stamps->items[first], end - first, round))
			return false;
	}
	return true;
}

/*
 * Returns whether every stamp was applied.  The round must have committed, and no later
 * one may have begun.
 */
bool
backdate_apply(Stamps *stamps, Oid copy, TransactionId round)
{
	Relation table = table_open(copy, ShareUpdateExclusiveLock);
	TransactionId frozen = read_frozen_xid(copy);
	bool may_stamp = true;
	bool is_complete;

	Assert(!TransactionIdIsCurrentTransactionId(round));
	for (Size i = 0; may_stamp && i < stamps->count; i++)
		may_stamp = !TransactionIdPrecedes(stamps->items[i].writer, frozen) &&
					TransactionIdPrecedes(stamps->items[i].writer, round);
	is_complete = may_stamp && stamp_pages(stamps, table, round);
	table_close(table, NoLock);
	return is_complete;
}
