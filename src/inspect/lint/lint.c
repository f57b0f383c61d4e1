/*
 * lint.c
 *	  Holding pending statements against the rules, without running them.
 *
 * This comes before every run, so it must never fail one or hold it up.  It
 * works in a subtransaction that waits for no lock and is rolled back.  A
 * statement that raises an error here is passed over, for the run to report.
 *
 * Nobody has vouched for the SQL that lint() reads, so nothing under lint/ may
 * evaluate or plan an expression, even one from the catalog.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "catalog/definitions.h"
#include "catalog/history.h"
#include "catalog/state.h"
#include "catalog/tenants.h"
#include "inspect/commits.h"
#include "inspect/lint/block.h"
#include "inspect/lint/effect.h"
#include "inspect/lint/lint.h"
#include "inspect/lint/waiver.h"
#include "run/classify.h"
#include "run/place.h"
#include "run/schema.h"
#include "run/subxact.h"
#include "run/survey.h"

/* The progress through one script */
typedef struct Reading
{
	const Task *task;
	int next; /* in its survey's list */
	bool in_block;
	List *settings; /* of VariableSetStmt *, that bear on the rules */
	Waivers waivers;
} Reading;

typedef struct Linter
{
	List *tasks;
	const char *tenant;
	MemoryContext results;
	MemoryContext scratch; /* for one statement */
	Model *model;
	int position;
	Reading reading;
	List *findings;
} Linter;

static void
report(Linter *linter, const Statement *statement, const Rule *rule, const char *message)
{
	Reading *reading = &linter->reading;
	MemoryContext caller = MemoryContextSwitchTo(linter->model->memory);

	if (!waiver_allows(&reading->waivers, statement->number, rule->name))
	{
		Finding *finding;

		MemoryContextSwitchTo(linter->results);
		finding = palloc(sizeof(Finding));
		*finding =
			(Finding){reading->task, linter->tenant, place_line(reading->task, statement),
					  rule, pstrdup(message)};
		linter->findings = lappend(linter->findings, finding);
	}
	MemoryContextSwitchTo(caller);
}

static void
check_action(Linter *linter, const Statement *statement, const Action *action)
{
	const ModelRelation *relation = action->relation;

	if (!relation->populated)
		return;
	if (action->lock >= ShareLock && linter->model->locked == NULL)
		linter->model->locked = relation->table != NULL ? relation->table : relation;
	for (const Rule *rule = rules_table; rule->name != NULL; rule++)
	{
		const char *message = rule->check(action);

		if (message != NULL)
			report(linter, statement, rule, message);
	}
}

static void
check_node(Linter *linter, const Statement *statement, const Node *node)
{
	ListCell *cell;

	foreach(cell, action_list(linter->model, node))
	{
		check_action(linter, statement, lfirst(cell));
		effect_of_action(lfirst(cell));
	}
	effect_of_statement(linter->model, node);
}

/* The path decides what a name means, and the zone whether timestamps are rewritten. */
static void
follow_setting(Linter *linter, VariableSetStmt *set)
{
	MemoryContext caller;

	if (set->name == NULL || (pg_strcasecmp(set->name, "search_path") != 0 &&
							  pg_strcasecmp(set->name, "timezone") != 0))
		return;
	set->is_local = false;
	ExecSetVariableStmt(set, false);
	caller = MemoryContextSwitchTo(linter->model->memory);
	linter->reading.settings = lappend(linter->reading.settings, copyObjectImpl(set));
	MemoryContextSwitchTo(caller);
}

/* A change of rows matters only under a lock, so a script of them is not parsed. */
static bool
is_worth_parsing(const Model *model, const Statement *statement)
{
	return classify_needs_parse(statement) ||
		   (model->locked != NULL && !script_starts_with(statement->text, "select"));
}

static void
check_statement(Linter *linter, const Statement *statement)
{
	Reading *reading = &linter->reading;
	Model *model = linter->model;
	Node *node;
	ListCell *cell;

	if (commits_each_statement(reading->task) && !reading->in_block)
		model->locked = NULL;
	node = is_worth_parsing(model, statement) ? survey_try_parse(statement) : NULL;
	if (node == NULL)
		return;

	if (IsA(node, TransactionStmt) &&
		commits_follow((TransactionStmt *) node, reading->task, &reading->in_block))
		model->locked = NULL;
	if (IsA(node, VariableSetStmt))
		follow_setting(linter, (VariableSetStmt *) node);
	foreach(cell,
			IsA(node, DoStmt) ? block_statements((DoStmt *) node) : list_make1(node))
		check_node(linter, statement, lfirst(cell));
}

static void
check_script(Linter *linter)
{
	Reading *reading = &linter->reading;
	List *statements = reading->task->survey.notable;
	int nest_level = NewGUCNestLevel();
	ListCell *cell;

	/* After an error, the rollback has taken these away. */
	foreach(cell, reading->settings)
		ExecSetVariableStmt(lfirst(cell), false);
	while (reading->next < list_length(statements))
	{
		CHECK_FOR_INTERRUPTS();
		MemoryContextReset(linter->scratch);
		check_statement(linter, list_nth(statements, reading->next++));
	}
	AtEOXact_GUC(false, nest_level);
}

