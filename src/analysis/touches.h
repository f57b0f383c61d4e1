/*
 * touches.h
 *	  What one statement changes that a job could depend on.
 */
#ifndef MIGRATOR_TOUCHES_H
#define MIGRATOR_TOUCHES_H

#include "analysis/reach.h"
#include "syntax/tokens.h"

typedef enum TouchKind
{
	TOUCH_ADDS = 1 << 0, /* a column that could be added earlier */
	TOUCH_CHANGES = 1 << 1,
	TOUCH_KEYS = 1 << 2, /* makes or drops a unique index on it */
	TOUCH_INSERTS = 1 << 3,
	TOUCH_UPDATES = 1 << 4,
	TOUCH_DELETES = 1 << 5,
	TOUCH_REFERENCES = 1 << 6, /* changes the triggers or rights of its foreign keys */
	TOUCH_NULLS = 1 << 7, /* goes by whether it is NOT NULL */
	TOUCH_HIDES = 1 << 8, /* changes which rows the proof of a foreign key sees */
	TOUCH_PARTITIONS = 1 << 9, /* attaches or detaches one */
	TOUCH_NAMES = 1 << 10 /* has the server choose a name for an index or constraint */
} TouchKind;

typedef struct Touch
{
	TouchKind kind;
	const ModelRelation *table;
	const char *column; /* NULL for all */
	const ModelRelation *cascades_from; /* as in a Write */
} Touch;

/* What one statement does as a whole.  analysis_read() makes one. */
typedef struct StatementAnalysis
{
	const TokenList *tokens;
	Node *node;
	Reach reach;
	List *states; /* of IntermediateState *: what it leaves for later statements to end */
	List *touches; /* of Touch * */
	List *derivations; /* likewise, but these do not bear on its own jobs */
	bool is_barrier; /* no rule says what it leaves alone */
	bool changes_meanings; /* an expression may mean something else after it */
	List *defined; /* the names of the types, functions and sequences that it makes */
	bool reads_columns; /* it takes over a table's list of columns */
	bool frees_names;
	bool hides_drops; /* it may drop more than the model knows */
} StatementAnalysis;

extern void touches_read(Model *model, StatementAnalysis *analysis);
extern List *touches_add(List *touches, TouchKind kind, const ModelRelation *table,
						 const char *column);

#endif /* MIGRATOR_TOUCHES_H */
