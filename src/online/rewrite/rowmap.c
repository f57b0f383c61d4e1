/*
 * rowmap.c
 *	  Where each row of a table is in its copy.
 *
 * The map is a table with a row for each block of the original, which takes six bytes for
 * each row.  One more row holds the state of the rewrite, which is so lost with the map.
 * Only the backend that has the original locked reads or writes it.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/pg_type.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "compat.h"
#include "online/rewrite/rowmap.h"

#define STATE_KEY INT64CONST(-1)

struct RowMap
{
	Relation relation;
	Oid index;
	MemoryContext scratch;
	BlockNumber block; /* whose entries these are, or InvalidBlockNumber */
	ItemPointerData row; /* of the map, if it has one for them */
	ItemPointerData entries[MaxHeapTuplesPerPage];
};

TupleDesc
rowmap_columns(void)
{
	TupleDesc columns = CreateTemplateTupleDesc(2);

	TupleDescInitEntry(columns, 1, ROWMAP_KEY, INT8OID, -1, 0);
	TupleDescInitEntry(columns, 2, "places", BYTEAOID, -1, 0);
	TupleDescAttr(columns, 1)->attstorage = TYPSTORAGE_PLAIN;
	return columns;
}

RowMap *
rowmap_open(Oid relid)
{
	RowMap *map = palloc0(sizeof(RowMap));
	List *indexes;

	map->relation = table_open(relid, RowExclusiveLock);
	indexes = RelationGetIndexList(map->relation);
	if (list_length(indexes) != 1 || RelationGetNumberOfAttributes(map->relation) != 2)
		elog(ERROR, "the map of rows has been altered");
	map->index = linitial_oid(indexes);
	map->scratch = AllocSetContextCreate(CurrentMemoryContext, "migrator map",
										 ALLOCSET_DEFAULT_SIZES);
	map->block = InvalidBlockNumber;
	return map;
}

/* Fills what the row does not with zeros, and returns how many bytes it has. */
static Size
read_row(RowMap *map, int64 key, void *bytes, Size size)
{
	MemoryContext caller = MemoryContextSwitchTo(map->scratch);
	ScanKeyData condition;
	SysScanDesc scan;
	HeapTuple tuple;
	Size length = 0;

	memset(bytes, 0, size);
	ItemPointerSetInvalid(&map->row);
	ScanKeyInit(&condition, 1, BTEqualStrategyNumber, F_INT8EQ, Int64GetDatum(key));
	scan =
		systable_beginscan(map->relation, map->index, true, SnapshotSelf, 1, &condition);
	if (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		bool isnull;
		Datum value = heap_getattr(tuple, 2, RelationGetDescr(map->relation), &isnull);
		const bytea *stored = isnull ? NULL : DatumGetByteaPP(value);

		map->row = tuple->t_self;
		if (stored != NULL)
		{
			length = VARSIZE_ANY_EXHDR(stored);
			memcpy(bytes, VARDATA_ANY(stored), Min(length, size));
		}
	}
	systable_endscan(scan);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(map->scratch);
	return length;
}

/* Replaces the row that was read last. */
static void
write_row(RowMap *map, int64 key, const void *bytes, Size size)
{
	MemoryContext caller = MemoryContextSwitchTo(map->scratch);
	bytea *stored = palloc(VARHDRSZ + size);
	Datum values[] = {Int64GetDatum(key), PointerGetDatum(stored)};
	bool nulls[] = {false, false};
	HeapTuple tuple;

	SET_VARSIZE(stored, VARHDRSZ + size);
	memcpy(VARDATA(stored), bytes, size);
	tuple = heap_form_tuple(RelationGetDescr(map->relation), values, nulls);
	if (ItemPointerIsValid(&map->row))
		CatalogTupleUpdate(map->relation, &map->row, tuple);
	else
		CatalogTupleInsert(map->relation, tuple);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(map->scratch);
}

static void
write_entries(RowMap *map)
{
	int count = MaxHeapTuplesPerPage;

	if (map->block == InvalidBlockNumber)
		return;
	while (count > 0 && !ItemPointerIsValid(&map->entries[count - 1]))
		count--;
	write_row(map, map->block, map->entries, count * sizeof(ItemPointerData));
	map->block = InvalidBlockNumber;
}

/*
 * The place in the copy of the row at a place in the original: invalid if there is none.
 * It may be changed until the next call.  Between flushes, blocks must come in order.
 */
ItemPointer
rowmap_entry(RowMap *map, ItemPointer place)
{
	OffsetNumber offset = ItemPointerGetOffsetNumberNoCheck(place);

	if (offset < FirstOffsetNumber || offset > MaxHeapTuplesPerPage)
		elog(ERROR, "invalid offset %u in the log of changes", offset);
	if (ItemPointerGetBlockNumber(place) != map->block)
	{
		write_entries(map);
		map->block = ItemPointerGetBlockNumber(place);
		read_row(map, map->block, map->entries, sizeof(map->entries));
	}
	return &map->entries[offset - FirstOffsetNumber];
}

void
rowmap_flush(RowMap *map)
{
	write_entries(map);
	CommandCounterIncrement();
}

void
rowmap_close(RowMap *map)
{
	rowmap_flush(map);
	table_close(map->relation, NoLock);
	MemoryContextDelete(map->scratch);
	pfree(map);
}

bool
rowmap_read_state(Oid relid, void *state, Size size)
{
	RowMap *map = rowmap_open(relid);
	bool found = read_row(map, STATE_KEY, state, size) == size;

	rowmap_close(map);
	return found;
}

void
rowmap_write_state(Oid relid, const void *state, Size size)
{
	RowMap *map = rowmap_open(relid);
	char unused;

	read_row(map, STATE_KEY, &unused, sizeof(unused));
	write_row(map, STATE_KEY, state, size);
	rowmap_close(map);
}
