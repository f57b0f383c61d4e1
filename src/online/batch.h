/*
 * batch.h
 *	  Whether an UPDATE or DELETE can run over ranges of its table's key.
 */
#ifndef MIGRATOR_BATCH_H
#define MIGRATOR_BATCH_H

#include "analysis/model.h"
#include "catalog/form.h"
#include "online/table_facts.h"
#include "online/transaction_map.h"
#include "syntax/tokens.h"

typedef struct Batch
{
	Model *model;
	const TokenList *tokens;
	Node *node;
	int size; /* in rows; not above 0 if the comment is malformed */
	bool is_due; /* it is about to run, rather than foreseen */
	const TransactionMap *map;
	int number; /* of the statement in that */
	const TableFacts *tables;
	const char *refusal; /* these two are set if it has no part */
	const char *hint;
} Batch;

extern Part *batch_part(Batch *batch);

#endif /* MIGRATOR_BATCH_H */
