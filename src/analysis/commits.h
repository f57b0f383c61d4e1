/*
 * commits.h
 *	  Where deploy() would commit within a script, and so let go of its locks.
 */
#ifndef MIGRATOR_COMMITS_H
#define MIGRATOR_COMMITS_H

#include "run/run_state.h"

extern bool commits_each_statement(const Task *task);
extern bool commits_follow(const TransactionStmt *control, const Task *task,
						   bool *in_block);

#endif /* MIGRATOR_COMMITS_H */
