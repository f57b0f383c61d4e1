/*
 * scratch.c
 *	  Blank databases, on a private server or on one that the user names.
 *
 * Clearing up is left to the keeper, a process that waits for its pipe from us to close.
 * That happens however we end, so there is one way out for success, errors and signals.
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cluster.h"
#include "files.h"
#include "likeness.h"
#include "project.h"
#include "query.h"
#include "report.h"
#include "scratch.h"

#define FIRST_VACUUM_STEP 10
#define STEPS_BETWEEN_VACUUMS 50

static const char *conninfo; /* --scratch, and later the private server's */
static const char *setup_file;
static bool is_borrowed;
static const char *base; /* the database in which the setup has run, or NULL */

static Likeness likeness;
static const char *named; /* the database that has the name of production's, or NULL */
static bool has_role; /* the role of the likeness is ready for use */
static Strings unowned; /* the databases in which we stay a superuser all the same */

static pid_t keeper;
static int to_keeper = -1; /* gets the name of each database, on a line */

const Option scratch_options[] = {
	{0, "scratch", "CONNINFO", "use this server for blank databases, and start none",
	 .string = &conninfo},
	{0, "scratch-setup", "FILE", "SQL that a blank server needs first, such as roles",
	 .string = &setup_file},
	{0, "scratch-role", "NAME", "run migrations there as this role, no superuser",
	 .string = &likeness.role},
	{0, "scratch-database", "NAME", "the name of the database there",
	 .string = &likeness.database},
	{0, "scratch-set", "NAME=VALUE", "a setting of that server; may be repeated",
	 .list = &likeness.settings},
	{0}};

static int
version_of_target(void)
{
	PGconn *connection =
		options.dbname != NULL || project_has_url() ? connect_try("2") : NULL;
	int version = PQserverVersion(connection) / 10000;

	PQfinish(connection);
	return version;
}

/* The target's version, or else the newest; NULL if none has the extension */
static const char *
choose_bindir(void)
{
	static const char *chosen;
	Strings bindirs = chosen == NULL ? cluster_find_bindirs() : (Strings){0};
	int wanted = -1;
	int best = 0;

	for (int i = 0; i < bindirs.count; i++)
	{
		int version = cluster_version(bindirs.items[i]);

		if (version > 0 && best > 0 && version != best && wanted < 0)
			wanted = version_of_target();
		if (version > 0 && best != wanted && (version > best || version == wanted))
		{
			best = version;
			chosen = bindirs.items[i];
		}
	}
	return chosen;
}

bool
scratch_is_available(void)
{
	return conninfo != NULL || project_value("scratch") != NULL ||
		   choose_bindir() != NULL;
}

/* Whether the server that is in use is ours alone, roles and all */
bool
scratch_is_private(void)
{
	return !is_borrowed;
}

/* One of the server's client programs, to be found on the PATH if it has none */
const char *
scratch_program(const char *name)
{
	const char *path =
		choose_bindir() != NULL ? text_format("%s/%s", choose_bindir(), name) : name;

	return access(path, X_OK) == 0 ? path : name;
}

static _Noreturn void
refuse_without_server(void)
{
	Strings bindirs = cluster_find_bindirs();

	report_fail(
		EXIT_CONNECTION,
		bindirs.count > 0
			? text_format(
				  "cannot start a scratch server: the one in \"%s\" lacks version " MIGRATOR_VERSION
				  " of the extension",
				  bindirs.items[0])
			: text_format(
				  "cannot start a scratch server: the programs initdb and postgres were not found%s",
				  getenv("MIGRATOR_BINDIR") != NULL ? " in MIGRATOR_BINDIR" : ""),
		"Install a PostgreSQL server with migrator, name the folder of its programs in MIGRATOR_BINDIR, or give a running one with --scratch CONNINFO.");
}

static void
drop_databases(char *names)
{
	PGconn *connection = connect_try(NULL);

	PQclear(PQexec(connection, "SET client_min_messages = error"));
	for (const char *name; (name = strsep(&names, "\n")) != NULL && *name != '\0';)
		PQclear(
			PQexec(connection, text_format("DROP DATABASE IF EXISTS %s (FORCE)", name)));
	PQfinish(connection);
}

/* Answers with "+" and a connection string, or with what went wrong. */
static _Noreturn void
keep(const char *bindir, int from_command, int to_command)
{
	int nothing = open("/dev/null", O_RDWR);
	const char *fault;
	char *names;

	/* Neither the terminal's signals nor a reader of our output should reach it. */
	setsid();
	signal(SIGINT, SIG_IGN);
	signal(SIGTERM, SIG_IGN);
	for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++)
		dup2(nothing, descriptor);

	fault = bindir != NULL
				? cluster_start(bindir, likeness.superuser, &likeness.settings, &conninfo)
				: NULL;
	dprintf(to_command, "%s%s", fault != NULL ? "" : "+",
			fault != NULL ? fault : conninfo);
	close(to_command);
	names = files_read_to_end(from_command);
	if (bindir != NULL)
		cluster_remove();
	else
		drop_databases(names);
	_exit(EXIT_SUCCESS);
}

