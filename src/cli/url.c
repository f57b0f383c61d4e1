/*
 * url.c
 *	  Reading the URL that a project's old tool used.
 */
#include <string.h>

#include "report.h"
#include "url.h"

#define OUR_SCHEME "postgresql://"

/* Parameters that other tools put in a URL for themselves, and that libpq refuses */
static const char *const foreign_parameters[] = {
	"x-", "connection_limit=", "pool_timeout=", "pgbouncer=", "statement_cache_size="};

/* With "+", the name of a driver follows. */
static const char *const known_schemes[] = {
	OUR_SCHEME, "postgres://", "postgresql+", "postgres+", "postgis://",
	"pgsql://", "pgx://",	   "pgx4://",	  "pgx5://",   "ecto://"};

static bool
starts_with_any(const char *text, const char *const *prefixes, int count)
{
	for (int i = 0; i < count; i++)
	{
		if (text_starts_with(text, prefixes[i]))
			return true;
	}
	return false;
}

/* libpq's own errors repeat what they are given, which may hold a password. */
static _Noreturn void
refuse(ExitCode code, const char *message)
{
	report_fail(code, message,
				"Write it as " OUR_SCHEME
				"user:password@host/database, with no quotes or blanks around it. "
				"In the password, write % as %25, / as %2F, ? as %3F and @ as %40.");
}

static const char *
decode_value(const char *parameter)
{
	const PQconninfoOption *option = PQconninfoParse(
		text_format(OUR_SCHEME "?options%s", strchr(parameter, '=')), NULL);

	if (option == NULL)
		refuse(EXIT_CONNECTION, "the schema in the database's URL cannot be read");
	while (!text_equals(option->keyword, "options"))
		option++;
	return option->val;
}

/* "schema" is one name, in its own case, unless it is plainly a list or quoted. */
static const char *
read_search_path(const char *parameter)
{
	const char *value = decode_value(parameter);

	if (value == NULL || *value == '\0')
		return NULL;
	return text_starts_with(parameter, "schema=") && strpbrk(value, ",\"") == NULL
			   ? text_quote_name(value)
			   : value;
}

/* Anything but a URL is returned as it is. */
Url
url_translate(const char *given)
{
	const char *rest = given != NULL ? strstr(given, "://") : NULL;
	const char *separator = "?";
	Url url = {given};
	Text text = {0};
	char *parameters;
	char *fault = NULL;

	if (rest == NULL || memchr(given, '=', rest - given) != NULL)
		return url;

	/* libpq would take it for the name of a database, and print it or create that. */
	if (!starts_with_any(given, known_schemes, lengthof(known_schemes)))
		refuse(EXIT_USAGE, "the database's URL has a scheme that is not PostgreSQL's");

	parameters = text_format("%s", rest + strlen("://"));
	text_add(&text, OUR_SCHEME);
	text_add(&text, strsep(&parameters, "?"));
	for (const char *parameter; (parameter = strsep(&parameters, "&")) != NULL;)
	{
		if (text_starts_with(parameter, "schema=") ||
			text_starts_with(parameter, "search_path="))
			url.search_path = read_search_path(parameter);
		else if (!starts_with_any(parameter, foreign_parameters,
								  lengthof(foreign_parameters)))
		{
			text_add(&text, text_format("%s%s", separator, parameter));
			separator = "&";
		}
	}
	url.conninfo = text.data;

	/* Only the name of a parameter is safe to show. */
	if (PQconninfoParse(url.conninfo, &fault) == NULL &&
		(fault == NULL || strstr(fault, "query parameter: ") == NULL))
		refuse(EXIT_CONNECTION, "the database's URL cannot be read");
	return url;
}
