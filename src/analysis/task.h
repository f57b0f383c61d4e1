/*
 * task.h
 *	  One script that is to run, and what is known of it beforehand.
 */
#ifndef MIGRATOR_ANALYSIS_TASK_H
#define MIGRATOR_ANALYSIS_TASK_H

#include "nodes/parsenodes.h"

#include "source/definition.h"
#include "syntax/script.h"

/* A statement that refuses a transaction */
typedef struct NonTransactionalStatement
{
	Statement statement;
	RangeVar *target; /* if it says CONCURRENTLY */
} NonTransactionalStatement;

/* A BEGIN whose block asks for a mode that must be set before any query */
typedef struct BlockModes
{
	int begin; /* that statement's number */
	int required; /* as from modes_required() */
} BlockModes;

/* What can be told of a script without running it */
typedef struct ScriptAnalysis
{
	int statements;
	bool standard_strings; /* standard_conforming_strings as it starts */
	bool commits_midway;
	bool sets_transaction;
	bool consults_catalog;
	List *blocks; /* of BlockModes * */
	List *non_transactional; /* of NonTransactionalStatement * */
	List *notable; /* of Statement *: all but the INSERTs */
	List *created; /* the names that it gives to tables and indexes */
} ScriptAnalysis;

/* One step of a plan, with its SQL */
typedef struct Task
{
	const Migration *migration;
	Direction direction;
	Script script; /* its text is NULL if there is only a record to remove */
	const char *condition;
	ScriptAnalysis analysis;
	bool omitted; /* by migrator.omit_tags; it then has no script */
	bool skipped; /* it is omitted, or the condition was false */
} Task;

#endif /* MIGRATOR_ANALYSIS_TASK_H */