/* Safe in a signal handler */
static void
await_keeper(void)
{
	close(to_keeper);
	/* NOLINTNEXTLINE(bugprone-signal-handler): the handler does not return */
	while (waitpid(keeper, NULL, 0) < 0 && errno == EINTR)
		;
}

static void
at_exit(void)
{
	query_disconnect();
	await_keeper();
}

static void
at_signal(int number)
{
	await_keeper();
	signal(number, SIG_DFL);
	raise(number);
}

static void
start_keeper(const char *bindir)
{
	int down[2];
	int up[2];
	char *answer;

	fflush(NULL);
	if (pipe2(down, O_CLOEXEC) != 0 || pipe2(up, O_CLOEXEC) != 0 || (keeper = fork()) < 0)
		report_fail(EXIT_FAILED,
					text_format("cannot start a process: %s", strerror(errno)), NULL);
	if (keeper == 0)
	{
		close(down[1]);
		close(up[0]);
		keep(bindir, down[0], up[1]);
	}
	close(down[0]);
	close(up[1]);
	to_keeper = down[1];
	report_before_exit(at_exit);
	signal(SIGINT, at_signal);
	signal(SIGTERM, at_signal);
	signal(SIGHUP, at_signal);

	answer = files_read_to_end(up[0]);
	close(up[0]);
	if (*answer != '+')
	{
		while (*answer != '\0' && answer[strlen(answer) - 1] == '\n')
			answer[strlen(answer) - 1] = '\0';
		report_fail(
			EXIT_CONNECTION, text_format("cannot start a scratch server: %s", answer),
			likeness.settings.count > 0
				? "Check the keys scratch.NAME (--scratch-set), and that each library they name is installed."
				: "TMPDIR says where its folder goes. To use a server that is running, give --scratch CONNINFO.");
	}
	conninfo = answer + 1;
}

/* Later statements go to no scratch database, as the superuser. */
static void
step_aside(void)
{
	query_aim((Destination){conninfo});
}

/*
 * Only one database can have the name of production's, so that name goes to whichever is
 * in use.  Our callers know each by its unique name throughout.
 */
static void
pass_name_to(const char *name)
{
	const char *shared;

	if (likeness.database == NULL || text_equals(named, name))
		return;
	shared = text_quote_name(likeness.database);
	step_aside();
	if (named != NULL)
		query_run(
			PLAIN_QUERY(text_format("ALTER DATABASE %s RENAME TO %s", shared, named)));
	if (name != NULL)
		query_run(
			PLAIN_QUERY(text_format("ALTER DATABASE %s RENAME TO %s", name, shared)));
	named = name;
}

static bool
is_owned(const char *name)
{
	return has_role && !strings_contain(&unowned, name);
}

/*
 * On a private server we log in as the role, so that no SET ROLE leads out of it.  On
 * another we lack its password, and the database's own setting has to do.
 */
void
scratch_use(const char *name)
{
	if (name == NULL)
	{
		step_aside();
		return;
	}
	pass_name_to(name);
	query_aim((Destination){
		is_owned(name) && !is_borrowed
			? text_format("%s user=%s", conninfo, text_quote_conninfo(likeness.role))
			: conninfo,
		likeness.database != NULL ? likeness.database : name});
}

/* Gives a database to the role, if there is one.  Later statements go there. */
void
scratch_hand_over(const char *name)
{
	for (int i = 0; i < unowned.count; i++)
	{
		if (text_equals(unowned.items[i], name))
			unowned.items[i] = "";
	}
	if (has_role)
	{
		const char *role = text_quote_name(likeness.role);
		const char *database =
			text_equals(named, name) ? text_quote_name(likeness.database) : name;

		step_aside();
		query_run(PLAIN_QUERY(
			text_format("ALTER DATABASE %s OWNER TO %s; ALTER DATABASE %s SET role = %s",
						database, role, database, role)));
	}
	scratch_use(name);
}

/* On a private server, runs a statement as its superuser and keeps our own session. */
void
scratch_administer(const char *sql)
{
	PGconn *connection = PQconnectdb(text_format("%s client_encoding=UTF8", conninfo));
	PGresult *result = PQexec(connection, sql);

	if (PQresultStatus(result) != PGRES_COMMAND_OK)
		report_fail(EXIT_FAILED,
					text_format("cannot prepare the scratch server: %s",
								PQerrorMessage(connection)),
					NULL);
	PQclear(result);
	PQfinish(connection);
}

