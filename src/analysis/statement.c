/*
 * statement.c
 *	  The one analysis of a statement.
 *
 * It has two halves.  analysis_read() says what the statement as a whole reads, writes
 * and leaves half done.  analysis_apply() takes it apart into one action for each
 * relation, and brings the model up to date with each in turn.  They are apart because an
 * action must be judged by the model as the earlier actions of its own statement have
 * left it.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"

#include "analysis/effect.h"
#include "analysis/intermediate.h"
#include "analysis/statement.h"
#include "syntax/parse.h"

/* Must come before the statement is applied. */
StatementAnalysis *
analysis_read(Model *model, const TokenList *tokens, Node *node)
{
	StatementAnalysis *analysis = palloc(sizeof(StatementAnalysis));

	*analysis = (StatementAnalysis){tokens, node, reach_of(model, node)};
	analysis->states = intermediate_opens(model, node);
	touches_read(model, analysis);
	return analysis;
}

/* Messages name one locked relation, and a table says more than a view does. */
static void
note_lock(Model *model, const Action *action)
{
	const ModelRelation *relation = action->relation;

	if (action->lock >= ShareLock &&
		(model->locked == NULL || model->locked->kind == RELKIND_VIEW ||
		 model->locked->kind == RELKIND_MATVIEW) &&
		(relation->populated || OidIsValid(relation->relid)) &&
		relation->persistence != RELPERSISTENCE_TEMP)
		model->locked = relation->table != NULL ? relation->table : relation;
}

/* NOLINTBEGIN(misc-no-recursion): the stack depth is checked */
static void
apply_block(Model *model, const DoStmt *block, const Inspector *inspector)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, block_pieces(block))
	{
		BlockPiece piece = *(const BlockPiece *) lfirst(cell);
		const char *fault = NULL;
		Node *node = piece.kind == PIECE_SQL ? parse_one(piece.text, &fault) : NULL;

		if (fault != NULL)
			piece = (BlockPiece){PIECE_BAD_SYNTAX, fault};
		if (piece.kind != PIECE_SQL && inspector->unreadable != NULL)
			inspector->unreadable(inspector->arg, piece);
		if (node != NULL && IsA(node, TransactionStmt) &&
			((TransactionStmt *) node)->kind == TRANS_STMT_COMMIT)
			model->locked = NULL;
		if (node != NULL)
			analysis_apply(model, node, inspector);
	}
}

void
analysis_apply(Model *model, Node *node, const Inspector *inspector)
{
	ListCell *cell;

	if (inspector->statement != NULL)
		inspector->statement(inspector->arg, node);
	if (IsA(node, DoStmt))
		apply_block(model, (const DoStmt *) node, inspector);
	foreach(cell, action_list(model, node))
	{
		note_lock(model, lfirst(cell));
		if (inspector->action != NULL)
			inspector->action(inspector->arg, lfirst(cell));
		effect_of_action(lfirst(cell));
	}
	effect_of_statement(model, node);
}
/* NOLINTEND(misc-no-recursion) */
