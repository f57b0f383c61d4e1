/*
 * footprint.c
 *	  Which locks a statement took, and which tables it read or rewrote.
 *
 * We keep counters for each relation that was there at the start, and a
 * footprint is what has moved since the last was taken.  A statement locks
 * whatever it touches, so only the locked relations need a look, and those
 * that were locked last time: a rollback to a savepoint lets go of locks.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/catalog.h"
#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "storage/lock.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/extension.h"
#include "compat.h"
#include "lock/holders.h"
#include "trial/footprint.h"

typedef struct Counters
{
	Oid relid;
	NameData schema; /* with "name", the latest known, for a relation that is dropped */
	NameData name;
	char kind;
	Oid file;
	int64 scans;
	int64 locks[MaxLockMode + 1];
	uint64 looked_at; /* the number of the latest footprint that has it */
} Counters;

struct Tracker
{
	MemoryContext memory;
	HTAB *relations; /* of Counters */
	List *locked; /* OIDs, at the latest footprint */
	uint64 taken;
};

static int64
count_scans(Oid relid)
{
	return DatumGetInt64(
		DirectFunctionCall1(pg_stat_get_xact_numscans, ObjectIdGetDatum(relid)));
}

static void
note_place(Counters *counters, Form_pg_class form)
{
	char *schema = get_namespace_name(form->relnamespace);

	if (schema != NULL)
		namestrcpy(&counters->schema, schema);
	counters->name = form->relname;
	counters->file = form->relfilenode;
}

/* Remembers the relations that others can be using now, in the current memory context. */
Tracker *
footprint_begin(void)
{
	HASHCTL options = {.keysize = sizeof(Oid),
					   .entrysize = sizeof(Counters),
					   .hcxt = CurrentMemoryContext};
	HTAB *relations = hash_create("migrator footprint", 256, &options,
								  HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	Tracker *tracker = palloc(sizeof(Tracker));
	Relation catalog = table_open(RelationRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, NULL, 0, NULL);
	HeapTuple tuple;

	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_class form = (Form_pg_class) GETSTRUCT(tuple);
		Counters *counters;

		CHECK_FOR_INTERRUPTS();
		if (IsSystemClass(form->oid, form) || form->relnamespace == extension_schema() ||
			form->relpersistence == RELPERSISTENCE_TEMP)
			continue;
		counters = hash_search(relations, &form->oid, HASH_ENTER, NULL);
		*counters = (Counters){
			.relid = form->oid, .kind = form->relkind, .scans = count_scans(form->oid)};
		note_place(counters, form);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	*tracker = (Tracker){.memory = CurrentMemoryContext, .relations = relations};
	return tracker;
}

/*
 * How many times we hold a lock.  The shared table shows a lock only once, and
 * would so hide that a statement needs what an earlier one has taken.
 */
static int64
count_lock(Oid relid, LOCKMODE mode)
{
	LOCKTAG tag;
	LOCALLOCK *local;
	int64 count;

	SET_LOCKTAG_RELATION(tag, MyDatabaseId, relid);
	if (!compat_lock_held(&tag, mode))
		return 0;
	(void) compat_lock_again(&tag, mode, &local);
	count = local->nLocks - 1;
	LockRelease(&tag, mode, false);
	return count;
}

static LOCKMODE
strongest_new_lock(Counters *counters)
{
	LOCKMODE strongest = NoLock;

	for (LOCKMODE mode = AccessShareLock; mode <= MaxLockMode; mode++)
	{
		int64 count = count_lock(counters->relid, mode);

		if (count > counters->locks[mode])
			strongest = mode;
		counters->locks[mode] = count;
	}
	return strongest;
}

/* Follows a rename, and says whether the relation has moved to a new file. */
static bool
refresh(Counters *counters)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(counters->relid));
	Oid earlier = counters->file;

	if (!HeapTupleIsValid(tuple))
		return false;
	note_place(counters, (Form_pg_class) GETSTRUCT(tuple));
	ReleaseSysCache(tuple);
	return counters->file != earlier;
}

static void
add_relation(Footprint *footprint, Counters *counters)
{
	bool is_table =
		counters->kind == RELKIND_RELATION || counters->kind == RELKIND_MATVIEW;
	bool is_minor = counters->kind == RELKIND_INDEX ||
					counters->kind == RELKIND_SEQUENCE ||
					counters->kind == RELKIND_PARTITIONED_INDEX;
	LOCKMODE mode = strongest_new_lock(counters);
	bool rewritten = refresh(counters);
	int64 scans = count_scans(counters->relid);
	char *name =
		quote_qualified_identifier(NameStr(counters->schema), NameStr(counters->name));

	if (mode >= (is_minor ? ShareLock : AccessShareLock))
		footprint->locks =
			lappend(footprint->locks,
					psprintf("%s %s", name, GetLockmodeName(DEFAULT_LOCKMETHOD, mode)));
	if (mode >= ShareLock)
		footprint->blocks =
			Max(footprint->blocks,
				mode == AccessExclusiveLock ? BLOCKS_READS : BLOCKS_WRITES);
	if (is_table && rewritten)
		footprint->rewritten = lappend(footprint->rewritten, name);
	if (is_table && scans > counters->scans)
		footprint->scanned = lappend(footprint->scanned, name);
	counters->scans = scans;
}

static int
compare_texts(const ListCell *a, const ListCell *b)
{
	return strcmp(lfirst(a), lfirst(b));
}

/* What has happened since the last call */
Footprint
footprint_take(Tracker *tracker)
{
	Footprint footprint = {0};
	List *locked = holders_own_relations(AccessShareLock);
	MemoryContext caller;
	ListCell *cell;

	tracker->taken++;
	foreach(cell, list_concat_copy(locked, tracker->locked))
	{
		Counters *counters =
			hash_search(tracker->relations, &lfirst_oid(cell), HASH_FIND, NULL);

		CHECK_FOR_INTERRUPTS();
		if (counters == NULL || counters->looked_at == tracker->taken)
			continue;
		counters->looked_at = tracker->taken;
		add_relation(&footprint, counters);
	}
	caller = MemoryContextSwitchTo(tracker->memory);
	list_free(tracker->locked);
	tracker->locked = list_copy(locked);
	MemoryContextSwitchTo(caller);

	list_sort(footprint.locks, compare_texts);
	list_sort(footprint.rewritten, compare_texts);
	list_sort(footprint.scanned, compare_texts);
	return footprint;
}

const char *
footprint_blocks_name(Blocks blocks)
{
	static const char *const names[] = {[BLOCKS_NOTHING] = "nothing",
										[BLOCKS_WRITES] = "writes",
										[BLOCKS_READS] = "reads"};

	return names[blocks];
}
