/*
 * commits.h
 *	  The steps of a script, and where it commits between them.
 */
#ifndef MIGRATOR_COMMITS_H
#define MIGRATOR_COMMITS_H

#include "analysis/classify.h"
#include "analysis/task.h"
#include "catalog/form.h"

/* What happens just before a step */
typedef enum StepStart
{
	START_JOINS, /* nothing */
	START_COMMITS,
	START_ABSORBS /* the script has asked for a commit, but must stay in one transaction
				   */
} StepStart;

typedef enum StepKind
{
	STEP_STATEMENT, /* runs in the open transaction */
	STEP_ALONE, /* runs in none, so what came before it commits first */
	STEP_BEGIN,
	STEP_COMMIT, /* takes effect at the start of the next step */
	STEP_SAVEPOINT, /* or any other command about one */
	STEP_ONLINE /* the parts of a form run in the place of one statement or several */
} StepKind;

/*
 * This is plain data: the executor runs it, "plan --sql" shows it and "script" prints it.
 */
typedef struct Step
{
	Statement statement;
	StepStart start;

	/* Once it has been placed */
	StepKind kind;
	const Node *node; /* NULL if it was not parsed, or does not parse */
	StatementClass class;
	bool in_block; /* it is a BEGIN, or comes after one and before its COMMIT */
	OnlineForm *form;
} Step;

/* The way through one script */
typedef struct Commits
{
	const Task *task;
	bool may_commit;
	bool is_blind; /* nothing is known of the server that will run it */
	bool autocommit; /* each statement outside a block commits by itself */
	bool in_block;
	bool is_due; /* a commit comes before the next step */

	/* These are predicted.  The executor puts in what the server says. */
	bool modes_are_open;
	int isolation;
} Commits;

extern Commits commits_begin(const Task *task, bool may_commit);
extern Step commits_reach(Commits *commits, const Statement *statement);
extern void commits_place(Commits *commits, Step *step, const Node *node);
extern void commits_replace(Commits *commits, Step *step, OnlineForm *form);
extern Step commits_next(Commits *commits, const Statement *statement, const Node *node);
extern void commits_pass_over(Commits *commits, const Node *node);
extern bool commits_come_before(const Step *step);
extern StepKind commits_kind_of_control(const TransactionStmt *control);

#endif /* MIGRATOR_COMMITS_H */
