/*
 * walk.c
 *	  Following pending scripts with the model, without running them.
 *
 * This comes before every run, so it must never fail one or hold it up.  It works in a
 * subtransaction that waits for no lock and is rolled back.  A statement that raises an
 * error here counts as one that we cannot read, and the walk goes on after it.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "analysis/hidden.h"
#include "analysis/text.h"
#include "analysis/walk.h"
#include "catalog/tenant_schema.h"
#include "subxact.h"
#include "syntax/parse.h"

/* These decide what a name or a string means, and whether timestamps are rewritten. */
static void
follow_setting(Walk *walk, VariableSetStmt *set)
{
	MemoryContext caller;

	hidden_follow_setting(walk->model, set);
	if (set->name == NULL ||
		(pg_strcasecmp(set->name, "search_path") != 0 &&
		 pg_strcasecmp(set->name, "standard_conforming_strings") != 0 &&
		 pg_strcasecmp(set->name, "timezone") != 0))
		return;
	set->is_local = false;
	ExecSetVariableStmt(set, false);
	caller = MemoryContextSwitchTo(walk->model->memory);
	walk->settings = lappend(walk->settings, copyObjectImpl(set));
	MemoryContextSwitchTo(caller);
}

static void
on_statement(void *arg, Node *node)
{
	Walk *walk = arg;

	if (IsA(node, VariableSetStmt))
		follow_setting(walk, (VariableSetStmt *) node);
	if (walk->inspector->statement != NULL)
		walk->inspector->statement(walk, node);
}

/*
 * Applies the current statement.  The inspector's callbacks get the walk as their "arg".
 */
void
walk_apply(Walk *walk, const Inspector *inspector)
{
	walk->inspector = inspector;
	if (walk->step.node != NULL)
		analysis_apply(
			walk->model, unconstify(Node *, walk->step.node),
			&(Inspector){on_statement, inspector->action, inspector->unreadable, walk});
}

static void
visit_statement(Walk *walk, const Statement *statement)
{
	Span text = statement->text;
	Node *node = NULL;

	walk->step = commits_reach(&walk->commits, statement);
	walk->syntax_error = NULL;
	walk->is_visiting = true;
	if (walk->reads_inserts || !text_is_plain_insert(text))
		node = parse_one(pnstrdup(text.start, text.length), &walk->syntax_error);
	commits_place(&walk->commits, &walk->step, node);
	if (commits_come_before(&walk->step))
		walk->model->locked = NULL;
	walk->visit(walk);
	walk->is_visiting = false;
}

static void
walk_script(Walk *walk)
{
	int nest_level = NewGUCNestLevel();
	Statement statement;
	ListCell *cell;

	/* After an error, the rollback has taken these away. */
	foreach(cell, walk->settings)
		ExecSetVariableStmt(lfirst(cell), false);
	while (script_next(walk->reader, &statement))
	{
		CHECK_FOR_INTERRUPTS();
		MemoryContextReset(walk->scratch);
		if (!statement.is_psql_command)
			visit_statement(walk, &statement);
	}
	AtEOXact_GUC(false, nest_level);
}

static void
start_script(Walk *walk, const Task *task)
{
	MemoryContext caller = MemoryContextSwitchTo(walk->model->memory);

	if (walk->reader != NULL)
		script_close(walk->reader);
	walk->task = task;
	walk->reader = script_open(task->script.text != NULL ? task->script.text : "", false);
	walk->commits = commits_begin(task, true);
	walk->settings = NIL;
	model_next_script(walk->model);
	MemoryContextSwitchTo(caller);
}

/* Carries on from wherever an error stopped it. */
static void
walk_scripts(void *arg)
{
	Walk *walk = arg;

	MemoryContextSwitchTo(walk->scratch);
	set_config_option("lock_timeout", "1", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SET,
					  true, ERROR, false);
	set_config_option("client_min_messages", "error", PGC_USERSET, PGC_S_SESSION,
					  GUC_ACTION_SET, true, ERROR, false);
	tenant_schema_put_first(walk->tenant);

	for (; walk->position < list_length(walk->tasks); walk->position++)
	{
		const Task *task = list_nth(walk->tasks, walk->position);

		if (walk->task != task)
			start_script(walk, task);
		walk_script(walk);
	}
}

/* The model goes with this call, so the callbacks must keep their results elsewhere. */
void
walk_run(Walk *walk)
{
	MemoryContext memory = AllocSetContextCreate(CurrentMemoryContext, "migrator walk",
												 ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(memory);

	walk->scratch =
		AllocSetContextCreate(memory, "migrator walk statement", ALLOCSET_DEFAULT_SIZES);
	walk->model = model_create(walk->assumes_rows);
	for (;;)
	{
		Subxact subxact = subxact_begin();
		ErrorData *error = subxact_catch(walk_scripts, walk);

		subxact_rollback(subxact);
		if (error != NULL && error->sqlerrcode == ERRCODE_QUERY_CANCELED)
			ReThrowError(error);

		/* An error that was no statement's would only come again. */
		if (error == NULL || !walk->is_visiting)
			break;
		walk->is_visiting = false;
		if (walk->fail != NULL)
			walk->fail(walk, error->message);
	}
	walk->saw_rows = walk->model->saw_rows;
	walk->saw_empty = walk->model->saw_empty;
	walk->model = NULL;
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(memory);
}
