/*
 * side.c
 *	  Reading the schema of a database, of SQL files, or of migrations.
 *
 * All but a database that has the extension are first built on the scratch server.
 * SQL does not say who runs it, so where it is compared with a database, it runs as a
 * role with the name that we have there.  A private server also gets that database's
 * other roles.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/wait.h>
#include <unistd.h>

#include "extension.h"
#include "files.h"
#include "scratch.h"
#include "workflow/load.h"
#include "workflow/schema_file.h"
#include "workflow/side.h"
#include "workflow/stand_in.h"

#define HAS_EXTENSION \
	"SELECT EXISTS (SELECT FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_namespace n ON n.oid" EQ \
	"pronamespace WHERE nspname" EQ "'migrator' AND proname" EQ "$1::pg_catalog.name " \
	"AND pg_catalog.has_schema_privilege(n.oid, 'USAGE') " \
	"AND pg_catalog.has_function_privilege(p.oid, 'EXECUTE'))"

/* Of the databases that we have met */
static const char *own_role;
static Strings roles;
static const PGresult *positions; /* each namespace's latest applied serial, or NULL */

SideKind
side_kind(const char *argument)
{
	const char *dot = strrchr(argument, '.');

	if (strstr(argument, "://") != NULL)
		return SIDE_DATABASE;
	if (files_is_folder(tree_name(argument).root))
		return SIDE_FOLDER;
	if (access(argument, F_OK) == 0 || (strchr(argument, '=') == NULL &&
										(strchr(argument, '/') != NULL ||
										 (dot != NULL && strcasecmp(dot, ".sql") == 0))))
		return SIDE_FILES;
	return SIDE_DATABASE;
}

/* Later statements go there. */
void
side_visit(const Side *side)
{
	if (side->scratch != NULL)
	{
		scratch_use(side->scratch);
		query_run(PLAIN_QUERY("SET search_path = pg_catalog"));
		return;
	}
	connect_retarget(side->conninfo);
	query_aim((Destination){0});
}

/* Learns of a database that other sides will be compared with. */
void
side_meet(const char *conninfo)
{
	const PGresult *rows;

	side_visit(&(Side){.conninfo = conninfo});
	rows = query_run(PLAIN_QUERY("SELECT rolname, current_user FROM pg_catalog.pg_roles "
								 "WHERE NOT pg_catalog.starts_with(rolname, 'pg_')"));
	for (int i = 0; i < PQntuples(rows); i++)
		strings_add(&roles, PQgetvalue(rows, i, 0));
	if (own_role == NULL && PQntuples(rows) > 0)
		own_role = PQgetvalue(rows, 0, 1);
	if (query_is_true(QUERY(HAS_EXTENSION, "current_serial")))
		positions = query_run(PLAIN_QUERY(
			"SELECT namespace, migrator.current_serial(namespace) AS serial FROM migrator.applied GROUP BY 1"));
}

/* Returns whether any was missing. */
static bool
create_roles(const Strings *names, const char *attributes)
{
	const PGresult *missing =
		scratch_is_private()
			? query_run(QUERY(
				  "SELECT pg_catalog.unnest($1::pg_catalog.name[]) EXCEPT SELECT rolname FROM pg_catalog.pg_roles",
				  strings_as_array(names)))
			: NULL;

	for (int i = 0; i < PQntuples(missing); i++)
		scratch_administer(text_format(
			"CREATE ROLE %s %s", text_quote_name(PQgetvalue(missing, i, 0)), attributes));
	return PQntuples(missing) > 0;
}

/* Gives the scratch database that is in use our role, and the extension. */
static const char *
furnish(const char *name)
{
	if (own_role != NULL && scratch_role() == NULL && scratch_is_private() &&
		!text_equals(own_role, PQuser(query_connection())))
	{
		const char *role = text_quote_name(own_role);

		create_roles(&(Strings){&own_role, 1}, "");
		query_run(PLAIN_QUERY(
			text_format("ALTER ROLE %s SUPERUSER; ALTER DATABASE %s SET role = %s", role,
						text_quote_name(PQdb(query_connection())), role)));
		scratch_use(name);
	}
	extension_begin(INTENT_CHANGE);
	query_run(PLAIN_QUERY("COMMIT"));
	return name;
}

/* A scratch database with the extension, where later statements go */
const char *
side_open_blank(void)
{
	return furnish(scratch_open());
}

static Side
read_scratch(const char *name, const char *question)
{
	return (Side){query_text(PLAIN_QUERY(question)), name};
}

