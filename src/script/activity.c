/*
 * activity.c
 *	  Showing a migration's statement as the one that the connection is running.
 *
 * This is the only place that publishes a statement's text: to the server's
 * log, pg_stat_activity and current_query().  It is the text as the script has
 * it, whatever is then handed to the parser.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/xact.h"
#include "storage/proc.h"
#include "tcop/tcopprot.h"
#include "tcop/utility.h"
#include "utils/backend_status.h"
#include "utils/guc.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "script/activity.h"

/* That of the latest statement */
static LocalTransactionId latest_transaction;

/*
 * Sets statement_timestamp().  The caller's has to be put back, since its own
 * duration is measured from it, and the server's one function that takes a time
 * asserts that it is called in a parallel worker.
 */
void
activity_set_start(TimestampTz start)
{
	int worker = ParallelWorkerNumber;

	ParallelWorkerNumber = 0;
	SetParallelStartTimestamps(GetCurrentTransactionStartTimestamp(), start);
	ParallelWorkerNumber = worker;
}

/* Must be followed by activity_end(), even after an error, before memory is freed. */
Activity
activity_begin(const Statement *statement)
{
	bool is_first = !IsSubTransaction() && latest_transaction != compat_local_xid();
	Activity callers = {.query = debug_query_string,
						.reported =
							MyBEEntry != NULL ? pstrdup(MyBEEntry->st_activity_raw) : "",
						.query_id = pgstat_get_my_query_id(),
						.start = GetCurrentStatementStartTimestamp()};

	debug_query_string = pnstrdup(statement->text.start, statement->written_length);
	latest_transaction = compat_local_xid();
	activity_set_start(is_first ? GetCurrentTransactionStartTimestamp()
								: GetCurrentTimestamp());
	pgstat_report_activity(STATE_RUNNING, debug_query_string);
	return callers;
}

/* Obeys log_statement, and says whether the statement was logged. */
bool
activity_log_statement(RawStmt *tree)
{
	if (log_statement == LOGSTMT_NONE ||
		(int) GetCommandLogLevel((Node *) tree) > log_statement)
		return false;
	ereport(LOG, errmsg("statement: %s", debug_query_string), errhidestmt(true));
	return true;
}

/* Obeys log_min_duration_statement and its kin. */
void
activity_log_duration(bool was_logged)
{
	char milliseconds[32];
	int wanted = check_log_duration(milliseconds, was_logged);

	if (wanted == 1)
		ereport(LOG, errmsg("duration: %s ms", milliseconds), errhidestmt(true));
	else if (wanted == 2)
		ereport(
			LOG,
			errmsg("duration: %s ms  statement: %s", milliseconds, debug_query_string),
			errhidestmt(true));
}

void
activity_end(const Activity *callers)
{
	debug_query_string = callers->query;
	activity_set_start(callers->start);
	pgstat_report_activity(STATE_RUNNING, callers->reported);
	pgstat_report_query_id(callers->query_id, true);
}
