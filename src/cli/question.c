/*
 * show.c
 *	  The commands status, plan and graph, which leave the database as it was.
 */
#include <stdlib.h>
#include <string.h>

#include "fault.h"
#include "load.h"
#include "options.h"
#include "show.h"

#define MOST_FAILURES_SHOWN "20"

/* A check of nothing must not pass. */
static void
refuse_only_templates(void)
{
	bool only_templates = tree_count > 0;

	for (const Tree *tree = trees; tree < trees + tree_count; tree++)
		only_templates &= tree->is_template;
	if (only_templates)
		report_fail(
			EXIT_USAGE,
			text_format("\"%s\" is a template, which this command cannot try", trees->ns),
			"Try the folder on a database where it is not one, and check the tenants with \"migrator lint\".");
}

static void
question_transaction(void *arg)
{
	Question *question = arg;
	Target target;

	load_begin(false);
	load_all((LoadMode){0});
	load_check_foreign_history(question->runs_migrations);
	if (question->runs_migrations)
		refuse_only_templates();
	target = load_target();
	question->answer = query_run(
		&(Query){question->sql, question->parameters, {target.ns, target.serial}});
	query_run(PLAIN_QUERY("ROLLBACK"));
}

PGresult *
show_ask(Question question)
{
	query_with_retries(question_transaction, &question);
	for (const Tree *tree = trees; tree < trees + tree_count; tree++)
	{
		if (tree->is_template && !question.covers_templates)
			report_warning(
				text_format("\"%s\" is a template, and is left out", tree->ns),
				"\"migrator status\" and \"migrator lint\" look at its tenants.");
	}
	return question.answer;
}

ExitCode
show_plan_command(void)
{
	PGresult *rows = show_ask((Question){
		"SELECT position, direction, namespace, serial, name FROM migrator.plan($1, $2::pg_catalog.text)",
		2});

	report_table(rows);
	report_json_rows("plan", rows);
	if (PQntuples(rows) == 0)
		report_note("Nothing to apply.");
	return EXIT_OK;
}

ExitCode
show_graph_command(void)
{
	const char *graph =
		PQgetvalue(show_ask((Question){options.dot ? "SELECT migrator.graph('dot')"
												   : "SELECT migrator.graph()",
									   .covers_templates = true}),
				   0, 0);
	size_t length = strlen(graph);

	report_line("%.*s", (int) (length - (length > 0 && graph[length - 1] == '\n')),
				graph);
	report_json_string("graph", graph);
	return EXIT_OK;
}

/* What is stored, with the changes that a load would make laid over it */
static PGresult *
read_migrations(void)
{
	LoadRows changes = load_rows("pending", "unregistered");

	return query_run(QUERY(
		"SELECT coalesce(c.namespace, s.namespace) AS namespace, "
		"coalesce(c.serial, s.serial) AS serial, coalesce(c.name, s.name) AS name, "
		"CASE WHEN coalesce(c.namespace, s.namespace)" EQ
		"ANY (TABLE migrator.template) THEN 'template' "
		"WHEN c.action IS NULL OR s.state" EQ
		"'partial' THEN s.state ELSE 'pending' END AS state, "
		"pg_catalog.to_char(applied_at, " SHOW_TIME_FORMAT ") AS applied_at "
		"FROM migrator.status s FULL JOIN unnest($1::pg_catalog.text[], "
		"$2::pg_catalog.text[], $3::pg_catalog.text[], $4::pg_catalog.text[], $5::pg_catalog.text[]) "
		"c (action, namespace, serial, name, sort_key) ON c.namespace" EQ "s.namespace "
		"AND (c.serial IS NULL)" EQ "(s.serial IS NULL) "
		"AND coalesce(c.serial, c.name)" EQ "coalesce(s.serial, s.name) "
		"WHERE coalesce(c.action" NE "'unregistered', true) "
		"ORDER BY 1, coalesce(c.serial, s.serial) IS NULL, coalesce(c.sort_key, s.sort_key) COLLATE \"C\"",
		strings_as_array(&changes.action), strings_as_array(&changes.ns),
		strings_as_array(&changes.serial), strings_as_array(&changes.name),
		strings_as_array(&changes.sort_key)));
}

/* Given folders, --check goes by their namespaces, as up does. */
static bool
is_checked(const PGresult *rows, int row)
{
	const Tree *tree = tree_find(query_value(rows, row, "namespace"));

	return tree_count == 0 ||
		   (tree != NULL && (!tree->is_older || load_has_pending_serial(tree)));
}

/* Returns whether any is still to run. */
static bool
show_migrations(void)
{
	PGresult *rows = read_migrations();
	bool behind = false;
	long applied = 0;
	long pending = 0;

	for (int i = 0; i < PQntuples(rows); i++)
	{
		const char *state = query_value(rows, i, "state");
		bool is_pending = text_equals(state, "pending") || text_equals(state, "partial");

		applied += text_equals(state, "applied") || text_equals(state, "skipped");
		pending += is_pending;
		behind |= is_pending && is_checked(rows, i);
	}
	report_table(rows);
	report_json_rows("migrations", rows);
	report_line("%ld applied, %ld pending.", applied, pending);
	return behind;
}

static void
show_section(const char *key, const PGresult *rows)
{
	if (PQntuples(rows) > 0)
		report_line("%s", "");
	report_table(rows);
	report_json_rows(key, rows);
}

/* Returns whether any is behind. */
static bool
show_tenants(void)
{
	LoadRows added = load_rows("pending", NULL);
	PGresult *versions = query_run(QUERY(
		"SELECT namespace, current_serial AS serial, pg_catalog.count(*) AS tenants, "
		"pg_catalog.count(*) FILTER (WHERE pending" NE "0 OR namespace" EQ
		"ANY ($1::pg_catalog.text[])) AS behind, "
		"pg_catalog.count(last_error) AS failed FROM migrator.tenants "
		"GROUP BY namespace, sort_key, current_serial ORDER BY namespace, sort_key DESC NULLS LAST",
		strings_as_array(&added.ns)));
	bool behind = false;

	show_section("tenants", versions);
	show_section(
		"failed_tenants",
		query_run(QUERY("SELECT namespace, schema, last_error FROM migrator.tenant "
						"WHERE last_error IS NOT NULL ORDER BY 1, 2 LIMIT $1::integer",
						options.json ? NULL : MOST_FAILURES_SHOWN)));
	for (int i = 0; i < PQntuples(versions); i++)
		behind |= is_checked(versions, i) &&
				  !text_equals(query_value(versions, i, "behind"), "0");
	return behind;
}

/*
 * A dry run takes no lock and writes nothing, so this works beside a deploy and on
 * a standby.
 */
ExitCode
show_status_command(void)
{
	const PGresult *error;
	bool behind;

	load_begin(false);
	error = load_try((LoadMode){.dry_run = true});
	if (error == NULL)
		load_check_foreign_history(false);
	else
	{
		/* What the database holds is most needed just when the folder does not fit it. */
		query_run(PLAIN_QUERY("ROLLBACK"));
		load_begin(false);
	}
	behind = show_migrations();
	behind |= show_tenants();
	query_run(PLAIN_QUERY("ROLLBACK"));
	if (error != NULL)
		return fault_report(error);
	return behind && options.check ? EXIT_FINDINGS : EXIT_OK;
}
