/*
 * batch.h
 *	  Whether an UPDATE or DELETE can run over ranges of its table's key.
 */
#ifndef MIGRATOR_BATCH_H
#define MIGRATOR_BATCH_H

#include "catalog/form.h"
#include "lint/model.h"
#include "online/outline.h"
#include "online/phrase.h"

typedef struct Batch
{
	Model *model;
	const Phrase *phrase;
	Node *node;
	int size; /* in rows; not above 0 if the comment is malformed */
	bool is_due; /* it is about to run, rather than foreseen */
	const Outline *outline;
	int number; /* of the statement in that */
	const char *refusal; /* these two are set if it has no part */
	const char *hint;
} Batch;

extern Part *batch_part(Batch *batch);

#endif /* MIGRATOR_BATCH_H */
