/*
 * rowmap.c
 *	  Where each row of a table is in its copy.
 *
 * The map is a table with a row for each segment of the original, which is a run of line
 * pointers in one block.  One more row holds the state of the rewrite, which is so lost
 * with the map.  Only the backend that has the original locked reads or writes it.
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
#include "rewrite/rowmap.h"

#define STATE_KEY INT64CONST(-1)
#define NO_SEGMENT INT64CONST(-2)

/* A change rewrites its whole segment, and a segment costs a row and an index entry. */
#define SEGMENT_LENGTH 64
#define SEGMENTS_PER_BLOCK (MaxHeapTuplesPerPage / SEGMENT_LENGTH + 1)

/* All zeros if the line pointer has no row in the copy */
typedef struct Entry
{
	TransactionId xmin; /* of the original's row */
	ItemPointerData copy;
	uint16 padding;
} Entry;

struct RowMap
{
	Relation relation;
	Oid index;
	MemoryContext scratch;
	int64 segment; /* whose entries these are, or NO_SEGMENT */
	bool is_dirty;
	ItemPointerData row; /* of the map, if it has one for them */
	Entry entries[SEGMENT_LENGTH];
};

TupleDesc
rowmap_columns(void)
{
	TupleDesc columns = CreateTemplateTupleDesc(2);

	TupleDescInitEntry(columns, 1, ROWMAP_KEY, INT8OID, -1, 0);
	TupleDescInitEntry(columns, 2, "entries", BYTEAOID, -1, 0);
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
	map->segment = NO_SEGMENT;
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
	int count = SEGMENT_LENGTH;

	while (count > 0 && !ItemPointerIsValid(&map->entries[count - 1].copy))
		count--;
	if (map->is_dirty)
		write_row(map, map->segment, map->entries, count * sizeof(Entry));
	map->is_dirty = false;
	map->segment = NO_SEGMENT;
}

static Entry *
find_entry(RowMap *map, ItemPointerData ctid)
{
	int number = ItemPointerGetOffsetNumberNoCheck(&ctid) - FirstOffsetNumber;
	int64 segment;

	if (number < 0 || number >= MaxHeapTuplesPerPage)
		elog(ERROR, "invalid offset %d in the log of changes",
			 number + FirstOffsetNumber);
	segment = (int64) ItemPointerGetBlockNumber(&ctid) * SEGMENTS_PER_BLOCK +
			  number / SEGMENT_LENGTH;
	if (segment != map->segment)
	{
		Assert(!map->is_dirty || segment > map->segment);
		write_entries(map);
		map->segment = segment;
		read_row(map, segment, map->entries, sizeof(map->entries));
	}
	return &map->entries[number % SEGMENT_LENGTH];
}

/* The row of the copy that was made from this version, or an invalid ctid */
ItemPointerData
rowmap_find(RowMap *map, RowVersion version)
{
	const Entry *entry = find_entry(map, version.ctid);

	return entry->xmin == version.xmin ? entry->copy : (ItemPointerData){0};
}

/*
 * Notes the row of the copy for a version, or that it has none, and returns the row that
 * was noted for its ctid before.  Between two flushes, ctids must come in order.
 */
ItemPointerData
rowmap_set(RowMap *map, RowVersion version, ItemPointerData copy)
{
	Entry *entry = find_entry(map, version.ctid);
	ItemPointerData earlier = entry->copy;

	*entry = ItemPointerIsValid(&copy) ? (Entry){version.xmin, copy} : (Entry){0};
	map->is_dirty = true;
	return earlier;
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
