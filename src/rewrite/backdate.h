/*
 * backdate.h
 *	  Giving the copy's rows the transaction IDs of those who wrote the originals.
 */
#ifndef MIGRATOR_REWRITE_BACKDATE_H
#define MIGRATOR_REWRITE_BACKDATE_H

#include "storage/itemptr.h"

typedef struct Stamps Stamps;

extern Stamps *backdate_begin(MemoryContext memory);
extern void backdate_note(Stamps *stamps, ItemPointerData removed, ItemPointerData added,
						  TransactionId writer);
extern bool backdate_apply(Stamps *stamps, Oid copy, TransactionId round);
extern void backdate_end(Stamps *stamps);

#endif /* MIGRATOR_REWRITE_BACKDATE_H */
