/*
 * statement.h
 *	  The one analysis of a statement.
 */
#ifndef MIGRATOR_ANALYSIS_STATEMENT_H
#define MIGRATOR_ANALYSIS_STATEMENT_H

#include "analysis/action.h"
#include "analysis/block.h"
#include "analysis/touches.h"

/* Is shown a statement as it is applied to the model.  Any callback may be NULL. */
typedef struct Inspector
{
	/* The statement, and each one inside it if it is a DO block, before its actions */
	void (*statement)(void *arg, Node *node);

	/* With the model as it is just before that action */
	void (*action)(void *arg, Action *action);

	/* A stretch of a DO block that is not SQL which we can read */
	void (*unreadable)(void *arg, BlockPiece piece);
	void *arg;
} Inspector;

extern StatementAnalysis *analysis_read(Model *model, const TokenList *tokens,
										Node *node);
extern void analysis_apply(Model *model, Node *node, const Inspector *inspector);

#endif /* MIGRATOR_ANALYSIS_STATEMENT_H */