Side
side_of_files(const char *path, const char *question)
{
	const char *name = side_open_blank();

	create_roles(&roles, "");
	schema_file_load(path);
	return read_scratch(name, question);
}

/* What makes this connection differ from the default one, but for its passwords */
static char *
describe_connection(const PGconn *connection)
{
	PQconninfoOption *own = PQconninfo((PGconn *) connection);
	PQconninfoOption *usual = PQconndefaults();
	Text conninfo = {0};

	text_add(&conninfo, "--dbname=application_name=migrator");
	for (int i = 0; own != NULL && usual != NULL && own[i].keyword != NULL; i++)
	{
		if (own[i].val == NULL || *own[i].dispchar == '*' ||
			text_equals(own[i].val, usual[i].val))
			continue;
		text_add(&conninfo,
				 text_format(" %s=%s", own[i].keyword, text_quote_conninfo(own[i].val)));
	}
	PQconninfoFree(own);
	PQconninfoFree(usual);
	return conninfo.data;
}

/* A password goes by the environment, where other users cannot see it. */
static _Noreturn void
execute_pg_dump(const PGconn *connection, const char *program, const Strings *omitted,
				int output_to)
{
	Strings arguments = {0};
	const char *usual[] = {program,
						   "--schema-only",
						   "--no-password",
						   "--no-subscriptions",
						   "--exclude-schema=migrator",
						   "--encoding=UTF8",
						   describe_connection(connection)};

	dup2(output_to, STDOUT_FILENO);
	if (*PQpass(connection) != '\0')
		setenv("PGPASSWORD", PQpass(connection), true);
	for (int i = 0; i < lengthof(usual); i++)
		strings_add(&arguments, usual[i]);
	for (int i = 0; i < omitted->count; i++)
		strings_add(&arguments, text_format("--exclude-table=%s", omitted->items[i]));
	strings_add(&arguments, NULL);
	execvp(program, (char *const *) arguments.items);
	dprintf(STDERR_FILENO, "cannot run %s: %s\n", program, strerror(errno));
	_exit(EXIT_FAILURE);
}

static char *
dump_schema(const PGconn *connection, const char *program, const Strings *omitted)
{
	int ends[2];
	int status = 0;
	pid_t child;
	char *sql;

	fflush(NULL);
	if (pipe2(ends, O_CLOEXEC) != 0 || (child = fork()) < 0)
		report_fail(EXIT_FAILED,
					text_format("cannot start a process: %s", strerror(errno)), NULL);
	if (child == 0)
		execute_pg_dump(connection, program, omitted, ends[1]);
	close(ends[1]);
	sql = files_read_to_end(ends[0]);
	close(ends[0]);
	while (waitpid(child, &status, 0) < 0 && errno == EINTR)
		;
	if (status != 0)
		report_fail(
			EXIT_FAILED,
			text_format("pg_dump could not read database \"%s\"", PQdb(connection)),
			"It must be no older than that server, and the role needs to lock each table. A database with the extension is read without it.");
	return sql;
}

/* A dump leaves out an extension's version, and that "public" has been dropped. */
static Side
restore(const char *question)
{
	const PGresult *versions = query_run(PLAIN_QUERY(
		"SELECT pg_catalog.format('CREATE EXTENSION IF NOT EXISTS %I WITH SCHEMA %I;', extname, nspname), "
		"pg_catalog.quote_literal(extversion) FROM pg_catalog.pg_extension JOIN pg_catalog.pg_namespace n "
		"ON n.oid" EQ "extnamespace WHERE extname" NE "'migrator'"));
	bool has_public = query_is_true(
		PLAIN_QUERY("SELECT pg_catalog.to_regnamespace('public') IS NOT NULL"));
	const char *database = text_format("%s", PQdb(query_connection()));
	StandIns stand_ins = stand_in_find();
	char *sql = stand_in_add(
		&stand_ins,
		dump_schema(query_connection(), scratch_program("pg_dump"), &stand_ins.patterns));
	const char *name;
	Side side;

	if (query_is_true(PLAIN_QUERY(
			"SELECT EXISTS (SELECT FROM pg_catalog.pg_subscription JOIN pg_catalog.pg_database d ON d.oid" EQ
			"subdbid WHERE datname" EQ "pg_catalog.current_database())")))
		report_warning(
			text_format("the subscriptions of database \"%s\" are not compared",
						database),
			"They are where the database has the extension.");

	/* The database is read as it is, so the setup has no part in this copy. */
	name = furnish(scratch_open_bare());
	for (int i = 0; i < PQntuples(versions); i++)
	{
		const char *plain = PQgetvalue(versions, i, 0);
		const char *found = strstr(sql, plain);

		if (found != NULL &&
			query_is_true(QUERY(
				"SELECT EXISTS (SELECT FROM pg_available_extension_versions WHERE quote_literal(version) = $1 "
				"AND starts_with($2, format('CREATE EXTENSION IF NOT EXISTS %I ', name)))",
				PQgetvalue(versions, i, 1), plain)))
			sql =
				text_format("%.*s VERSION %s%s", (int) (found - sql + strlen(plain) - 1),
							sql, PQgetvalue(versions, i, 1), found + strlen(plain) - 1);
	}
	create_roles(&roles, "");
	if (!has_public)
		query_run(PLAIN_QUERY("DROP SCHEMA public CASCADE"));
	schema_file_load_text(text_format("the dump of \"%s\"", database), sql);
	side = read_scratch(name, question);
	side.is_real = true;
	side.unread = stand_ins.tables;
	scratch_hand_over(name);
	return side;
}

