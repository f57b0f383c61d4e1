/*
 * memo.c
 *	  Remembering what was read from the catalog, to read again only what has changed.
 *
 * A memo lasts as long as the session.  Nothing invalidates it: each use compares its
 * stamp with a new one.  The callers are between query_begin() and query_end().
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "schema/memo.h"

#define SPARE_MEMORY (16 * 1024 * 1024)

static void
add_item(Reading *reading, void *item, Oid relid)
{
	reading->items = lappend(reading->items, item);
	reading->relids = lappend_oid(reading->relids, relid);
}

/* How many of the memo's items sort before a fresh one */
static int
find_place(const Memo *memo, const ListCell *fresh)
{
	int low = 0;
	int high = list_length(memo->items);

	while (low < high)
	{
		int middle = low + (high - low) / 2;

		if (memo->compare(list_nth_cell(memo->items, middle), fresh) <= 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Adds those in a range of the memo's items that still hold. */
static void
add_kept(Reading *reading, const Memo *memo, int first, int end)
{
	for (int i = first; i < end; i++)
	{
		Oid relid = list_nth_oid(memo->relids, i);

		if (!stamp_is_affected(memo->stamp, relid))
			add_item(reading, list_nth(memo->items, i), relid);
	}
}

static void
merge(Reading *reading, const Memo *memo, List *fresh)
{
	int passed = 0;
	ListCell *cell;

	foreach(cell, fresh)
	{
		int place = reading->is_whole ? 0 : find_place(memo, cell);

		add_kept(reading, memo, passed, place);
		add_item(reading, lfirst(cell),
				 stamp_relation_of(reading->stamp, memo->address_of(lfirst(cell))));
		passed = place;
	}
	if (!reading->is_whole)
		add_kept(reading, memo, passed, list_length(memo->items));
}

/* The items that are read anew go in a context of their own. */
static Reading
read_into(const Memo *memo, bool may_reuse, List *wanted, MemoryContext item_memory)
{
	Reading reading = {stamp_take()};
	List *relids = NIL;
	List *fresh = NIL;
	MemoryContext caller;

	reading.is_whole =
		!may_reuse || !stamp_compare(memo->stamp, reading.stamp, wanted, &relids);
	caller = MemoryContextSwitchTo(item_memory);
	if (reading.is_whole || relids != NIL)
		fresh = memo->read(reading.is_whole ? NIL : relids);
	MemoryContextSwitchTo(caller);
	merge(&reading, memo, fresh);
	return reading;
}

/* Leaves the memo as it is.  The wanted relations count as affected in any case. */
Reading
memo_read(const Memo *memo, List *wanted)
{
	Assert(memo->stamp != NULL);
	return read_into(memo, true, wanted, CurrentMemoryContext);
}

/* An error leaves the memo as it was, since the new memory is the caller's till the end.
 */
void
memo_update(Memo *memo)
{
	MemoryContext items = AllocSetContextCreate(CurrentMemoryContext, "migrator memo",
												ALLOCSET_DEFAULT_SIZES);
	MemoryContext stamp = AllocSetContextCreate(CurrentMemoryContext, "migrator stamp",
												ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(stamp);
	Reading reading =
		read_into(memo,
				  memo->stamp != NULL &&
					  MemoryContextMemAllocated(memo->item_memory, true) < memo->limit,
				  NIL, items);

	MemoryContextSwitchTo(caller);
	if (memo->stamp != NULL)
		MemoryContextDelete(memo->stamp_memory);
	if (memo->stamp != NULL && reading.is_whole)
		MemoryContextDelete(memo->item_memory);
	if (reading.is_whole)
	{
		memo->item_memory = items;
		memo->limit = 2 * MemoryContextMemAllocated(items, true) + SPARE_MEMORY;
	}
	MemoryContextSetParent(items,
						   reading.is_whole ? TopMemoryContext : memo->item_memory);
	MemoryContextSetParent(stamp, TopMemoryContext);
	memo->stamp_memory = stamp;
	memo->stamp = reading.stamp;
	memo->items = reading.items;
	memo->relids = reading.relids;
}
