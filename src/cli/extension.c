/*
 * extension.c
 *	  The extension in the database: whether it is there, and new enough.
 *
 * All that the database's version offers works before ALTER EXTENSION UPDATE.  Only
 * what is new asks for it.
 *
 * The command reads none of the extension's tables, but asks SQL functions.  An older
 * database lacks those, and the grants of an older dump do not name them.  Then we send
 * the function's own body, so that each question still has only one answer.
 */
#include <stdlib.h>
#include <string.h>

#include "extension.h"
#include "operators.h"
#include "options.h"

#define MOST_CREATE_TRIES 5

/* A stricter level would only turn waiting for another run into an error. */
#define BEGIN "BEGIN ISOLATION LEVEL READ COMMITTED"

#define READ_STATE \
	"SELECT extversion, pg_catalog.has_schema_privilege(extnamespace, 'USAGE') AS has_access, " \
	"CASE WHEN pg_catalog.has_schema_privilege(extnamespace, 'USAGE') THEN pg_catalog.has_function_privilege(" \
	"pg_catalog.to_regprocedure('migrator.is_forward_only()'), 'EXECUTE') END AS offers_questions " \
	"FROM pg_catalog.pg_extension WHERE extname" EQ "'migrator'"

/* Names and bodies, and then NULL; questions.awk writes it. */
extern const char *const questions[][2];

/* Of the database whose state was read last */
static const char *version;
static bool has_access;
static bool offers_questions; /* they are granted together, so one stands for all */

/* Returns whether the extension is there. */
static bool
read_state(const char *sql)
{
	const PGresult *state = query_run(PLAIN_QUERY(sql));

	if (PQntuples(state) == 0)
		return false;
	version = query_value(state, 0, "extversion");
	has_access = text_equals(query_value(state, 0, "has_access"), "t");
	offers_questions = text_equals(query_value(state, 0, "offers_questions"), "t");
	return true;
}

bool
extension_is_there(void)
{
	return read_state(READ_STATE);
}

/*
 * Puts SQL in the place of a question's name.  extension_begin() or extension_is_there()
 * must have looked at this database.
 */
Query *
extension_question(Query *call)
{
	Text parameters = {0};

	for (int i = 0; !offers_questions && questions[i][0] != NULL; i++)
	{
		if (text_equals(questions[i][0], call->sql))
		{
			call->sql = questions[i][1];
			return call;
		}
	}
	for (int i = 1; i <= call->count; i++)
		text_add(&parameters, text_format(i > 1 ? ", $%d" : "$%d", i));
	call->sql = text_format("SELECT * FROM migrator.%s(%s)", call->sql,
							call->count > 0 ? parameters.data : "");
	return call;
}

static bool
lost_race_to_create(const PGresult *result)
{
	return fault_is(result, "23505") || fault_is(result, "42710") ||
		   fault_is(result, "42P06");
}

/* Returns whether the transaction goes on, with the extension in it. */
static bool
create(Intent intent, bool may_try_again)
{
	PGresult *result = query_try(PLAIN_QUERY("CREATE EXTENSION migrator"));

	if (fault_is(result, "42501"))
		report_fail(
			EXIT_FAILED,
			"this database does not have the extension, and this role may not create it",
			"Have a superuser run CREATE EXTENSION migrator in it. Unless this role owns the database, it also needs migrator.grant_access().");
	if (fault_is(result, "0A000") || fault_is(result, "58P01"))
		report_fail(
			EXIT_FAILED,
			text_format("this server cannot load the extension: %s",
						PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY)),
			"Install migrator on it. Where you cannot, as on most managed servers, \"migrator script\" writes the migrations as one file for psql.");
	if (query_failed(result) && (!lost_race_to_create(result) || !may_try_again))
		query_fail(result);
	if (!query_failed(result) && intent == INTENT_LOOK)
		return true;
	query_run(PLAIN_QUERY(query_failed(result) ? "ROLLBACK" : "COMMIT"));
	return false;
}

static bool
is_outdated(void)
{
	return strverscmp(version, MIGRATOR_VERSION) < 0;
}