/* It must have been met. */
Side
side_of_database(const char *conninfo, const char *question)
{
	Side side = {.conninfo = conninfo, .is_real = true};

	side_visit(&side);
	if (!query_is_true(QUERY(HAS_EXTENSION, "snapshot")))
		return restore(question);
	side.text = query_text(PLAIN_QUERY(question));
	return side;
}

/*
 * Into the scratch database.  A folder with nothing in it is a history that has yet to
 * begin.
 */
void
side_load_folders(void)
{
	Tree *all = trees;
	int count = tree_count;

	extension_begin(INTENT_CHANGE);
	for (trees = all, tree_count = 1; trees < all + count; trees++)
	{
		if (trees->contents.length > 0)
			load_all((LoadMode){0});
	}
	trees = all;
	tree_count = count;
	query_run(PLAIN_QUERY("COMMIT; SET migrator.lint = off"));
}

/* With NULLs, all that is pending.  Returns the error, or NULL. */
const PGresult *
side_try_deploy(const char *ns, const char *serial)
{
	Query call = extension_call_with_secrets(QUERY(
		"CALL migrator.deploy($1::pg_catalog.text, $2::pg_catalog.text)", ns, serial));
	const PGresult *result = query_try(&call);

	if (fault_is(result, "42704") && create_roles(&roles, ""))
		result = query_try(&call);
	return query_failed(result) ? result : NULL;
}

static void
deploy(const char *ns, const char *serial)
{
	const PGresult *error = side_try_deploy(ns, serial);

	if (error != NULL)
	{
		report_message("notice", "while applying the migrations on the scratch server:");
		query_fail(error);
	}
}

/*
 * The serial at which the database that we met stands, if the loaded namespace goes on
 * after it
 */
static const char *
find_stop(const char *ns)
{
	for (int i = 0; i < PQntuples(positions); i++)
	{
		if (text_equals(query_value(positions, i, "namespace"), ns) &&
			query_is_true(QUERY(
				"SELECT EXISTS (SELECT FROM migrator.status a JOIN migrator.status b USING (namespace) WHERE "
				"namespace = $1 AND a.serial = $2 AND b.serial IS NOT NULL AND b.sort_key > a.sort_key)",
				ns, query_value(positions, i, "serial"))))
			return query_value(positions, i, "serial");
	}
	return NULL;
}

/* Whether the database that we met has yet to apply some of the loaded migrations */
bool
side_met_is_behind(void)
{
	bool is_behind = false;

	for (const Tree *tree = trees; tree < trees + tree_count; tree++)
		is_behind |= find_stop(tree->ns) != NULL;
	return is_behind;
}

/* Of the trees that have been read */
Side
side_of_folders(const char *question, bool as_far_as_met)
{
	const char *name = side_open_blank();

	side_load_folders();
	if (!as_far_as_met || !side_met_is_behind())
		deploy(NULL, NULL);
	else
	{
		report_notice("the database has migrations pending, and those are left out");
		for (const Tree *tree = trees; tree < trees + tree_count; tree++)
		{
			if (load_is_deployable(tree))
				deploy(tree->ns, find_stop(tree->ns));
		}
	}
	return read_scratch(name, question);
}

Side
side_of_argument(const char *argument, const char *question)
{
	if (side_kind(argument) == SIDE_DATABASE)
		return side_of_database(argument, question);
	if (side_kind(argument) == SIDE_FILES)
		return side_of_files(argument, question);
	tree_count = 0;
	tree_add(argument, false);
	return side_of_folders(question, false);
}
