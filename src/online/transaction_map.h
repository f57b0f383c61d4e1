/*
 * transaction_map.h
 *	  What must be known of a script's later statements before an earlier one runs.
 */
#ifndef MIGRATOR_TRANSACTION_MAP_H
#define MIGRATOR_TRANSACTION_MAP_H

#include "utils/hsearch.h"

#include "analysis/task.h"

#define BATCH_IS_MALFORMED (-1)

typedef struct MapEntry
{
	Statement statement;
	int last; /* the number of the last statement before its transaction's COMMIT */
	int batches; /* how many statements before it are batched */
	int batch; /* its own number of rows to a range, or 0 */
	int next_candidate; /* the first from it on that may have parts, or INT_MAX */
	bool is_candidate; /* it may have an online form */
	bool starts_transaction;
	bool in_block; /* it is between a BEGIN and a COMMIT that must be kept whole */
} MapEntry;

typedef struct TransactionMap
{
	const Task *task;
	MapEntry *entries; /* by statement number */
	HTAB *closers;
} TransactionMap;

extern bool transaction_map_online;
extern bool transaction_map_splits_blocks;

extern bool transaction_map_is_needed(const Task *task);
extern TransactionMap *transaction_map_read(const Task *task);
extern bool transaction_map_has_parts_ahead(const TransactionMap *map, int number);
extern int transaction_map_closer(const TransactionMap *map, int number, const char *key);

#endif /* MIGRATOR_TRANSACTION_MAP_H */