/* A failure is no reason to stop: another run may have got there first. */
static void
try_update(void)
{
	bool done =
		query_is_true(PLAIN_QUERY(
			"SELECT pg_catalog.current_setting('is_superuser')::boolean "
			"AND NOT pg_catalog.current_setting('transaction_read_only')::boolean")) &&
		!query_failed(query_try(PLAIN_QUERY(
			"SET LOCAL lock_timeout = '2s'; SET LOCAL client_min_messages = warning; "
			"ALTER EXTENSION migrator UPDATE TO '" MIGRATOR_VERSION "'")));

	query_run(PLAIN_QUERY(done ? "COMMIT" : "ROLLBACK"));
	if (done)
		report_notice(text_format(
			"updated the extension from version %s to " MIGRATOR_VERSION, version));
}

void
extension_refuse_role(const char *what)
{
	report_fail(EXIT_FAILED,
				text_format("role \"%s\" may not %s in this database",
							PQuser(query_connection()), what),
				"With its name for ROLE, " FAULT_ACCESS_HINT);
}

/* Starts a transaction in which the extension exists. */
void
extension_begin(Intent intent)
{
	static bool has_tried_update;

	for (int tries = 1;; tries++)
	{
		if (!read_state(BEGIN "; " READ_STATE) &&
			!(create(intent, tries < MOST_CREATE_TRIES) && extension_is_there()))
			continue;
		if (!has_access)
			extension_refuse_role("use migrator");
		if (intent != INTENT_DEPLOY || has_tried_update || !is_outdated())
			return;
		has_tried_update = true;
		try_update();
	}
}

/* One row if the routine exists, which says whether the role may call it */
static const PGresult *
find_routine(const char *routine)
{
	return query_run(QUERY(
		"SELECT pg_catalog.has_function_privilege(oid, 'EXECUTE') AS may_call FROM pg_catalog.pg_proc WHERE proname" EQ
		"$1::pg_catalog.name AND pronamespace" EQ "'migrator'::pg_catalog.regnamespace",
		routine));
}

/* The grants in a dump of an older version name none of the newer routines. */
bool
extension_offers(const char *routine)
{
	const PGresult *found = find_routine(routine);

	return PQntuples(found) > 0 && text_equals(query_value(found, 0, "may_call"), "t");
}

/* For a feature that needs a routine which an older version lacks */
void
extension_require(const char *routine, const char *feature)
{
	if (is_outdated() && PQntuples(find_routine(routine)) == 0)
		report_fail(
			EXIT_FAILED,
			text_format("%s needs version " MIGRATOR_VERSION
						" of the extension, and this database has %s",
						feature, version),
			"Have a superuser run ALTER EXTENSION migrator UPDATE in it, or \"migrator up\".");
	if (!extension_offers(routine))
		extension_refuse_role(text_format("use %s", feature));
}

/* A JSON object of those that have a value.  On scratch, any value will do. */
static const char *
secret_values(void)
{
	Text json = {0};

	text_add(&json, "{");
	for (int i = 0; i < options.secrets.count; i++)
	{
		const char *value = getenv(options.secrets.items[i]);

		if (value == NULL && !fault_state.on_scratch)
			continue;
		value = value != NULL ? value : "scratch";
		options_refuse_if(!text_is_utf8(value, strlen(value)),
						  "--secret needs text in UTF-8");
		text_add(&json, json.length > 1 ? "," : "");
		text_add_json(&json, options.secrets.items[i]);
		text_add(&json, ":");
		text_add_json(&json, value);
	}
	text_add(&json, "}");
	return json.data;
}

/* Gives the secrets to the open transaction. */
void
extension_lend_secrets(void)
{
	if (options.secrets.count == 0)
		return;
	extension_require("with_secrets", "--secret");
	query_run(
		&(Query){"SELECT migrator.with_secrets(0, $1)", .secrets = secret_values()});
}

/*
 * Gives them to a CALL, whose first argument must be a plain parameter with a comma after
 * it.  They travel in the statement itself, as a pooler may give each another backend.
 */
Query
extension_call_with_secrets(const Query *call)
{
	const char *first = strchr(call->sql, '(') + 1;
	int length = (int) strcspn(first, ",");
	Query result = *call;

	if (options.secrets.count == 0)
		return result;
	result.sql =
		text_format("%.*smigrator.with_secrets(%.*s, $%d)%s", (int) (first - call->sql),
					call->sql, length, first, call->count + 1, first + length);
	result.secrets = secret_values();
	return result;
}
