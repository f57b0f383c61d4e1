/*
 * memo.h
 *	  Remembering what was read from the catalog, to read again only what has changed.
 */
#ifndef MIGRATOR_MEMO_H
#define MIGRATOR_MEMO_H

#include "schema/stamp.h"

/* An item is whatever its reader makes of one row. */
typedef struct Memo
{
	/* Returns the sorted items of those relations, or with NIL of everything. */
	List *(*read)(List *relids);
	list_sort_comparator compare;
	ObjectAddress (*address_of)(const void *item);

	Stamp *stamp; /* NULL until the first update */
	List *items; /* sorted, and valid until the next update */
	List *relids; /* of each item, or InvalidOid */
	MemoryContext item_memory;
	MemoryContext stamp_memory; /* also has the lists themselves */
	Size limit; /* of item_memory, which keeps outdated items too */
} Memo;

/* The catalog as it is now */
typedef struct Reading
{
	Stamp *stamp;
	bool is_whole; /* nothing of the memo could be used */
	List *items; /* sorted; some are the memo's own */
	List *relids;
} Reading;

extern void memo_update(Memo *memo);
extern Reading memo_read(const Memo *memo, List *wanted);

#endif /* MIGRATOR_MEMO_H */
