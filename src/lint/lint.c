/*
 * lint.c
 *	  Holding pending statements against the rules, without running them.
 *
 * Nobody has vouched for the SQL that lint() reads, so nothing under lint/ or analysis/
 * may evaluate or plan an expression, even one from the catalog.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "analysis/blocking.h"
#include "analysis/hidden.h"
#include "analysis/location.h"
#include "analysis/scan.h"
#include "analysis/script_analysis.h"
#include "analysis/waiver.h"
#include "analysis/walk.h"
#include "catalog/definitions.h"
#include "catalog/history.h"
#include "catalog/state.h"
#include "catalog/tenants.h"
#include "lint/lint.h"
#include "lint/policies.h"
#include "online/planner.h"
#include "plan/tags.h"

typedef struct Linter
{
	Walk walk;
	bool judges_text; /* report bad syntax, and what cannot be read */
	List *planned_groups; /* those that are not yet behind us */
	MemoryContext results;
	List *findings;

	/* Of the current script and statement */
	const Task *task;
	Waivers waivers;
	bool is_handled; /* it will run in a form that does not block */
	bool is_postponed; /* and take its locks later */
} Linter;

/* What lint_pending() keeps from one tenant to the next */
typedef struct Pending
{
	Task **fetched; /* by migration, so that each is read once */
	bool saw_rows;
	bool overlooked; /* rows in the empty tables would have made for a finding */
} Pending;

bool lint_assume_rows = false;

/* The statements of a DO block share its line, and so can give the same finding. */
static bool
is_repeat(const Linter *linter, int line, const Rule *rule, const char *message)
{
	for (int i = list_length(linter->findings) - 1; i >= 0; i--)
	{
		const Finding *earlier = list_nth(linter->findings, i);

		if (earlier->task != linter->walk.task || earlier->line != line)
			break;
		if (earlier->rule == rule && strcmp(earlier->message, message) == 0)
			return true;
	}
	return false;
}

static void
add_finding(Linter *linter, const Rule *rule, const char *message, const char *hint)
{
	const Walk *walk = &linter->walk;
	int line = location_line(walk->task, &walk->step.statement);
	MemoryContext caller;
	Finding *finding;

	if (is_repeat(linter, line, rule, message))
		return;
	caller = MemoryContextSwitchTo(linter->results);
	finding = palloc(sizeof(Finding));
	*finding = (Finding){walk->task, walk->tenant, line, rule, pstrdup(message), hint};
	linter->findings = lappend(linter->findings, finding);
	MemoryContextSwitchTo(caller);
}

static void
report(Linter *linter, const Rule *rule, const char *message)
{
	const Walk *walk = &linter->walk;
	MemoryContext caller = MemoryContextSwitchTo(walk->model->memory);

	if (linter->task != walk->task)
	{
		if (linter->waivers.reader != NULL)
			script_close(linter->waivers.reader);
		linter->task = walk->task;
		linter->waivers = (Waivers){walk->task->script.text};
	}
	if (!waiver_allows(&linter->waivers, walk->step.statement.number, rule->name))
		add_finding(linter, rule, message, rule->hint);
	MemoryContextSwitchTo(caller);
}

static void
report_text(Linter *linter, const Rule *rule, const char *message)
{
	/* A condition may be there to keep newer syntax from this server. */
	if (rule == &rules_syntax && linter->walk.task->condition != NULL)
	{
		rule = &rules_unreadable;
		message = psprintf("lint cannot read the statement: %s", message);
	}
	if (linter->judges_text)
		report(linter, rule, message);
}

static void
check_action(void *walk, Action *action)
{
	Linter *linter = ((Walk *) walk)->arg;
	const ModelRelation *relation = action->relation;

	/* Nobody uses a new table, but work on its rows makes a lock on another last. */
	if (!relation->populated && !(relation->filled && action->model->locked != NULL))
		return;
	action->is_online = linter->is_handled;
	for (const Rule *rule = rules_table; rule->name != NULL; rule++)
	{
		const char *message = action->is_online && blocking_has_test(rule->check)
								  ? NULL
								  : rule->check(action);

		if (message != NULL && (relation->populated || rule->severity == SEVERITY_ERROR))
			report(linter, rule, message);
	}
}

