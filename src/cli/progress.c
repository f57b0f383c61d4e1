/*
 * progress.c
 *	  The line on a terminal that shows what is going on.
 *
 * Steps are counted from the server's notices.  When one takes a while, a
 * second connection asks which statement is running, and how far it has come.
 *  That connection is only
 * a nicety, so its failures are not reported.
 */
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "connect.h"
#include "operators.h"
#include "progress.h"
#include "report.h"

#define BAR_WIDTH 20
#define REDRAW_SECONDS 0.1
#define ASK_AFTER_SECONDS 1.0

/* The columns that 0.1.0 lacks are read by way of JSON. */
#define STATEMENT_QUERY \
	"SELECT pg_catalog.format('%s%s%s%s%s%s %s, line %s: %s', " \
	"nullif(state, 'running')" CAT "': ', " \
	"w.rows_done" CAT "coalesce('/'" CAT "w.rows_total, '')" CAT "' rows, ', " \
	"w.time_left" CAT "' left, ', " \
	"CASE WHEN pid" NE "$1::int THEN 'waiting for ' END, " \
	"namespace, ':'" CAT "serial, name, line, " \
	"pg_catalog.regexp_replace(statement, '[[:space:][:cntrl:]]+', ' ', 'g')) " \
	"FROM migrator.progress p, pg_catalog.json_to_record(pg_catalog.to_json(p)) " \
	"AS w (rows_done pg_catalog.text, rows_total pg_catalog.text, " \
	"time_left pg_catalog.text) ORDER BY pid" NE "$1::int LIMIT 1"

static long total;
static long done;
static double started_at;
static double stepped_at;
static double drawn_at;

double
progress_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double) now.tv_sec + (double) now.tv_nsec / 1e9;
}

bool
progress_is_shown(void)
{
	return !output.quiet && report_is_terminal(stderr);
}

void
progress_begin(long steps)
{
	total = steps;
	done = 0;
	started_at = progress_now();
	drawn_at = 0;
}

void
progress_step(void)
{
	done++;
	stepped_at = progress_now();
}

void
progress_end(void)
{
	report_clear_status();
	total = 0;
}

/* Never waits for the answer, and gives the latest that has come. */
static const char *
current_statement(const PGconn *busy)
{
	static PGconn *watcher;
	static char *latest;
	char pid[16];

	if (watcher == NULL)
		watcher = connect_try(NULL);
	if (PQstatus(watcher) != CONNECTION_OK || !PQconsumeInput(watcher))
		return "";
	while (!PQisBusy(watcher))
	{
		PGresult *result = PQgetResult(watcher);

		if (result == NULL)
		{
			snprintf(pid, sizeof(pid), "%d", PQbackendPID(busy));
			PQsendQueryParams(watcher, STATEMENT_QUERY, 1, NULL, (const char *[]){pid},
							  NULL, NULL, 0);
			break;
		}
		free(latest);
		latest = PQntuples(result) > 0 ? strdup(PQgetvalue(result, 0, 0)) : NULL;
		PQclear(result);
	}
	return latest != NULL ? latest : "";
}

/* Called while a statement runs, with how long it has been running */
void
progress_draw(const PGconn *busy, double waited)
{
	double now = progress_now();
	bool slow = waited > ASK_AFTER_SECONDS && now - stepped_at > ASK_AFTER_SECONDS;
	long shown = done < total ? done : total;
	char bar[BAR_WIDTH + 1] = "";
	char line[512];

	if (now - drawn_at < REDRAW_SECONDS || (total == 0 && !slow) || !progress_is_shown())
		return;
	drawn_at = now;
	fflush(stdout);
	if (total == 0)
		snprintf(line, sizeof(line), "%.0fs %s", waited, current_statement(busy));
	else
	{
		memset(bar, '-', BAR_WIDTH);
		memset(bar, '#', BAR_WIDTH * shown / total);
		snprintf(line, sizeof(line), "[%s] %ld/%ld %.0fs %s", bar, shown, total,
				 now - started_at, slow ? current_statement(busy) : "");
	}
	report_status(line);
}
