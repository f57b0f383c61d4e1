/*
 * likeness.c
 *	  The ways in which the scratch server is made to resemble production.
 */
#include <ctype.h>
#include <string.h>

#include "likeness.h"
#include "options.h"
#include "project.h"
#include "query.h"
#include "url.h"

#define LONGEST_NAME 63

/* With another value for one of these, the server would not be private. */
static const char *const reserved[] = {"config_file",
									   "data_directory",
									   "external_pid_file",
									   "hba_file",
									   "ident_file",
									   "listen_addresses",
									   "port",
									   "unix_socket_directories"};

/* The name in NAME=VALUE, as the server reads it */
static const char *
setting_name(const char *setting)
{
	char *name = text_format("%.*s", (int) strcspn(setting, "="), setting);

	for (char *c = name; *c != '\0'; c++)
		*c = (char) (*c == '-' ? '_' : tolower((unsigned char) *c));
	return name;
}

/* NULL if it is not set */
static const char *
find_setting(const Strings *settings, const char *name)
{
	for (int i = settings->count - 1; i >= 0; i--)
	{
		if (text_equals(setting_name(settings->items[i]), name))
			return strchr(settings->items[i], '=') + 1;
	}
	return NULL;
}

static void
add_settings(Strings *settings, Strings more)
{
	for (int i = 0; i < more.count; i++)
	{
		const char *name = setting_name(more.items[i]);

		options_refuse_if(*name == '\0' || strchr(more.items[i], '=') == NULL,
						  "a setting of the scratch server needs NAME=VALUE");
		options_refuse_if(
			strings_contain(&(Strings){(const char **) reserved, lengthof(reserved)},
							name),
			text_format("scratch.%s cannot be set, as the scratch server is private",
						name));
		strings_add(settings, more.items[i]);
	}
}

/* NULL if the project has no URL, or that names no database */
static const char *
database_of_project(void)
{
	const char *url = project_own_url();
	const char *conninfo = url != NULL ? url_translate(url).conninfo : NULL;

	if (conninfo == NULL ||
		(strchr(conninfo, '=') == NULL && strstr(conninfo, "://") == NULL))
		return conninfo;
	for (const PQconninfoOption *option = PQconninfoParse(conninfo, NULL);
		 option != NULL && option->keyword != NULL; option++)
	{
		if (text_equals(option->keyword, "dbname"))
			return option->val;
	}
	return NULL;
}

static bool
can_name_database(const char *name)
{
	return name != NULL && *name != '\0' && strlen(name) <= LONGEST_NAME &&
		   !text_equals(name, "template0") && !text_equals(name, "template1");
}

/*
 * pg_cron can be created only in the database that its setting names, so the two are
 * made to agree.
 */
static void
choose_database(Likeness *likeness)
{
	const char *libraries = find_setting(&likeness->settings, "shared_preload_libraries");
	const char *of_cron = find_setting(&likeness->settings, "cron.database_name");
	const char *name = likeness->database != NULL ? likeness->database
												  : project_value("scratch_database");

	options_refuse_if(name != NULL && !can_name_database(name),
					  text_format("the scratch database cannot be named \"%s\"",
								  name != NULL ? name : ""));
	name = name != NULL ? name : of_cron != NULL ? of_cron : database_of_project();
	likeness->database = can_name_database(name) ? name : NULL;
	if (libraries == NULL || strstr(libraries, "pg_cron") == NULL || of_cron != NULL)
		return;
	likeness->database = likeness->database != NULL ? likeness->database : "postgres";
	strings_add(&likeness->settings,
				text_format("cron.database_name=%s", likeness->database));
}

/* Adds the project's keys to what the flags have said. */
void
likeness_complete(Likeness *likeness, bool is_borrowed)
{
	Strings flags = likeness->settings;

	if (likeness->role == NULL)
		likeness->role = project_value("scratch_role");
	options_refuse_if(
		is_borrowed && (likeness->database != NULL || flags.count > 0),
		"--scratch-database and --scratch-set need a private server, and so no --scratch");
	if (is_borrowed)
		return;

	/* On several platforms, "postgres" is the role that deploys, and no superuser. */
	likeness->superuser =
		text_equals(likeness->role, "postgres") ? "migrator_superuser" : "postgres";

	/*
	 * A library's background worker would run the jobs that migrations schedule, and its
	 * session would keep the database from being copied or renamed.
	 */
	likeness->settings = (Strings){0};
	if (flags.count + project_scratch_settings().count > 0)
		strings_add(&likeness->settings, "max_worker_processes=0");
	add_settings(&likeness->settings, project_scratch_settings());
	add_settings(&likeness->settings, flags);
	choose_database(likeness);
}

/* Returns whether there is a role, and it was missing. */
bool
likeness_create_role(const Likeness *likeness)
{
	if (likeness->role == NULL ||
		query_is_true(QUERY("SELECT true FROM pg_catalog.pg_roles WHERE rolname" EQ
							"$1::pg_catalog.name",
							likeness->role)))
		return false;
	query_run(
		PLAIN_QUERY(text_format("CREATE ROLE %s", text_quote_name(likeness->role))));
	return true;
}

/* Returns whether there is a role.  One of a borrowed server is never altered. */
bool
likeness_prepare_role(const Likeness *likeness, bool is_borrowed)
{
	if (likeness->role == NULL)
		return false;
	(void) likeness_create_role(likeness);
	if (query_is_true(QUERY("SELECT rolsuper FROM pg_catalog.pg_roles WHERE rolname" EQ
							"$1::pg_catalog.name",
							likeness->role)))
		report_fail(
			EXIT_USAGE,
			text_format("scratch_role \"%s\" is a superuser on the scratch server",
						likeness->role),
			"Name the role that deploys. To run as a superuser, name none.");
	if (!is_borrowed)
		query_run(PLAIN_QUERY(
			text_format("ALTER ROLE %s LOGIN", text_quote_name(likeness->role))));
	return true;
}

/*
 * CREATE DATABASE leaves behind what ALTER DATABASE ... SET has stored, such as a
 * platform's search path.  This writes the catalog, and so is for a private server.
 */
void
likeness_copy_settings(const char *original, const char *copy)
{
	query_run(QUERY(
		"INSERT INTO pg_catalog.pg_db_role_setting SELECT c.oid, setrole, setconfig "
		"FROM pg_catalog.pg_db_role_setting, pg_catalog.pg_database o, pg_catalog.pg_database c "
		"WHERE setdatabase = o.oid AND o.datname = $1 AND c.datname = $2",
		original, copy));
}
