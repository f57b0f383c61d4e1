/*
 * xid.h
 *	  Transaction IDs that can be stored for any length of time.
 */
#ifndef MIGRATOR_REWRITE_XID_H
#define MIGRATOR_REWRITE_XID_H

#include "access/transam.h"

/* For a normal ID that is not in the future, and that has not been left to wrap around */
static inline FullTransactionId
xid_widen(TransactionId xid)
{
	FullTransactionId next = ReadNextFullTransactionId();
	uint32 age = XidFromFullTransactionId(next) - xid;

	Assert(TransactionIdIsNormal(xid) && age <= PG_INT32_MAX);
	return FullTransactionIdFromU64(U64FromFullTransactionId(next) - age);
}

/* Moves a bound up, if need be, so that it lies beyond an ID. */
static inline void
xid_raise_past(FullTransactionId *bound, FullTransactionId xid)
{
	FullTransactionIdAdvance(&xid);
	if (FullTransactionIdPrecedes(*bound, xid))
		*bound = xid;
}

#endif /* MIGRATOR_REWRITE_XID_H */
