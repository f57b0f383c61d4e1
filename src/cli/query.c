/*
 * query.c
 *	  Sending statements, and waiting for them in a way that Ctrl-C can end.
 *
 * A signal only sets a flag.  The loop that waits then asks the server to
 * cancel, and goes on waiting, so that by the time we exit the statement has
 * really stopped and its locks are free.
 */
#include <poll.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "connect.h"
#include "fault.h"
#include "progress.h"
#include "query.h"

#define TICK_MS 100
#define CANCEL_EVERY_SECONDS 0.5
#define MOST_CANCELS 20
#define DEFAULT_WAIT_TIMEOUT_MS 300000

/* One statement on one connection */
typedef struct Job
{
	PGconn *connection;
	PGresult *result; /* its first error, or else its last result */
	bool busy;
} Job;

static PGconn *connections[MOST_JOBS];
static volatile sig_atomic_t interrupted;
static jmp_buf *retry_point;
static PGresult *gave_way;

static void
note_signal(int number)
{
	interrupted = true;
}

/* At any other time there is nothing to cancel, and a signal does what it did before. */
static void
catch_signals(bool catching)
{
	static struct sigaction usual[2];
	const struct sigaction action = {.sa_handler = note_signal};

	sigaction(SIGINT, catching ? &action : &usual[0], catching ? &usual[0] : NULL);
	sigaction(SIGTERM, catching ? &action : &usual[1], catching ? &usual[1] : NULL);
}

bool
query_was_interrupted(void)
{
	return interrupted;
}

void
query_disconnect(void)
{
	for (int i = 0; i < MOST_JOBS; i++)
	{
		PQfinish(connections[i]);
		connections[i] = NULL;
	}
}

/* Sends later statements somewhere else. */
void
query_aim(Destination where)
{
	query_disconnect();
	connect_aim(where);
	fault_state.aside = where.database != NULL;
	fault_state.on_scratch = where.conninfo != NULL;
}

static PGconn *
connection(int number)
{
	static bool is_hooked;

	if (connections[number] != NULL)
		return connections[number];
	connections[number] = connect_open();
	PQsetNoticeReceiver(connections[number], fault_receive_notice, NULL);
	if (!is_hooked)
		report_before_exit(query_disconnect);
	is_hooked = true;
	return connections[number];
}

/* For what libpq knows of it */
const PGconn *
query_connection(void)
{
	return connection(0);
}

bool
query_failed(const PGresult *result)
{
	return PQresultStatus(result) != PGRES_TUPLES_OK &&
		   PQresultStatus(result) != PGRES_COMMAND_OK;
}

/* NULL for null */
const char *
query_value(const PGresult *rows, int row, const char *column)
{
	int number = PQfnumber(rows, column);

	return PQgetisnull(rows, row, number) ? NULL : PQgetvalue(rows, row, number);
}

const char *
query_bool(bool value)
{
	return value ? "true" : "false";
}

static void
lose_job(Job *job)
{
	if (job->result == NULL || !query_failed(job->result))
		job->result = PQmakeEmptyPGresult(job->connection, PGRES_FATAL_ERROR);
	job->busy = false;
}

/* Without parameters, the text may hold several statements. */
static void
start_job(Job *job, const Query *query)
{
	Query sent = *query;
	int lengths[MOST_PARAMETERS] = {0};
	int formats[MOST_PARAMETERS] = {0};

	if (query->bytes != NULL)
	{
		sent.values[0] = query->bytes->length > 0 ? query->bytes->data : "";
		lengths[0] = (int) query->bytes->length;
		formats[0] = 1;
	}
	if (query->secrets != NULL)
	{
		lengths[sent.count] = (int) strlen(query->secrets);
		formats[sent.count] = 1;
		sent.values[sent.count++] = query->secrets;
	}
	job->busy = sent.count == 0
					? PQsendQuery(job->connection, query->sql)
					: PQsendQueryParams(job->connection, query->sql, sent.count, NULL,
										sent.values, lengths, formats, 0);
	if (!job->busy)
		lose_job(job);
}

static void
read_job(Job *job)
{
	bool alive = PQconsumeInput(job->connection);

	while (job->busy && !PQisBusy(job->connection))
	{
		PGresult *result = PQgetResult(job->connection);

		if (result == NULL)
			job->busy = false;
		else if (job->result != NULL && query_failed(job->result))
			PQclear(result);
		else
		{
			PQclear(job->result);
			job->result = result;
		}
	}
	if (!alive || (!job->busy && job->result == NULL))
		lose_job(job);
}

/* A request that comes before the statement has started is lost, so it is repeated. */
static void
cancel_jobs(const Job *jobs, int count)
{
	static double cancelled_at;
	static int cancels;
	char error[256];

	if (progress_now() - cancelled_at < CANCEL_EVERY_SECONDS)
		return;
	if (interrupted && ++cancels > MOST_CANCELS)
		report_fail(EXIT_INTERRUPTED,
					"interrupted, but the server has not stopped the statement",
					"See what it is doing in migrator.progress and pg_stat_activity.");
	cancelled_at = progress_now();
	for (int i = 0; i < count; i++)
	{
		PGcancel *request = jobs[i].busy ? PQgetCancel(jobs[i].connection) : NULL;

		if (request != NULL)
			PQcancel(request, error, sizeof(error));
		PQfreeCancel(request);
	}
}