/* Carries on from wherever an error stopped it. */
static void
check_scripts(void *arg)
{
	Linter *linter = arg;

	MemoryContextSwitchTo(linter->scratch);
	set_config_option("lock_timeout", "1", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SET,
					  true, ERROR, false);
	set_config_option("client_min_messages", "error", PGC_USERSET, PGC_S_SESSION,
					  GUC_ACTION_SET, true, ERROR, false);
	schema_put_first(linter->tenant);

	for (; linter->position < list_length(linter->tasks); linter->position++)
	{
		const Task *task = list_nth(linter->tasks, linter->position);

		if (linter->reading.task != task)
		{
			if (linter->reading.waivers.reader != NULL)
				script_close(linter->reading.waivers.reader);
			linter->reading = (Reading){.task = task, .waivers.text = task->script.text};
			model_next_script(linter->model);
		}
		check_script(linter);
	}
}

List *
lint_tasks(List *tasks, const char *tenant)
{
	Linter linter = {.tasks = tasks, .tenant = tenant, .results = CurrentMemoryContext};
	MemoryContext memory = AllocSetContextCreate(CurrentMemoryContext, "migrator lint",
												 ALLOCSET_DEFAULT_SIZES);
	bool goes_on = true;

	MemoryContextSwitchTo(memory);
	linter.scratch =
		AllocSetContextCreate(memory, "migrator lint statement", ALLOCSET_DEFAULT_SIZES);
	linter.model = model_create();
	while (goes_on)
	{
		Subxact subxact = subxact_begin();
		Reading before = linter.reading;
		ErrorData *error = subxact_catch(check_scripts, &linter);

		subxact_rollback(subxact);
		if (error != NULL && error->sqlerrcode == ERRCODE_QUERY_CANCELED)
			ReThrowError(error);

		/* An error that was no statement's would only come again. */
		goes_on = error != NULL && (linter.reading.task != before.task ||
									linter.reading.next != before.next);
	}
	MemoryContextSwitchTo(linter.results);
	MemoryContextDelete(memory);
	return linter.findings;
}

/* Unlike preflight_task(), this asks for no approval: it is how one decides on that. */
static Task *
fetch_task(const Migration *migration, const char *tenant)
{
	const Stored *stored = definitions_fetch(&migration->id, true);
	Task *task = palloc(sizeof(Task));

	/* We hold no lock, so it may have been unregistered since the plan was made. */
	if (stored == NULL)
		return NULL;
	*task = (Task){.migration = migration,
				   .direction = DIRECTION_UP,
				   .script = stored->definition.up};
	survey_task(task, tenant);
	return task;
}

/* "fetched" is by migration, so that each is read once however many tenants need it. */
static List *
lint_steps(List *steps, const char *tenant, Task **fetched)
{
	List *tasks = NIL;
	ListCell *cell;

	foreach(cell, steps)
	{
		const Migration *migration = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (fetched[migration->index] == NULL)
			fetched[migration->index] = fetch_task(migration, tenant);
		if (fetched[migration->index] != NULL)
			tasks = lappend(tasks, fetched[migration->index]);
	}
	return lint_tasks(tasks, tenant);
}

static List *
lint_tenants(const Graph *graph, const Namespace *ns, Task **fetched)
{
	Request latest = {.goal = GOAL_LATEST, .ns = ns->name, .for_tenant = true};
	List *findings = NIL;
	ListCell *cell;

	foreach(cell, tenants_read_schemas(ns->name))
	{
		state_load_tenant(graph, ns, lfirst(cell));
		findings = list_concat(
			findings, lint_steps(plan_make(graph, &latest).steps, lfirst(cell), fetched));
	}
	return findings;
}

/*
 * What a run would find now; for a template, what each of its tenants' would.
 * With no namespace, the database comes first and then every template.
 */
List *
lint_pending(const Request *request)
{
	const Graph *graph = state_load(NULL);
	const Namespace *ns =
		request->ns != NULL ? graph_require_namespace(graph, request->ns) : NULL;
	Task **fetched = palloc0(list_length(graph->migrations) * sizeof(Task *));
	List *findings;
	List *steps;
	ListCell *cell;

	if (ns != NULL && ns->is_template)
		return lint_tenants(graph, ns, fetched);
	steps = plan_make(graph, request).steps;
	findings = lint_steps(steps, NO_TENANT, fetched);

	/* By the time of a rollout, these will have been applied. */
	foreach(cell, steps)
		((Migration *) lfirst(cell))->state = (MigrationState){.order = 1};
	foreach(cell, ns == NULL ? graph->namespaces : NIL)
	{
		if (((Namespace *) lfirst(cell))->is_template)
			findings = list_concat(findings, lint_tenants(graph, lfirst(cell), fetched));
	}
	return findings;
}
