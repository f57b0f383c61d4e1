/*
 * gate.c
 *	  The setting migrator.lint, which applies the rules before a run.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "utils/guc.h"

#include "lint/gate.h"
#include "lint/lint.h"
#include "lint/policies.h"
#include "run/listener.h"
#include "run/transaction.h"

enum
{
	GATE_OFF,
	GATE_WARN,
	GATE_ERROR
};

static int gate = GATE_WARN;

static char *
describe(const Finding *finding)
{
	StringInfoData text;

	initStringInfo(&text);
	appendStringInfo(&text, "migration %s",
					 migration_label(&finding->task->migration->id));
	if (*finding->tenant != '\0')
		appendStringInfo(&text, ", schema \"%s\"", finding->tenant);
	if (finding->task->script.file != NULL)
		appendStringInfo(&text, ", file \"%s\"", finding->task->script.file);
	appendStringInfo(&text, ", line %d: %s (%s)", finding->line, finding->message,
					 finding->rule->name);
	return text.data;
}

static void
refuse(List *errors)
{
	const Finding *first = linitial(errors);
	StringInfoData detail;
	ListCell *cell;

	initStringInfo(&detail);
	foreach(cell, errors)
		appendStringInfo(&detail, "%s%s", detail.len > 0 ? "\n" : "",
						 describe(lfirst(cell)));
	if (first->rule == &rules_syntax)
		ereport(ERROR, errcode(ERRCODE_MG_UNSAFE_MIGRATION),
				errmsg("migration %s has a syntax error",
					   migration_label(&first->task->migration->id)),
				errdetail_internal("%s", detail.data), errhint("%s", first->rule->hint));
	ereport(
		ERROR, errcode(ERRCODE_MG_UNSAFE_MIGRATION),
		first->rule == &rules_row_security
			? errmsg("migration %s might not see all rows of a table",
					 migration_label(&first->task->migration->id))
			: errmsg("migration %s would block a table that has rows",
					 migration_label(&first->task->migration->id)),
		errdetail_internal("%s", detail.data),
		errhint(
			"%s To run it as it is, put \"-- migrator:allow %s\" above the statement.",
			first->rule->hint, first->rule->name));
}

/* An undo is let through: it drops things by nature, and may be urgent. */
static void
judge(const Run *run, List *groups, bool with_warnings)
{
	List *tasks = NIL;
	List *errors = NIL;
	ListCell *cell;

	foreach(cell, groups)
		tasks = list_concat(tasks, lfirst(cell));
	if (tasks == NIL || ((Task *) linitial(tasks))->direction != DIRECTION_UP)
		return;

	/* A run that goes ahead reports bad syntax itself, and better. */
	foreach(cell, lint_tasks(run, tasks, gate == GATE_ERROR))
	{
		Finding *finding = lfirst(cell);

		/*
		 * That one refuses a run whatever this setting is.  Of hidden rows, the run warns
		 * by itself.
		 */
		if (finding->rule == &rules_online)
			continue;
		if (gate == GATE_ERROR && finding->rule->severity == SEVERITY_ERROR)
			errors = lappend(errors, finding);
		else if (with_warnings && finding->rule != &rules_row_security)
			ereport(WARNING, errcode(ERRCODE_MG_UNSAFE_MIGRATION),
					errmsg_internal("%s", describe(finding)),
					errhint("%s", finding->rule->hint));
	}
	if (errors != NIL)
		refuse(errors);
}

/* Raises the error that a run would meet here, and leaves the warnings to that run. */
void
gate_refuse_run(const Run *run, List *groups)
{
	if (gate == GATE_ERROR)
		judge(run, groups, false);
}

static void
check_run(Run *run, List *groups)
{
	if (gate == GATE_OFF)
		return;
	judge(run, groups, true);

	/*
	 * Lint may have taken a snapshot, and the first migration needs a fresh transaction.
	 */
	if (run->commit != COMMIT_NEVER)
		transaction_commit();
}

/* To be called when the library is loaded */
void
gate_install(void)
{
	static const Listener listener = {.planned = check_run};
	static const struct config_enum_entry choices[] = {{"off", GATE_OFF, false},
													   {"warn", GATE_WARN, false},
													   {"error", GATE_ERROR, false},
													   {NULL, 0, false}};

	DefineCustomEnumVariable("migrator.lint",
							 "Sets what a run does about unsafe statements.", NULL, &gate,
							 GATE_WARN, choices, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomBoolVariable("migrator.lint_assume_rows",
							 "Makes lint take every existing table to be large.", NULL,
							 &lint_assume_rows, false, PGC_USERSET, 0, NULL, NULL, NULL);
	listener_add(&listener);
	policies_install();
}
