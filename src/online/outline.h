/*
 * outline.h
 *	  What must be known of a script's later statements before an earlier one runs.
 */
#ifndef MIGRATOR_OUTLINE_H
#define MIGRATOR_OUTLINE_H

#include "utils/hsearch.h"

#include "run/run_state.h"

#define BATCH_IS_MALFORMED (-1)

typedef struct Entry
{
	Statement statement;
	int last; /* the number of the last statement before its transaction's COMMIT */
	int batches; /* how many statements before it are batched */
	int batch; /* its own number of rows to a range, or 0 */
	int next_candidate; /* the first from it on that may have parts, or INT_MAX */
	bool is_candidate; /* it may have an online form */
	bool starts_transaction;
	bool in_block; /* it is between a BEGIN and a COMMIT that must be kept whole */
} Entry;

typedef struct Outline
{
	const Task *task;
	Entry *entries; /* by statement number */
	HTAB *closers;
} Outline;

extern bool outline_online;
extern bool outline_splits_blocks;

extern bool outline_is_needed(const Task *task);
extern Outline *outline_read(const Task *task);
extern bool outline_has_parts_ahead(const Outline *outline, int number);
extern int outline_closer(const Outline *outline, int number, const char *key);

#endif /* MIGRATOR_OUTLINE_H */
