/*
 * chains.h
 *	  Sorting changes into the history of each row.
 */
#ifndef MIGRATOR_REWRITE_CHAINS_H
#define MIGRATOR_REWRITE_CHAINS_H

#include "nodes/pg_list.h"

#include "rewrite/changes.h"

/* A change, and the one that removed the version which it added */
typedef struct Link
{
	Change change;
	struct Link *next;
} Link;

typedef struct Chains
{
	/* Set by the caller */
	bool keeps_history; /* cleared if the changes do not fit in memory */
	TransactionId horizon; /* every snapshot sees the transactions before it */
	FullTransactionId *barrier; /* raised when a version is left out */

	/* Set by chains_read() */
	List *heads; /* of Link *, in the order of the ctids that they start from */
	int64 changes; /* in all calls */
	bool is_split; /* whether a row's changes may be spread over several calls */
} Chains;

extern bool chains_read(Chains *chains, ChangeReader *reader);
extern void chains_skip_version(const Chains *chains, Link *link);

#endif /* MIGRATOR_REWRITE_CHAINS_H */
