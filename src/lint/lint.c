/*
 * lint.c
 *	  Holding pending statements against the rules, without running them.
 *
 * This comes before every run, so it must never fail one or hold it up.  It
 * works in a subtransaction that waits for no lock and is rolled back.  A
 * statement that raises an error here counts as one that we cannot read.
 *
 * Nobody has vouched for the SQL that lint() reads, so nothing under lint/ may
 * evaluate or plan an expression, even one from the catalog.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "analysis/block.h"
#include "analysis/commits.h"
#include "analysis/effect.h"
#include "analysis/location.h"
#include "analysis/scan.h"
#include "analysis/script_analysis.h"
#include "analysis/text.h"
#include "analysis/waiver.h"
#include "catalog/definitions.h"
#include "catalog/history.h"
#include "catalog/state.h"
#include "catalog/tenant_schema.h"
#include "catalog/tenants.h"
#include "lint/hidden.h"
#include "lint/lint.h"
#include "plan/tags.h"
#include "subxact.h"

/* The progress through one script */
typedef struct Reading
{
	const Task *task;
	ScriptReader *reader;
	Statement statement; /* the latest that was read */
	bool is_checking; /* that statement */
	bool is_handled; /* it will run in a form that does not block */
	bool is_postponed; /* and take its locks later */
	bool in_block;
	List *settings; /* of VariableSetStmt *, that bear on the rules */
	Waivers waivers;
} Reading;

typedef struct Linter
{
	List *tasks;
	const char *tenant;
	bool judges_text; /* report bad syntax, and what cannot be read */
	bool assumes_rows;
	List *planned_groups; /* those that are not yet behind us */
	Visitor visitor;
	void *visitor_arg;
	MemoryContext results;
	MemoryContext scratch; /* for one statement */
	Model *model;
	int position;
	Reading reading;
	List *findings;
	bool saw_rows;
	bool saw_empty;
} Linter;

/* What lint_pending() keeps from one tenant to the next */
typedef struct Pending
{
	Task **fetched; /* by migration, so that each is read once */
	bool saw_rows;
	bool overlooked; /* rows in the empty tables would have made for a finding */
} Pending;

bool lint_assume_rows = false;

static Forecaster forecaster;

/* To be called when the library is loaded */
void
lint_set_forecaster(Forecaster new_forecaster)
{
	forecaster = new_forecaster;
}

static void
add_finding(Linter *linter, const Rule *rule, const char *message, const char *hint)
{
	const Reading *reading = &linter->reading;
	MemoryContext caller = MemoryContextSwitchTo(linter->results);
	Finding *finding = palloc(sizeof(Finding));

	*finding = (Finding){reading->task,
						 linter->tenant,
						 location_line(reading->task, &reading->statement),
						 rule,
						 pstrdup(message),
						 hint};
	linter->findings = lappend(linter->findings, finding);
	MemoryContextSwitchTo(caller);
}

static void
report(Linter *linter, const Rule *rule, const char *message)
{
	Reading *reading = &linter->reading;
	MemoryContext caller = MemoryContextSwitchTo(linter->model->memory);

	if (!waiver_allows(&reading->waivers, reading->statement.number, rule->name))
		add_finding(linter, rule, message, rule->hint);
	MemoryContextSwitchTo(caller);
}

static void
report_text(Linter *linter, const Rule *rule, const char *message)
{
	/* A condition may be there to keep newer syntax from this server. */
	if (rule == &rules_syntax && linter->reading.task->condition != NULL)
	{
		rule = &rules_unreadable;
		message = psprintf("lint cannot read the statement: %s", message);
	}
	if (linter->judges_text)
		report(linter, rule, message);
}

static void
check_action(Linter *linter, Action *action)
{
	const ModelRelation *relation = action->relation;
	Model *model = linter->model;

	if (action->lock >= ShareLock && model->locked == NULL &&
		!linter->reading.is_postponed &&
		(relation->populated || OidIsValid(relation->relid)) &&
		relation->persistence != RELPERSISTENCE_TEMP)
		model->locked = relation->table != NULL ? relation->table : relation;

	/* Nobody uses a new table, but work on its rows makes a lock on another last. */
	if (!relation->populated && !(relation->filled && model->locked != NULL))
		return;
	action->is_online = linter->reading.is_handled;
	for (const Rule *rule = rules_table; rule->name != NULL; rule++)
	{
		const char *message = linter->reading.is_handled && rule->remedy != REMEDY_NONE
								  ? NULL
								  : rule->check(action);

		if (message != NULL && (relation->populated || rule->severity == SEVERITY_ERROR))
			report(linter, rule, message);
	}
}

