/*
 * run.c
 *	  Calls that apply or undo, and the tally of what they did.
 *
 * Notices show each step as it happens, but a role can have them switched off,
 * and a step can still be rolled back.  So the tally comes from the log.
 */
#include "fault.h"
#include "options.h"
#include "progress.h"
#include "run.h"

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
		fault_exit(log);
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
run_note(const char *run_id)
{
	if (run_id != NULL)
		tally(read_log(run_id));
}

void
run_procedure(const Query *call)
{
	PGresult *result = query_try(call);
	ExitCode code;

	if (!query_failed(result))
	{
		run_note(query_value(result, 0, "run_id"));
		return;
	}

	/* The steps before the failure have committed. */
	code = fault_report(result);
	if (options.json && code != EXIT_CONNECTION && code != EXIT_INTERRUPTED)
		report_json_rows("steps", read_log(NULL));
	report_exit(code);
}

/* In an open transaction, which run_commit() ends */
void
run_function(const Query *call)
{
	PGresult *result = query_try(call);

	if (query_failed(result))
	{
		ExitCode code = fault_report(result);

		report_note("The transaction was rolled back, so nothing has changed.");
		report_exit(code);
	}
	if (!text_equals(PQgetvalue(result, 0, 0), "0"))
		run_hold();
}

/*
 * Keeps the log of the latest call in the open transaction, to count once that
 * commits.
 */
void
run_hold(void)
{
	uncommitted =
		text_allocate(uncommitted, (uncommitted_count + 1) * sizeof(PGresult *));
	uncommitted[uncommitted_count] = read_log(NULL);
	if (query_failed(uncommitted[uncommitted_count++]))
		fault_exit(uncommitted[uncommitted_count - 1]);
}

void
run_commit(void)
{
	query_run(PLAIN_QUERY("COMMIT"));
	for (int i = 0; i < uncommitted_count; i++)
		tally(uncommitted[i]);
	uncommitted_count = 0;
}

void
run_summarize(const char *if_nothing)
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
