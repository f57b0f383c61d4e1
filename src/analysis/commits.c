/*
 * commits.c
 *	  Where deploy() would commit within a script, and so let go of its locks.
 */
#include "postgres.h"

#include "analysis/commits.h"

/* Outside the script's own BEGIN and COMMIT, that is */
bool
commits_each_statement(const Task *task)
{
	return task->script.transactional == TRANSACTIONAL_NO ||
		   (task->script.transactional != TRANSACTIONAL_YES &&
			task->analysis.non_transactional != NIL);
}

/* Keeps *in_block up to date, and says whether the earlier locks are gone. */
bool
commits_follow(const TransactionStmt *control, const Task *task, bool *in_block)
{
	bool was_alone = commits_each_statement(task) && !*in_block;

	if (control->kind == TRANS_STMT_COMMIT)
	{
		*in_block = control->chain;
		return task->script.transactional != TRANSACTIONAL_YES;
	}
	*in_block |= control->kind == TRANS_STMT_BEGIN || control->kind == TRANS_STMT_START;
	return was_alone;
}