static void
check_calls(Linter *linter, const Node *node)
{
	const FuncCall *call = IsA(node, CallStmt)
							   ? ((const CallStmt *) node)->funccall
							   : scan_query(linter->model, scan_query_of(node)).opaque;

	if (call != NULL)
		report_text(linter, &rules_unreadable,
					psprintf("lint cannot read what %s() does",
							 NameListToString(call->funcname)));
	else if (IsA(node, ExecuteStmt))
		report_text(linter, &rules_unreadable, "lint cannot read a prepared statement");
}

/* Where rows are only assumed, this is not the server or the role that will deploy. */
static void
check_hidden(Linter *linter, const Node *node)
{
	const ModelRelation *table =
		hidden_in_query(linter->model, scan_query_of(node), lint_assume_rows);

	if (table != NULL)
		report(linter, &rules_row_security, hidden_describe(table->name));
}

/* These decide what a name or a string means, and whether timestamps are rewritten. */
static void
follow_setting(Linter *linter, VariableSetStmt *set)
{
	MemoryContext caller;

	hidden_follow_setting(linter->model, set);
	if (set->name == NULL ||
		(pg_strcasecmp(set->name, "search_path") != 0 &&
		 pg_strcasecmp(set->name, "standard_conforming_strings") != 0 &&
		 pg_strcasecmp(set->name, "timezone") != 0))
		return;
	set->is_local = false;
	ExecSetVariableStmt(set, false);
	caller = MemoryContextSwitchTo(linter->model->memory);
	linter->reading.settings = lappend(linter->reading.settings, copyObjectImpl(set));
	MemoryContextSwitchTo(caller);
}

static void check_sql(Linter *linter, const char *sql);

/* NOLINTBEGIN(misc-no-recursion): the stack depth is checked */
static void
check_block(Linter *linter, const DoStmt *block)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, block_pieces(block))
	{
		const BlockPiece *piece = lfirst(cell);

		if (piece->kind == PIECE_SQL)
			check_sql(linter, piece->text);
		else
			report_text(linter,
						piece->kind == PIECE_BAD_SYNTAX ? &rules_syntax
														: &rules_unreadable,
						piece->text);
	}
}

static void
check_sql(Linter *linter, const char *sql)
{
	Reading *reading = &linter->reading;
	const char *fault;
	Node *node = text_parse(sql, &fault);
	ListCell *cell;

	if (fault != NULL)
		report_text(linter, &rules_syntax, fault);
	if (node == NULL)
		return;

	if (IsA(node, TransactionStmt) &&
		commits_follow((TransactionStmt *) node, reading->task, &reading->in_block))
		linter->model->locked = NULL;
	else if (IsA(node, VariableSetStmt))
		follow_setting(linter, (VariableSetStmt *) node);
	else if (IsA(node, DoStmt))
		check_block(linter, (DoStmt *) node);
	else if (linter->judges_text)
		check_calls(linter, node);
	check_hidden(linter, node);

	foreach(cell, action_list(linter->model, node))
	{
		check_action(linter, lfirst(cell));
		effect_of_action(lfirst(cell));
	}
	effect_of_statement(linter->model, node);
}
/* NOLINTEND(misc-no-recursion) */

/* Parts let go of the locks that were taken before them, and of their own. */
static void
follow_forecast(Linter *linter)
{
	Reading *reading = &linter->reading;
	int number = reading->statement.number;

	reading->is_handled = reading->is_postponed = false;
	while (linter->planned_groups != NIL)
	{
		const PlannedGroup *next = linitial(linter->planned_groups);
		bool is_ours = next->task == reading->task;

		if (is_ours ? number < next->first.number
					: list_member_ptr(list_copy_tail(linter->tasks, linter->position),
									  next->task))
			return;
		if (is_ours && next->form != NULL &&
			(number == next->first.number || number > next->last.number))
			linter->model->locked = NULL;
		if (is_ours && number <= next->last.number)
		{
			reading->is_handled = list_member_int(next->handled, number);
			reading->is_postponed = list_member_int(next->postponed, number);
			if (next->reason != NULL && number == next->refused.number)
				add_finding(linter, &rules_online, next->reason, next->hint);
			return;
		}
		linter->planned_groups = list_delete_first(linter->planned_groups);
	}
}

