/*
 * tally.c
 *	  Calls that apply or undo, and the tally of what they did.
 *
 * Notices show each step as it happens, but a role can have them switched off,
 * and a step can still be rolled back.  So the tally comes from the log.
 */
#include <stdlib.h>

#include "extension.h"
#include "fault.h"
#include "options.h"
#include "progress.h"
#include "workflow/tally.h"

static long applied;
static long undone;

/* The log rows of the open transaction's calls */
static PGresult **uncommitted;
static int uncommitted_count;

/* With NULL, this connection's latest run */
static PGresult *
read_log(const char *run_id)
{
	return query_try(QUERY("SELECT action, namespace, serial, name, schema, "
						   "pg_catalog.round(EXTRACT(epoch FROM duration)" TIMES
						   "1000, 3) AS duration_ms "
						   "FROM migrator.log WHERE run_id" EQ
						   "coalesce($1::bigint, migrator.last_run_id()) "
						   "AND action" EQ "ANY ('{apply,skip,undo}')",
						   run_id));
}

static void
tally(PGresult *log)
{
	if (query_failed(log))
		query_fail(log);
	for (int i = 0; i < PQntuples(log); i++)
	{
		applied += text_equals(PQgetvalue(log, i, 0), "apply");
		undone += text_equals(PQgetvalue(log, i, 0), "undo");
	}
	report_json_rows("steps", log);
	PQclear(log);
}

/* Counts a run that has committed; NULL stands for one that did nothing. */
void
tally_run(const char *run_id)
{
	if (run_id != NULL)
		tally(read_log(run_id));
}

/* What a failed procedure has left behind */
static void
report_remains(void)
{
	PGresult *log = read_log(NULL);

	if (query_failed(log))
		return;
	tally(log);
	if (applied + undone > 0)
		report_notice(text_format(
			"what ran before the failure is committed: %ld applied, %ld undone", applied,
			undone));
	tally_advise_partial(true);
}

/* Says how far each partial migration has come, and how to go on. */
void
tally_advise_partial(bool as_hint)
{
	const PGresult *rows = query_try(QUESTION("partial_migrations", NULL));

	for (int i = 0; i < PQntuples(rows); i++)
	{
		const char *label = text_format("%s:%s", query_value(rows, i, "namespace"),
										query_value(rows, i, "key"));
		bool undoing = text_equals(query_value(rows, i, "undoing"), "t");
		const char *advice = text_format(
			"\"migrator %s\" resumes it, and \"migrator abandon %s\" gives it up.",
			undoing ? "down" : "up", label);

		if (as_hint)
			report_addition("hint", text_format("Here, %s", advice));
		else
			report_line(
				"%s is partly %s, with %s committed.\n%s", label,
				undoing ? "undone" : "applied",
				report_count(strtol(query_value(rows, i, "statements_done"), NULL, 10),
							 "statement"),
				advice);
	}
}

void
tally_procedure(const Query *call)
{
	Query lending = extension_call_with_secrets(call);
	PGresult *result = query_try(&lending);
	ExitCode code;

	if (!query_failed(result))
	{
		tally_run(query_value(result, 0, "run_id"));
		return;
	}

	/* The steps before the failure have committed. */
	code = query_report(result);
	if (code != EXIT_CONNECTION && code != EXIT_INTERRUPTED)
		report_remains();
	report_exit(code);
}

/* In an open transaction, which tally_commit() ends */
void
tally_function(const Query *call)
{
	PGresult *result = query_try(call);

	if (query_failed(result))
	{
		ExitCode code = query_report(result);

		report_note("The transaction was rolled back, so nothing has changed.");
		report_exit(code);
	}
	if (!text_equals(PQgetvalue(result, 0, 0), "0"))
		tally_hold();
}

/*
 * Keeps the log of the latest call in the open transaction, to count once that
 * commits.
 */
void
tally_hold(void)
{
	uncommitted =
		text_allocate(uncommitted, (uncommitted_count + 1) * sizeof(PGresult *));
	uncommitted[uncommitted_count] = read_log(NULL);
	if (query_failed(uncommitted[uncommitted_count++]))
		query_fail(uncommitted[uncommitted_count - 1]);
}

void
tally_commit(void)
{
	query_run(PLAIN_QUERY("COMMIT"));
	for (int i = 0; i < uncommitted_count; i++)
		tally(uncommitted[i]);
	uncommitted_count = 0;
}

long
tally_count(void)
{
	return applied + undone;
}

void
tally_summarize(const char *if_nothing)
{
	progress_end();
	report_json_item("steps", NULL);
	if (undone > 0)
		report_note("Undid %s.", report_count(undone, "migration"));
	if (applied > 0)
		report_note("Applied %s.", report_count(applied, "migration"));
	if (applied + undone == 0)
		report_note("%s", if_nothing);
}