static void
check_calls(Linter *linter, const Node *node)
{
	const FuncCall *call =
		IsA(node, CallStmt) ? ((const CallStmt *) node)->funccall
							: scan_query(linter->walk.model, scan_query_of(node)).opaque;

	if (call != NULL)
		report_text(linter, &rules_unreadable,
					psprintf("lint cannot read what %s() does",
							 NameListToString(call->funcname)));
	else if (IsA(node, ExecuteStmt))
		report_text(linter, &rules_unreadable, "lint cannot read a prepared statement");
}

static void
check_statement(void *walk, Node *node)
{
	Linter *linter = ((Walk *) walk)->arg;
	const ModelRelation *table;

	if (linter->judges_text)
		check_calls(linter, node);

	/*
	 * Where rows are only assumed, this is not the server or the role that will deploy.
	 */
	table = hidden_in_query(linter->walk.model, scan_query_of(node), lint_assume_rows);
	if (table != NULL)
		report(linter, &rules_row_security, policies_describe(table->name));
}

static void
report_piece(void *walk, BlockPiece piece)
{
	report_text(((Walk *) walk)->arg,
				piece.kind == PIECE_BAD_SYNTAX ? &rules_syntax : &rules_unreadable,
				piece.text);
}

static void
report_failure(Walk *walk, const char *message)
{
	report_text(walk->arg, &rules_unreadable,
				psprintf("lint cannot check the statement: %s", message));
}

/* Parts let go of the locks that were taken before them, and of their own. */
static void
follow_plan(Linter *linter)
{
	const Walk *walk = &linter->walk;
	int number = walk->step.statement.number;

	linter->is_handled = linter->is_postponed = false;
	while (linter->planned_groups != NIL)
	{
		const PlannedGroup *next = linitial(linter->planned_groups);
		bool is_ours = next->task == walk->task;

		if (is_ours ? number < next->first.number
					: list_member_ptr(list_copy_tail(walk->tasks, walk->position),
									  next->task))
			return;
		if (is_ours && next->form != NULL &&
			(number == next->first.number || number > next->last.number))
			walk->model->locked = NULL;
		if (is_ours && number <= next->last.number)
		{
			linter->is_handled = list_member_int(next->handled, number);
			linter->is_postponed = list_member_int(next->postponed, number);
			if (next->reason != NULL && number == next->refused.number)
				add_finding(linter, &rules_online, next->reason, next->hint);
			return;
		}
		linter->planned_groups = list_delete_first(linter->planned_groups);
	}
}

static void
visit(Walk *walk)
{
	Linter *linter = walk->arg;
	const ModelRelation *locked;

	follow_plan(linter);
	if (walk->syntax_error != NULL)
		report_text(linter, &rules_syntax, walk->syntax_error);
	locked = walk->model->locked;
	walk_apply(walk, &(Inspector){check_statement, check_action, report_piece});
	if (linter->is_postponed)
		walk->model->locked = locked;
}

static Linter *
run_linter(List *tasks, const char *tenant, bool judges_text, bool assumes_rows,
		   List *planned_groups)
{
	Linter *linter = palloc(sizeof(Linter));

	*linter = (Linter){
		{tasks, tenant, assumes_rows, judges_text, visit, report_failure, linter},
		judges_text,
		planned_groups,
		CurrentMemoryContext};
	walk_run(&linter->walk);
	return linter;
}

static List *
plan(List *tasks, const char *tenant, bool assumes_rows)
{
	return planner_plan(tasks, tenant, assumes_rows, &run_table_facts);
}

List *
lint_tasks(const Run *run, List *tasks, bool judges_text)
{
	List *planned_groups = run->commit == COMMIT_MIGRATION
							   ? plan(tasks, run->tenant, lint_assume_rows)
							   : NIL;

	return run_linter(tasks, run->tenant, judges_text, lint_assume_rows, planned_groups)
		->findings;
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
	Task **fetched = pending->fetched;
	List *tasks = NIL;
	List *planned_groups;
	const Linter *linter;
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
	planned_groups = plan(tasks, tenant, lint_assume_rows);
	foreach(cell, planned_groups)
	{
		if (((PlannedGroup *) lfirst(cell))->form != NULL)
			show_form(lfirst(cell));
	}
	linter = run_linter(tasks, tenant, true, lint_assume_rows, planned_groups);
	pending->saw_rows |= linter->walk.saw_rows;
	if (linter->walk.saw_empty && !lint_assume_rows && !pending->saw_rows &&
		!pending->overlooked)
	{
		const Linter *if_large =
			run_linter(tasks, tenant, true, true, plan(tasks, tenant, true));

		pending->overlooked =
			list_length(if_large->findings) > list_length(linter->findings);
	}
	return linter->findings;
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