static bool
needs_check(const Linter *linter)
{
	const Reading *reading = &linter->reading;

	if (reading->statement.is_psql_command ||
		(linter->visitor != NULL && linter->visitor(linter->visitor_arg, linter->model,
													reading->task, &reading->statement)))
		return false;
	return linter->judges_text || !text_is_plain_insert(reading->statement.text);
}

static void
check_script(Linter *linter)
{
	Reading *reading = &linter->reading;
	const Span *text = &reading->statement.text;
	int nest_level = NewGUCNestLevel();
	ListCell *cell;

	/* After an error, the rollback has taken these away. */
	foreach(cell, reading->settings)
		ExecSetVariableStmt(lfirst(cell), false);
	while (script_next(reading->reader, &reading->statement))
	{
		CHECK_FOR_INTERRUPTS();
		MemoryContextReset(linter->scratch);
		if (commits_each_statement(reading->task) && !reading->in_block)
			linter->model->locked = NULL;
		follow_forecast(linter);
		reading->is_checking = true;
		if (needs_check(linter))
			check_sql(linter, pnstrdup(text->start, text->length));
		reading->is_checking = false;
	}
	AtEOXact_GUC(false, nest_level);
}

static void
start_reading(Linter *linter, const Task *task)
{
	Reading *reading = &linter->reading;
	MemoryContext caller = MemoryContextSwitchTo(linter->model->memory);

	if (reading->reader != NULL)
		script_close(reading->reader);
	if (reading->waivers.reader != NULL)
		script_close(reading->waivers.reader);
	*reading = (Reading){.task = task, .waivers.text = task->script.text};
	reading->reader =
		script_open(task->script.text != NULL ? task->script.text : "", false);
	model_next_script(linter->model);
	MemoryContextSwitchTo(caller);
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
	tenant_schema_put_first(linter->tenant);

	for (; linter->position < list_length(linter->tasks); linter->position++)
	{
		const Task *task = list_nth(linter->tasks, linter->position);

		if (linter->reading.task != task)
			start_reading(linter, task);
		check_script(linter);
	}
}

static List *
run_linter(Linter *linter)
{
	MemoryContext memory = AllocSetContextCreate(CurrentMemoryContext, "migrator lint",
												 ALLOCSET_DEFAULT_SIZES);

	linter->results = MemoryContextSwitchTo(memory);
	linter->scratch =
		AllocSetContextCreate(memory, "migrator lint statement", ALLOCSET_DEFAULT_SIZES);
	linter->model = model_create(linter->assumes_rows);
	for (;;)
	{
		Subxact subxact = subxact_begin();
		ErrorData *error = subxact_catch(check_scripts, linter);

		subxact_rollback(subxact);
		if (error != NULL && error->sqlerrcode == ERRCODE_QUERY_CANCELED)
			ReThrowError(error);

		/* An error that was no statement's would only come again. */
		if (error == NULL || !linter->reading.is_checking)
			break;
		linter->reading.is_checking = false;
		report_text(linter, &rules_unreadable,
					psprintf("lint cannot check the statement: %s", error->message));
	}
	linter->saw_rows = linter->model->saw_rows;
	linter->saw_empty = linter->model->saw_empty;
	MemoryContextSwitchTo(linter->results);
	MemoryContextDelete(memory);
	return linter->findings;
}

static List *
foresee(List *tasks, const char *tenant, bool assumes_rows)
{
	return forecaster != NULL ? forecaster(tasks, tenant, assumes_rows) : NIL;
}

List *
lint_tasks(const Run *run, List *tasks, bool judges_text)
{
	return run_linter(&(Linter){tasks, run->tenant, judges_text, lint_assume_rows,
								run->commit == COMMIT_MIGRATION
									? foresee(tasks, run->tenant, lint_assume_rows)
									: NIL});
}

/* The model has the details of every table in the catalog, with rows or without. */
void
lint_visit(List *tasks, const char *tenant, Visitor visitor, void *arg)
{
	run_linter(&(Linter){tasks, tenant, false, true, NIL, visitor, arg});
}

