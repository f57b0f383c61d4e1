/*
 * reset.c
 *	  migrator reset
 *
 * The new database is made under another name, and shown to take the extension and the
 * folders, before the old one is dropped.  So a refusal loses nothing.
 */
#include "admin.h"
#include "command.h"
#include "extension.h"
#include "operators.h"
#include "workflow/deploy.h"

static const char *name;
static const char *interim; /* NULL unless that database exists */

static void
refuse_if_forward_only(void)
{
	if (extension_is_there() && query_is_true(PLAIN_QUESTION("is_forward_only")))
		report_fail(
			EXIT_FAILED,
			text_format(
				"database \"%s\" is set to go forward only, so it was not reset (MG009)",
				name),
			"Check that this is the database that you mean.");
}

static void
ask(void)
{
	const PGconn *connection = query_connection();
	const char *target =
		text_format("\"%s\" on %s:%s", name, PQhost(connection), PQport(connection));

	if (!options.yes)
		report_confirm(
			"This will end all connections to this database, drop it with all its data, and build it again:",
			&(Strings){&target, 1}, "Drop it?");
}

static void
drop_interim(void)
{
	PGconn *connection;

	if (interim == NULL)
		return;
	admin_step_aside(name);
	connection = connect_try(NULL);
	PQclear(PQexec(connection, "SET client_min_messages = error"));
	PQclear(
		PQexec(connection, text_format("DROP DATABASE IF EXISTS %s (FORCE)", interim)));
	PQfinish(connection);
}

/* With the old one's owner, encoding and locale.  Only template0 allows any of those. */
static void
create_interim(void)
{
	const PGresult *old = query_run(QUERY(
		"SELECT 'migrator_reset_'" CAT
		"d.oid::pg_catalog.text AS interim, pg_catalog.format('OWNER %s ', d.datdba::pg_catalog.regrole)" CAT
		"CASE "
		"WHEN $1::pg_catalog.text IS NOT NULL THEN pg_catalog.format('TEMPLATE %I', $1) "
		"WHEN (d.encoding, d.datcollate, d.datctype, d.datlocprovider)" EQ
		"(t.encoding, t.datcollate, t.datctype, t.datlocprovider) THEN '' "
		"ELSE pg_catalog.format('TEMPLATE template0 ENCODING %s LC_COLLATE %L LC_CTYPE %L LOCALE_PROVIDER ', d.encoding, d.datcollate, d.datctype)" CAT
		"CASE WHEN d.datlocprovider" EQ "'c' THEN 'libc' "
		"ELSE pg_catalog.format(CASE WHEN d.datlocprovider" EQ
		"'i' THEN 'icu ICU_LOCALE %L' ELSE 'builtin BUILTIN_LOCALE %L' END, "
		"coalesce(pg_catalog.json_extract_path_text(pg_catalog.to_json(d), 'datlocale'), pg_catalog.json_extract_path_text(pg_catalog.to_json(d), 'daticulocale'))) END END AS how "
		"FROM pg_catalog.pg_database d, pg_catalog.pg_database t "
		"WHERE d.datname" EQ "pg_catalog.current_database() AND t.datname" EQ
		"'template1'",
		admin_template));

	interim = query_value(old, 0, "interim");
	report_before_exit(drop_interim);
	drop_interim();
	query_run(PLAIN_QUERY(
		text_format("CREATE DATABASE %s %s", interim, query_value(old, 0, "how"))));
}

/* FROM CURRENT saves us from knowing which settings are lists. */
static void
copy_settings(void)
{
	const PGresult *rows = query_run(QUERY(
		"SELECT pg_catalog.split_part(s, '=', 1), pg_catalog.substr(s, pg_catalog.strpos(s, '=')" PLUS
		"1) "
		"FROM pg_catalog.pg_db_role_setting, pg_catalog.pg_database d, pg_catalog.unnest(setconfig) s "
		"WHERE setdatabase" EQ "d.oid AND setrole" EQ "0::pg_catalog.oid AND datname" EQ
		"$1::pg_catalog.name",
		name));

	for (int i = 0; i < PQntuples(rows); i++)
	{
		query_run(PLAIN_QUERY("BEGIN READ WRITE"));
		query_run(QUERY("SELECT pg_catalog.set_config($1, $2, true)",
						PQgetvalue(rows, i, 0), PQgetvalue(rows, i, 1)));
		query_run(
			PLAIN_QUERY(text_format("ALTER DATABASE %s SET %s FROM CURRENT; COMMIT",
									interim, text_quote_name(PQgetvalue(rows, i, 0)))));
	}
}

static void
replace_database(void)
{
	create_interim();
	copy_settings();

	query_aim((Destination){.database = interim});
	extension_begin(INTENT_DEPLOY);
	load_all((LoadMode){.dry_run = true});

	query_aim((Destination){0});
	refuse_if_forward_only();
	admin_step_aside(name);
	query_run(
		PLAIN_QUERY(text_format("DROP DATABASE %s (FORCE)", text_quote_name(name))));
	query_run(PLAIN_QUERY(
		text_format("ALTER DATABASE %s RENAME TO %s", interim, text_quote_name(name))));
	interim = NULL;
	query_aim((Destination){0});
	report_notice(text_format("dropped database \"%s\", and created it again", name));
}

static ExitCode
run(void)
{
	bool exists;

	load_read_folders(1, true);
	name = admin_find_target(&exists);
	if (!exists)
		admin_create_if_missing();
	else
	{
		load_announce();
		refuse_if_forward_only();
		ask();
		replace_database();
	}
	return deploy_run(&(Deploy){.may_update = true});
}

const Command command_reset = {
	.name = "reset",
	.purpose = PURPOSE_WRITE,
	.summary = "drop and rebuild a database",
	.description =
		"Drops the database with all its data, creates it again and applies the folders. It asks first, and refuses a database that is set to go forward only.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {options_yes, admin_options, options_filter, options_folder},
	.example = "reset --yes",
	.run = run,
};
