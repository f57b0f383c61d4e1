/*
 * chains.c
 *	  Sorting changes into the history of each row.
 *
 * One change follows another if it removed the version that the other added.  A chain of
 * those leads from a row of the copy to its successor, which can so keep the values that
 * did not change.  A version in the middle of a chain is left out if no snapshot can see
 * it, and a row that is updated a million times then takes the memory of one change.
 */
#include "postgres.h"

#include "catalog/index.h"
#include "miscadmin.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"

#include "rewrite/chains.h"
#include "rewrite/xid.h"

/* A RowVersion with no padding */
typedef struct Key
{
	int64 ctid;
	int64 xmin;
} Key;

/* The link that added a version which nothing is yet known to have removed */
typedef struct Tail
{
	Key key;
	Link *link;
} Tail;

static Key
key_of(RowVersion version)
{
	return (Key){itemptr_encode(&version.ctid), version.xmin};
}

static void
add_tail(HTAB *tails, Link *link)
{
	Key key;

	if (link->next != NULL || !ItemPointerIsValid(&link->change.added.ctid))
		return;
	key = key_of(link->change.added);
	((Tail *) hash_search(tails, &key, HASH_ENTER, NULL))->link = link;
}

static Link *
take_tail(HTAB *tails, RowVersion version)
{
	const Tail *tail;
	Key key;

	if (!ItemPointerIsValid(&version.ctid))
		return NULL;
	key = key_of(version);
	tail = hash_search(tails, &key, HASH_REMOVE, NULL);
	return tail != NULL ? tail->link : NULL;
}

/*
 * Makes one change of a link and the next.  Only a snapshot that sees the first writer
 * and not the second would miss the version between them.
 */
void
chains_skip_version(const Chains *chains, Link *link)
{
	Link *next = link->next;

	if (next->change.writer != link->change.writer &&
		TransactionIdIsNormal(next->change.writer))
		xid_raise_past(chains->barrier, xid_widen(next->change.writer));
	link->change.added = next->change.added;
	link->change.writer = next->change.writer;
	link->change.columns = bms_join(link->change.columns, next->change.columns);
	link->next = next->next;
	pfree(next);
}

/* Puts a link after its predecessor, or returns false if that is not known. */
static bool
attach(const Chains *chains, HTAB *tails, Link *link)
{
	Link *previous = take_tail(tails, link->change.removed);

	if (previous == NULL)
		return false;
	previous->next = link;
	if (!chains->keeps_history || link->change.writer == previous->change.writer ||
		TransactionIdPrecedes(link->change.writer, chains->horizon))
	{
		chains_skip_version(chains, previous);
		link = previous;
	}
	add_tail(tails, link);
	return true;
}

static int
compare_starts(const ListCell *a, const ListCell *b)
{
	return ItemPointerCompare(&((Link *) lfirst(a))->change.removed.ctid,
							  &((Link *) lfirst(b))->change.removed.ctid);
}

static bool
memory_is_full(void)
{
	/* The rest is for what is made of the chains.  A List must stay under 1 GB. */
	Size limit = Min((Size) maintenance_work_mem * 1024 / 2, MaxAllocSize);

	return MemoryContextMemAllocated(CurrentMemoryContext, true) > limit;
}

/*
 * Takes as many changes as fit in the current memory context, which should be empty, and
 * returns whether that was the last of them.
 */
bool
chains_read(Chains *chains, ChangeReader *reader)
{
	HASHCTL options = {
		.keysize = sizeof(Key), .entrysize = sizeof(Tail), .hcxt = CurrentMemoryContext};
	HTAB *tails = hash_create("migrator row versions", 256, &options,
							  HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	List *unattached = NIL;
	bool is_last = true;
	Change change;
	ListCell *cell;

	while (is_last && changes_take(reader, &change))
	{
		Link *link = palloc(sizeof(Link));

		*link = (Link){change};
		if (!attach(chains, tails, link))
		{
			unattached = lappend(unattached, link);
			add_tail(tails, link);
		}
		chains->changes++;
		is_last = !memory_is_full();
	}
	if (!is_last)
	{
		chains->is_split = true;
		chains->keeps_history = false;
	}

	/* A trigger that writes its own row again has that logged before the first write. */
	chains->heads = NIL;
	foreach(cell, unattached)
	{
		CHECK_FOR_INTERRUPTS();
		if (!attach(chains, tails, lfirst(cell)))
			chains->heads = lappend(chains->heads, lfirst(cell));
	}
	list_sort(chains->heads, compare_starts);
	return is_last;
}
