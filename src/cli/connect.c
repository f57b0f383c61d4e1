/*
 * connect.c
 *	  Connecting, as psql would.
 */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "connect.h"
#include "options.h"
#include "report.h"

/* Parameters that other tools put in a URL for themselves, and that libpq refuses */
static const char *const foreign_parameters[] = {
	"x-", "connection_limit=", "pool_timeout=", "pgbouncer=", "statement_cache_size="};

static const char *password;
static pthread_t connector;
static bool connecting;

static bool
is_foreign(const char *parameter)
{
	for (int i = 0; i < lengthof(foreign_parameters); i++)
	{
		if (text_starts_with(parameter, foreign_parameters[i]))
			return true;
	}
	return false;
}

/* The value is already encoded for a URL.  In "options", a space needs a backslash. */
static void
add_search_path(Text *url, const char *value)
{
	text_add(url, "options=-csearch_path%3D");
	for (; *value != '\0'; value++)
	{
		if (text_starts_with(value, "%20"))
			text_add(url, "%5C");
		text_add_bytes(url, value, 1);
	}
}

/* The URL that a project's old tool used should work unedited. */
static const char *
translate_url(const char *given)
{
	const char *query = given != NULL ? strchr(given, '?') : NULL;
	const char *separator = "?";
	Text url = {0};
	char *rest;

	if (query == NULL || !(text_starts_with(given, "postgres://") ||
						   text_starts_with(given, "postgresql://")))
		return given;
	text_add_bytes(&url, given, query - given);
	rest = text_format("%s", query + 1);
	for (const char *parameter; (parameter = strsep(&rest, "&")) != NULL;)
	{
		if (is_foreign(parameter))
			continue;
		text_add(&url, separator);
		separator = "&";
		if ((text_starts_with(parameter, "schema=") ||
			 text_starts_with(parameter, "search_path=")) &&
			strstr(query, "options=") == NULL)
			add_search_path(&url, strchr(parameter, '=') + 1);
		else
			text_add(&url, parameter);
	}
	return url.data;
}

/* The caller checks its status. */
PGconn *
connect_try(void)
{
	const char *keys[] = {"dbname",
						  "host",
						  "port",
						  "user",
						  "password",
						  "client_encoding",
						  "fallback_application_name",
						  NULL};
	const char *values[] = {
		translate_url(options.dbname != NULL ? options.dbname : getenv("DATABASE_URL")),
		options.host,
		options.port,
		options.username,
		password,
		"UTF8",
		"migrator",
		NULL};

	return PQconnectdbParams(keys, values, true);
}

static void *
try_in_thread(void *unused)
{
	return connect_try();
}

/* What connect_begin() has made, once; otherwise NULL */
static PGconn *
take_early(void)
{
	void *connection = NULL;

	if (connecting)
		pthread_join(connector, &connection);
	connecting = false;
	return connection;
}

static void
drop_early(void)
{
	PQfinish(take_early());
}

/*
 * Starts on the first connection, so that the server gets ready while we read
 * the folders.  For a run with nothing to do, the two take about as long.
 */
void
connect_begin(void)
{
	connecting = pthread_create(&connector, NULL, try_in_thread, NULL) == 0;
	report_before_exit = drop_early;
}

PGconn *
connect_open(void)
{
	PGconn *connection = connecting ? take_early() : connect_try();
	char *message;

	if (PQstatus(connection) != CONNECTION_OK && PQconnectionNeedsPassword(connection) &&
		!options.no_password && isatty(STDIN_FILENO))
	{
		password = getpass(text_format("Password for user %s: ", PQuser(connection)));
		PQfinish(connection);
		connection = connect_try();
	}
	if (PQstatus(connection) == CONNECTION_OK)
		return connection;

	message = text_format("%s", PQerrorMessage(connection));
	if (*message != '\0')
		message[strlen(message) - 1] = '\0';
	report_fail(EXIT_CONNECTION, message,
				"Name the database with -d, DATABASE_URL or the PG* variables.");
}
