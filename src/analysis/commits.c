/*
 * commits.c
 *	  The steps of a script, and where it commits between them.
 *
 * This is the one answer to where a script commits.  The executor steps it as it runs.
 * Lint, the online planner, rehearsal and the export step it to predict that.
 *
 * A script runs in one of three ways.  Mostly it stays within one transaction, which
 * absorbs its own BEGIN and COMMIT.  Where each migration commits, its COMMIT can be
 * real. If it also has a statement that refuses a transaction, or is marked so, then as
 * under psql each statement outside BEGIN and COMMIT commits by itself.
 *
 * A commit is put off until another statement follows.  The last statement so always
 * shares its transaction with the history row.
 *
 * A step is made in two calls.  commits_reach() says whether a commit comes before it,
 * and needs no parse tree, since the executor must commit before it parses.
 * commits_place() then says how the statement runs.
 */
#include "postgres.h"

#include "access/xact.h"

#include "analysis/commits.h"
#include "analysis/modes.h"

/* "may_commit" is whether the run commits each migration. */
Commits
commits_begin(const Task *task, bool may_commit)
{
	Commits commits = {task, .modes_are_open = true, .isolation = XACT_READ_COMMITTED};

	commits.may_commit = may_commit && task->script.transactional != TRANSACTIONAL_YES;
	commits.autocommit =
		commits.may_commit && (task->script.transactional == TRANSACTIONAL_NO ||
							   task->analysis.non_transactional != NIL);
	return commits;
}

/* Whether this is a BEGIN whose modes come too late for the statements before it */
static bool
needs_new_transaction(const Commits *commits, const Statement *statement)
{
	ListCell *cell;

	if (!commits->may_commit || commits->in_block)
		return false;
	foreach(cell, commits->task->analysis.blocks)
	{
		const BlockModes *block = lfirst(cell);

		if (block->begin == statement->number &&
			(commits->is_blind ||
			 (!commits->modes_are_open && block->required != MODES_ANY &&
			  block->required != commits->isolation)))
			return true;
	}
	return false;
}

Step
commits_reach(Commits *commits, const Statement *statement)
{
	Step step = {*statement, START_JOINS};

	if (commits->is_due || needs_new_transaction(commits, statement))
		step.start = commits->may_commit ? START_COMMITS : START_ABSORBS;
	commits->is_due = false;
	if (step.start == START_COMMITS)
	{
		commits->modes_are_open = true;
		commits->isolation = XACT_READ_COMMITTED;
	}
	return step;
}

/* ROLLBACK and the two-phase commands are refused before a script starts. */
StepKind
commits_kind_of_control(const TransactionStmt *control)
{
	if (control->kind == TRANS_STMT_BEGIN || control->kind == TRANS_STMT_START)
		return STEP_BEGIN;
	return control->kind == TRANS_STMT_COMMIT ? STEP_COMMIT : STEP_SAVEPOINT;
}

/* For a statement that an earlier run has done, and has committed after */
void
commits_pass_over(Commits *commits, const Node *node)
{
	const TransactionStmt *control = (const TransactionStmt *) node;

	if (node == NULL || !IsA(node, TransactionStmt))
		return;
	if (commits_kind_of_control(control) == STEP_COMMIT)
		commits->in_block = control->chain;
	else
		commits->in_block |= commits_kind_of_control(control) == STEP_BEGIN;
}

static void
place_statement(Commits *commits, Step *step)
{
	bool is_free = commits->may_commit && !commits->in_block;
	const Node *node = step->node;

	/* Beforehand this cannot be told, if the script itself makes a table partitioned. */
	commits->autocommit |= is_free && step->class == CLASS_ALONE;

	/* Without the catalog, a statement that might refuse a transaction is taken to. */
	if (is_free &&
		((commits->autocommit && step->class != CLASS_ORDINARY) ||
		 (commits->is_blind && node != NULL && classify_consults_catalog(node))))
		step->kind = STEP_ALONE;

	/* A leading SET TRANSACTION is meant for the statement after it. */
	commits->is_due =
		step->kind == STEP_ALONE || (is_free && commits->autocommit &&
									 (node == NULL || !modes_sets_transaction(node)));
	commits->modes_are_open &= node != NULL && IsA(node, VariableSetStmt);
}

/* The node may be NULL for an ordinary statement. */
void
commits_place(Commits *commits, Step *step, const Node *node)
{
	Assert(!commits->is_due);
	step->node = node;
	step->class = node != NULL ? classify_statement(node) : CLASS_ORDINARY;
	step->kind = STEP_STATEMENT;
	if (step->class == CLASS_CONTROL)
	{
		step->kind = commits_kind_of_control((const TransactionStmt *) node);
		commits_pass_over(commits, node);
		commits->is_due = step->kind == STEP_COMMIT;
	}
	else
		place_statement(commits, step);
	step->in_block = commits->in_block && step->kind != STEP_COMMIT;
	if (node != NULL && modes_required(node) >= 0)
		commits->isolation = modes_required(node);
	Assert(commits->may_commit || step->kind != STEP_ALONE);
}

/*
 * For a step that has been placed.  What the parts achieve is not left to depend on the
 * statements after them, so a commit follows.
 */
void
commits_replace(Commits *commits, Step *step, OnlineForm *form)
{
	step->kind = STEP_ONLINE;
	step->form = form;
	commits->is_due = true;
}

/* Both calls in one, for a prediction */
Step
commits_next(Commits *commits, const Statement *statement, const Node *node)
{
	Step step = commits_reach(commits, statement);

	commits_place(commits, &step, node);
	return step;
}

/* Whether the locks of all earlier steps are gone when this one runs */
bool
commits_come_before(const Step *step)
{
	return step->start == START_COMMITS || step->kind == STEP_ALONE;
}