static void
show_form(const PlannedGroup *planned)
{
	StringInfoData parts;
	ListCell *cell;

	initStringInfo(&parts);
	foreach(cell, planned->form->parts)
		appendStringInfo(&parts, "%s%s", parts.len > 0 ? "\n" : "",
						 ((Part *) lfirst(cell))->sql);
	ereport(NOTICE,
			errmsg("migration %s, line %d, will run as:",
				   migration_label(&planned->task->migration->id),
				   location_line(planned->task, &planned->first)),
			errdetail_internal("%s", parts.data), errtopic("form"));
}

/* Unlike preflight_task(), this asks for no approval: it is how one decides on that. */
static Task *
fetch_task(const Migration *migration, const char *tenant)
{
	const Stored *stored = definitions_fetch(&migration->id, true);
	Task *task = palloc(sizeof(Task));

	/* We hold no lock, so it may have been unregistered since the plan was made. */
	if (stored == NULL || tags_omit(migration))
		return NULL;
	*task = (Task){.migration = migration,
				   .direction = DIRECTION_UP,
				   .script = stored->definition.up,
				   .condition = stored->definition.condition};
	script_analyse(task, tenant);
	return task;
}

static List *
lint_steps(List *steps, const char *tenant, Pending *pending)
{
	Linter linter = {NIL, tenant, true, lint_assume_rows};
	Task **fetched = pending->fetched;
	ListCell *cell;

	foreach(cell, steps)
	{
		const Migration *migration = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (fetched[migration->index] == NULL)
			fetched[migration->index] = fetch_task(migration, tenant);
		if (fetched[migration->index] != NULL)
			linter.tasks = lappend(linter.tasks, fetched[migration->index]);
	}
	linter.planned_groups = foresee(linter.tasks, tenant, lint_assume_rows);
	foreach(cell, linter.planned_groups)
	{
		if (((PlannedGroup *) lfirst(cell))->form != NULL)
			show_form(lfirst(cell));
	}
	run_linter(&linter);
	pending->saw_rows |= linter.saw_rows;
	if (linter.saw_empty && !lint_assume_rows && !pending->saw_rows &&
		!pending->overlooked)
		pending->overlooked =
			list_length(run_linter(&(Linter){linter.tasks, tenant, true, true,
											 foresee(linter.tasks, tenant, true)})) >
			list_length(linter.findings);
	return linter.findings;
}

static List *
lint_tenants(const Graph *graph, const Namespace *ns, Pending *pending)
{
	Request latest = {.goal = GOAL_LATEST, .ns = ns->name, .for_tenant = true};
	List *findings = NIL;
	ListCell *cell;

	foreach(cell, tenants_read_schemas(ns->name))
	{
		state_load_tenant(graph, ns, lfirst(cell));
		findings = list_concat(
			findings, lint_steps(plan_make(graph, &latest).steps, lfirst(cell), pending));
	}
	return findings;
}

/* With no namespace, the database comes first and then every template. */
static List *
lint_request(const Graph *graph, const Request *request, Pending *pending)
{
	const Namespace *ns =
		request->ns != NULL ? graph_require_namespace(graph, request->ns) : NULL;
	List *findings;
	List *steps;
	ListCell *cell;

	if (ns != NULL && ns->is_template)
		return lint_tenants(graph, ns, pending);
	steps = plan_make(graph, request).steps;
	findings = lint_steps(steps, NO_TENANT, pending);

	/* By the time of a rollout, these will have been applied. */
	foreach(cell, steps)
		((Migration *) lfirst(cell))->state = (MigrationState){.order = 1};
	foreach(cell, ns == NULL ? graph->namespaces : NIL)
	{
		if (((Namespace *) lfirst(cell))->is_template)
			findings = list_concat(findings, lint_tenants(graph, lfirst(cell), pending));
	}
	return findings;
}

/* What a run would find now; for a template, what each of its tenants' would */
List *
lint_pending(const Request *request)
{
	const Graph *graph = state_load(NULL);
	Pending pending = {palloc0(list_length(graph->migrations) * sizeof(Task *))};
	List *findings = lint_request(graph, request, &pending);

	if (pending.overlooked && !pending.saw_rows)
		ereport(
			WARNING, errcode(ERRCODE_WARNING),
			errmsg("lint judged by tables that are empty or small"),
			errdetail("If they were large, it would object to the pending migrations."),
			errhint(
				"To take them to be large, set migrator.lint_assume_rows to on (--assume-rows)."));
	return findings;
}
