/*
 * walk.h
 *	  Following pending scripts with the model, without running them.
 */
#ifndef MIGRATOR_WALK_H
#define MIGRATOR_WALK_H

#include "analysis/commits.h"
#include "analysis/statement.h"

typedef struct Walk
{
	/* Set by the caller */
	List *tasks;
	const char *tenant;
	bool assumes_rows;
	bool reads_inserts; /* even those that can have no query in them */

	/*
	 * Called for each statement, in memory that lasts for that one.  It is to call
	 * walk_apply(), or else to bring the model up to date itself.
	 */
	void (*visit)(struct Walk *walk);

	/* Or NULL.  Is told of an error that a statement has raised. */
	void (*fail)(struct Walk *walk, const char *message);
	void *arg;

	/* For those callbacks to read */
	Model *model;
	const Task *task;
	int position; /* of that among the tasks */
	Step step;
	const char *syntax_error; /* of the step's statement, or NULL */

	/* For the caller to read afterwards, as in the model */
	bool saw_rows;
	bool saw_empty;

	/* Private to walk.c */
	MemoryContext scratch;
	ScriptReader *reader;
	Commits commits;
	List *settings; /* of VariableSetStmt *: those of the script that we follow */
	const Inspector *inspector;
	bool is_visiting;
} Walk;

extern void walk_run(Walk *walk);
extern void walk_apply(Walk *walk, const Inspector *inspector);

#endif /* MIGRATOR_WALK_H */
