/*
 * intermediate.h
 *	  States within a script's transaction that nobody was meant to see.
 */
#ifndef MIGRATOR_INTERMEDIATE_H
#define MIGRATOR_INTERMEDIATE_H

#include "analysis/model.h"

/* The key that any change of rows opens and closes */
#define INTERMEDIATE_ROWS "rows"

/* An unknown statement opens this, and whatever closes any key closes it. */
#define INTERMEDIATE_UNKNOWN "unknown"

/* An unknown statement closes this, which stands for every key. */
#define INTERMEDIATE_ANY "any"

/* A state that a statement brings about, and that a later one may put an end to */
typedef struct IntermediateState
{
	const char *key; /* NULL if only the transaction's end does */
	const char *fallback; /* the key to look for if nothing closes that one, or NULL */
	const char *harm; /* of a commit, as in "a commit would ..." */
	const char
		*copy; /* if closing it loses the source of values, the table they went to */
	const char *if_replaced; /* NULL, or a key without whose replacement it is harmless */
} IntermediateState;

extern List *intermediate_opens(Model *model, Node *statement);
extern List *intermediate_closes(Node *statement);
extern char *intermediate_key_of_proof(const char *table);
extern char *intermediate_key_of_name(const char *name);
extern char *intermediate_key_of_kind(const char *table, char constraint_kind);

#endif /* MIGRATOR_INTERMEDIATE_H */