/* Later statements go to the copy, as the superuser. */
static const char *
create_database(const char *original)
{
	unsigned long long number;
	const char *name;

	if (getentropy(&number, sizeof(number)) != 0)
		report_fail(EXIT_FAILED,
					text_format("cannot get a random number: %s", strerror(errno)), NULL);
	name = text_format("migrator_scratch_%016llx", number);
	if (is_borrowed)
		dprintf(to_keeper, "%s\n", name);
	pass_name_to(NULL);
	step_aside();
	query_run(PLAIN_QUERY(text_format("CREATE DATABASE %s TEMPLATE %s%s", name, original,
									  is_borrowed ? "" : " STRATEGY file_copy")));
	if (!is_borrowed && !text_equals(original, "template0"))
		likeness_copy_settings(original, name);
	strings_add(&unowned, name);
	scratch_use(name);
	return name;
}

/* A copy of another database on the scratch server.  Later statements go to the copy. */
const char *
scratch_copy(const char *original)
{
	const char *name = create_database(original);

	scratch_hand_over(name);
	return name;
}

/* For one that is done with early.  Later statements need scratch_use() first. */
void
scratch_drop(const char *name)
{
	pass_name_to(NULL);
	step_aside();
	query_run(PLAIN_QUERY(text_format("DROP DATABASE %s (FORCE)", name)));
}

/* The file, or NULL */
const char *
scratch_setup_file(void)
{
	return setup_file != NULL ? setup_file : project_file("scratch_setup");
}

/* The role that migrations run as, or NULL.  The server must have been started. */
const char *
scratch_role(void)
{
	return likeness.role;
}

/* The setup may create the role itself, or take for granted that it is there. */
static void
run_setup(const char *file, const char *setup)
{
	const PGresult *result;

	for (bool is_first = true;; is_first = false)
	{
		base = create_database("template0");
		result = query_try(PLAIN_QUERY(text_format("%s\n;SELECT", setup)));
		if (!query_failed(result))
			return;
		step_aside();
		if (!is_first || !fault_is(result, "42704") || !likeness_create_role(&likeness))
			break;
	}
	report_message("notice", text_format("while running \"%s\":", file));
	query_fail(result);
}

/* Roles belong to the whole server, so the setup can run only once. */
static void
start(void)
{
	const char *file = scratch_setup_file();
	const char *setup = file != NULL ? files_read_text(file) : NULL;

	if (file != NULL && setup == NULL)
		report_fail(EXIT_USAGE,
					text_format("cannot read \"%s\", the setup of the scratch server: %s",
								file, strerror(ENOENT)),
					NULL);
	conninfo = conninfo != NULL ? conninfo : project_value("scratch");
	is_borrowed = conninfo != NULL;
	if (!is_borrowed && choose_bindir() == NULL)
		refuse_without_server();
	likeness_complete(&likeness, is_borrowed);
	step_aside();
	start_keeper(is_borrowed ? NULL : choose_bindir());
	step_aside();
	if (text_equals(likeness.database, "postgres"))
		query_run(PLAIN_QUERY("ALTER DATABASE postgres RENAME TO migrator_unused"));
	if (setup != NULL)
		run_setup(file, setup);
	step_aside();
	has_role = likeness_prepare_role(&likeness, is_borrowed);
}

/*
 * Makes a database that the setup has not touched.  Later statements go there, as a
 * superuser until scratch_hand_over().
 */
const char *
scratch_open_bare(void)
{
	if (keeper == 0)
		start();
	return create_database("template0");
}

/* Makes a blank database, where later statements go, and returns its name. */
const char *
scratch_open(void)
{
	const char *name;

	if (keeper == 0)
		start();
	name = create_database(base != NULL ? base : "template0");
	if (has_role)
		query_run(PLAIN_QUERY(
			"SET client_min_messages = warning; CREATE EXTENSION IF NOT EXISTS migrator"));
	scratch_hand_over(name);
	return name;
}

/*
 * To be called after each migration of a long series, counted from 0.  What was rolled
 * back leaves dead rows in the catalog, which each later look at it would have to pass.
 */
void
scratch_tidy(int step)
{
	if (step % STEPS_BETWEEN_VACUUMS == FIRST_VACUUM_STEP)
		query_run(PLAIN_QUERY(
			"VACUUM pg_catalog.pg_class, pg_catalog.pg_attribute, pg_catalog.pg_attrdef, pg_catalog.pg_constraint, "
			"pg_catalog.pg_depend, pg_catalog.pg_index, pg_catalog.pg_trigger, pg_catalog.pg_type"));
}