/* Once one has failed, the others are cancelled. */
static void
await_jobs(Job *jobs, int count)
{
	double start = progress_now();

	for (;;)
	{
		struct pollfd sockets[MOST_JOBS];
		bool any_failed = false;
		int busy = 0;

		for (int i = 0; i < count; i++)
		{
			if (jobs[i].busy)
				sockets[busy++] = (struct pollfd){PQsocket(jobs[i].connection), POLLIN};
			else
				any_failed |= query_failed(jobs[i].result);
		}
		if (busy == 0)
			return;
		if (interrupted || any_failed)
			cancel_jobs(jobs, count);
		fflush(stdout);
		progress_draw(jobs[0].connection, progress_now() - start);
		poll(sockets, busy, TICK_MS);
		for (int i = 0; i < count; i++)
		{
			if (jobs[i].busy)
				read_job(&jobs[i]);
		}
	}
}

/* Runs one statement on several connections at once. */
void
query_together(const Query *query, int jobs, PGresult **results)
{
	Job running[MOST_JOBS] = {0};

	if (interrupted)
		report_fail(EXIT_INTERRUPTED, "interrupted", NULL);
	for (int i = 0; i < jobs; i++)
		running[i].connection = connection(i);
	catch_signals(true);
	for (int i = 0; i < jobs; i++)
		start_job(&running[i], query);
	await_jobs(running, jobs);
	catch_signals(false);
	for (int i = 0; i < jobs; i++)
		results[i] = running[i].result;
}

/*
 * Returns an error as its result, unless that calls for the transaction to start
 * again.
 */
PGresult *
query_try(const Query *query)
{
	PGresult *result;

	query_together(query, 1, &result);
	if (retry_point != NULL && fault_has_topic(result, "gave_way"))
	{
		PQclear(gave_way);
		gave_way = result;
		longjmp(*retry_point, 1);
	}
	return result;
}

/*
 * Asks the connection that had an error where in a migration that happened, which ends
 * its transaction.  A pooler may have us ask another backend, whose answer would then not
 * be a line of this error's context.
 */
Failure
query_locate(const PGresult *error)
{
	const char *context = PQresultErrorField(error, PG_DIAG_CONTEXT);

	for (int i = 0; context != NULL && i < MOST_JOBS && connections[i] != NULL; i++)
	{
		const PGresult *rows = PQexec(
			connections[i],
			text_format(
				"%sSELECT * FROM pg_catalog.json_to_record(pg_catalog.current_setting('migrator.last_failure', true)::pg_catalog.json) "
				"f (namespace pg_catalog.text, serial pg_catalog.text, name pg_catalog.text, file pg_catalog.text, line integer, "
				"direction pg_catalog.text, context pg_catalog.text)",
				PQtransactionStatus(connections[i]) == PQTRANS_INERROR ? "ROLLBACK; "
																	   : ""));
		const char *own = PQntuples(rows) == 1 ? query_value(rows, 0, "context") : NULL;

		if (own != NULL && strstr(context, own) != NULL)
			return (Failure){
				query_value(rows, 0, "namespace"),
				query_value(rows, 0, "serial"),
				query_value(rows, 0, "name"),
				query_value(rows, 0, "file"),
				strtol(PQgetvalue(rows, 0, PQfnumber(rows, "line")), NULL, 10),
				text_equals(query_value(rows, 0, "direction"), "down"),
				text_starts_with(context, own)};
	}
	return (Failure){0};
}

/* Shows an error, and returns the exit code that it calls for. */
ExitCode
query_report(const PGresult *error)
{
	Failure failure = query_locate(error);

	fault_report(error, &failure);
	return interrupted ? EXIT_INTERRUPTED : fault_exit_code(error);
}

void
query_fail(const PGresult *error)
{
	report_exit(query_report(error));
}

/* Exits on an error. */
PGresult *
query_run(const Query *query)
{
	PGresult *result = query_try(query);

	if (query_failed(result))
		query_fail(result);
	return result;
}

/* The first value of the first row, or NULL if there is none */
const char *
query_text(const Query *query)
{
	const PGresult *rows = query_run(query);

	return PQntuples(rows) > 0 && !PQgetisnull(rows, 0, 0) ? PQgetvalue(rows, 0, 0)
														   : NULL;
}

bool
query_is_true(const Query *query)
{
	PGresult *result = query_run(query);
	bool answer = PQntuples(result) > 0 && *PQgetvalue(result, 0, 0) == 't';

	PQclear(result);
	return answer;
}

/* Behind a pooler, this may be a backend that has not yet loaded the library. */
static void
pause_before_retry(double start)
{
	PGresult *setting =
		query_run(PLAIN_QUERY("ROLLBACK; SELECT setting FROM pg_catalog.pg_settings "
							  "WHERE name" EQ "'migrator.wait_timeout'"));
	long timeout = PQntuples(setting) > 0 ? strtol(PQgetvalue(setting, 0, 0), NULL, 10)
										  : DEFAULT_WAIT_TIMEOUT_MS;
	double waited = (progress_now() - start) * 1000;

	PQclear(setting);
	if (timeout > 0 && waited >= (double) timeout)
		query_fail(gave_way);
	progress_draw(connections[0], waited / 1000);
	poll(NULL, 0, waited > 2000 ? 500 : 20 + (int) (waited / 4));
}

/*
 * A function gives way when the run that it waits for builds an index.  Then
 * the transaction is called again from its start, so it must report nothing
 * until its last statement has succeeded.
 */
void
query_with_retries(void (*transaction)(void *), void *arg)
{
	const double start = progress_now();
	jmp_buf point;

	if (setjmp(point) != 0)
		pause_before_retry(start);
	retry_point = &point;
	transaction(arg);
	retry_point = NULL;
}
