/*
 * connect.c
 *	  Connecting, as psql would.
 */
#include "project.h"

#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "connect.h"
#include "options.h"
#include "report.h"
#include "url.h"

static Destination destination;
static const char *password;
static pthread_t connector;
static bool connecting;

static Url
find_url(void)
{
	if (destination.conninfo != NULL)
		return url_translate(destination.conninfo);
	return url_translate(options.dbname != NULL ? options.dbname : project_url());
}

/* NULL if it is not set */
static const char *
find_keyword(const PQconninfoOption *parameters, const char *keyword)
{
	while (parameters != NULL && parameters->keyword != NULL &&
		   !text_equals(parameters->keyword, keyword))
		parameters++;
	return parameters != NULL && parameters->keyword != NULL ? parameters->val : NULL;
}

/* What libpq would take for a keyword, from the string, its service or the environment */
static const char *
find_given(const char *conninfo, const char *keyword)
{
	const PQconninfoOption *given =
		conninfo != NULL ? PQconninfoParse(conninfo, NULL) : NULL;
	const char *service = find_keyword(given, "service");
	const char *usual = getenv("PGSERVICE");
	const char *value = find_keyword(given, keyword);

	if (value != NULL)
		return value;
	if (service == NULL)
		return find_keyword(PQconndefaults(), keyword);
	usual = usual != NULL ? text_format("%s", usual) : NULL;
	setenv("PGSERVICE", service, true);
	value = find_keyword(PQconndefaults(), keyword);
	if (usual != NULL)
		setenv("PGSERVICE", usual, true);
	else
		unsetenv("PGSERVICE");
	return value;
}

static void
add_setting(Text *text, const char *assignment)
{
	text_add(text, " -c ");
	for (; *assignment != '\0'; assignment++)
	{
		text_add(text, strchr(" \t\n\r\f\v\\", *assignment) != NULL ? "\\" : "");
		text_add_bytes(text, assignment, 1);
	}
}

/* The value of a setting that is a list of tags */
const char *
connect_tag_list(const Strings *tags)
{
	Strings quoted = {0};

	for (int i = 0; i < tags->count; i++)
		strings_add(&quoted, text_quote_name(tags->items[i]));
	return strings_join(&quoted, ",");
}

/*
 * Settings go in at the start, where they outlast a deploy's commits and a pooler cannot
 * pass them on.  Of the project's, the user's own and the flags', the last one counts.
 */
static const char *
startup_options(Url url)
{
	const Strings *settings = project_settings();
	const char *given;
	Text text = {0};

	if (settings->count + options.omit_tags.count == 0 && !options.out_of_order &&
		!options.online && url.search_path == NULL)
		return NULL;
	for (int i = 0; i < settings->count; i++)
		add_setting(&text, settings->items[i]);
	given = find_given(url.conninfo, "options");
	text_add(&text, text_format(" %s", given != NULL ? given : ""));
	if (url.search_path != NULL)
		add_setting(&text, text_format("search_path=%s", url.search_path));
	if (options.out_of_order)
		add_setting(&text, "migrator.out_of_order=on");
	if (options.online)
		add_setting(&text, "migrator.online=on");
	if (options.omit_tags.count > 0)
		add_setting(&text, text_format("migrator.omit_tags=%s",
									   connect_tag_list(&options.omit_tags)));
	return text.data;
}

#define PARAMETERS 11

/* The first dbname may be a whole connection string, and the second only a name. */
static const char *const keywords[PARAMETERS] = {"dbname",
												 "dbname",
												 "host",
												 "port",
												 "user",
												 "password",
												 "options",
												 "client_encoding",
												 "fallback_application_name",
												 "connect_timeout"};

/* The caller frees the array. */
static const char **
make_values(const char *timeout)
{
	Url url = find_url();
	bool is_target = destination.conninfo == NULL;
	const char *values[PARAMETERS] = {url.conninfo,
									  destination.database,
									  is_target ? options.host : NULL,
									  is_target ? options.port : NULL,
									  is_target ? options.username : NULL,
									  is_target ? password : NULL,
									  startup_options(url),
									  "UTF8",
									  "migrator",
									  timeout};

	/* With no string before it, libpq would expand the name as one. */
	if (values[0] == NULL || *values[0] == '\0')
		values[0] = values[1] != NULL ? "fallback_application_name=migrator" : NULL;
	return memcpy(text_allocate(NULL, sizeof(values)), values, sizeof(values));
}

static void *
connect_with(void *values)
{
	PGconn *connection = PQconnectdbParams(keywords, values, true);

	free(values);
	return connection;
}

/* The caller checks its status.  The timeout is in seconds, or NULL for the usual one. */
PGconn *
connect_try(const char *timeout)
{
	return connect_with(make_values(timeout));
}

bool
connect_works(void)
{
	PGconn *connection =
		options.dbname != NULL || project_has_url() ? connect_try(NULL) : NULL;
	bool works =
		PQstatus(connection) == CONNECTION_OK || PQconnectionNeedsPassword(connection);

	PQfinish(connection);
	return works;
}

/* Where later connections go */
void
connect_aim(Destination where)
{
	destination = where;
}

/*
 * Makes another database the target.  A password that was typed for one is not for the
 * next.
 */
void
connect_retarget(const char *conninfo)
{
	if (conninfo != options.dbname)
		password = NULL;
	options.dbname = conninfo;
}

/* Waits for the server to accept connections, and returns whether it does. */
bool
connect_await(int seconds)
{
	const char **values = make_values("2");
	time_t end = time(NULL) + seconds;
	PGPing state;

	while ((state = PQpingParams(keywords, values, true)) != PQPING_OK &&
		   state != PQPING_NO_ATTEMPT && time(NULL) <= end)
		poll(NULL, 0, 100);
	free(values);
	return state == PQPING_OK || state == PQPING_NO_ATTEMPT;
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
	connecting = pthread_create(&connector, NULL, connect_with, make_values(NULL)) == 0;
	report_before_exit(drop_early);
}

PGconn *
connect_open(void)
{
	PGconn *connection = connecting ? take_early() : connect_try(NULL);
	char *message;

	if (PQstatus(connection) != CONNECTION_OK && PQconnectionNeedsPassword(connection) &&
		destination.conninfo == NULL && !options.no_password && isatty(STDIN_FILENO))
	{
		password = getpass(text_format("Password for user %s: ", PQuser(connection)));
		PQfinish(connection);
		connection = connect_try(NULL);
	}
	if (PQstatus(connection) == CONNECTION_OK)
		return connection;

	message = text_format("%s", PQerrorMessage(connection));
	if (*message != '\0')
		message[strlen(message) - 1] = '\0';
	report_fail(
		EXIT_CONNECTION, message,
		destination.conninfo == NULL
			? "Name the database with -d, migrator.ini, DATABASE_URL or the PG* variables. \"up --create\" creates it, and \"up --wait\" waits for its server."
			: "Check the value of --scratch.");
}
