/*
 * changes.h
 *	  The log of the rows that are written while a table is copied.
 */
#ifndef MIGRATOR_REWRITE_CHANGES_H
#define MIGRATOR_REWRITE_CHANGES_H

#include "access/transam.h"
#include "executor/tuptable.h"
#include "nodes/bitmapset.h"
#include "utils/snapshot.h"

/* A ctid is used again once its row is pruned, but never by the same transaction. */
typedef struct RowVersion
{
	ItemPointerData ctid; /* invalid if there is no such version */
	TransactionId xmin;
} RowVersion;

/* One INSERT, UPDATE or DELETE of one row */
typedef struct Change
{
	RowVersion removed;
	RowVersion added;
	TransactionId writer; /* FrozenTransactionId if a vacuum has frozen the entry */
	Bitmapset *columns; /* of an update: the numbers of those whose bytes differ */
} Change;

/* How much of the log a reader may skip.  All zeros is the start. */
typedef struct LogPosition
{
	BlockNumber first_block; /* no entry below it is left, or can still come */
	BlockNumber next_block; /* the same will hold for this one... */
	FullTransactionId next_xid; /* ...when all transactions before this have ended */
} LogPosition;

typedef struct ChangeReader ChangeReader;

extern RowVersion changes_version_of(TupleTableSlot *row);
extern TupleDesc changes_columns(void);
extern void changes_start(Oid table, Oid log);

extern ChangeReader *changes_open(Oid log, Snapshot snapshot, LogPosition *position);
extern bool changes_take(ChangeReader *reader, Change *change);
extern void changes_close(ChangeReader *reader);
extern bool changes_are_left(Oid log, LogPosition position);

#endif /* MIGRATOR_REWRITE_CHANGES_H */
