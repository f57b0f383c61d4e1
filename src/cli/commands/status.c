/*
 * status.c
 *	  migrator status
 *
 * A dry run takes no lock and writes nothing, so this works beside a deploy and on a
 * standby.
 */
#include "command.h"
#include "extension.h"
#include "operators.h"
#include "workflow/question.h"
#include "workflow/tally.h"

#define MOST_FAILURES_SHOWN "20"

static bool check;

static const Option own[] = {
	{0, "check", NULL, "exit with 7 if anything is pending", &check}, {0}};

/* What is stored, with the changes that a load would make laid over it */
static PGresult *
read_migrations(void)
{
	LoadRows changes = load_rows("pending", "unregistered");
	Strings templates = {0};

	for (const Tree *tree = trees; tree < trees + tree_count; tree++)
	{
		if (tree->is_template)
			strings_add(&templates, tree->ns);
	}
	return query_run(QUERY(
		"SELECT coalesce(c.namespace, s.namespace) AS namespace, "
		"coalesce(c.serial, s.serial) AS serial, coalesce(c.name, s.name) AS name, "
		"CASE WHEN c.namespace" EQ "ANY ($6::pg_catalog.text[]) THEN 'template' "
		"WHEN c.action IS NULL OR s.state" EQ
		"'partial' THEN s.state ELSE 'pending' END AS state, "
		"pg_catalog.to_char(applied_at, " TIME_FORMAT ") AS applied_at "
		"FROM migrator.status s FULL JOIN unnest($1::pg_catalog.text[], "
		"$2::pg_catalog.text[], $3::pg_catalog.text[], $4::pg_catalog.text[], $5::pg_catalog.text[]) "
		"c (action, namespace, serial, name, sort_key) ON c.namespace" EQ "s.namespace "
		"AND (c.serial IS NULL)" EQ "(s.serial IS NULL) "
		"AND coalesce(c.serial, c.name)" EQ "coalesce(s.serial, s.name) "
		"WHERE coalesce(c.action" NE "'unregistered', true) "
		"ORDER BY 1, coalesce(c.serial, s.serial) IS NULL, coalesce(c.sort_key, s.sort_key) COLLATE \"C\"",
		strings_as_array(&changes.action), strings_as_array(&changes.ns),
		strings_as_array(&changes.serial), strings_as_array(&changes.name),
		strings_as_array(&changes.sort_key), strings_as_array(&templates)));
}

/* Whether the tag filter leaves it out.  The server has said so of a folder's. */
static bool
is_filtered(const PGresult *rows, int row, const LoadRows *filtered)
{
	for (int i = 0; i < filtered->ns.count; i++)
	{
		if (text_equals(load_label(filtered->ns.items[i], filtered->serial.items[i],
								   filtered->name.items[i]),
						load_row_label(rows, row)))
			return true;
	}
	return false;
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
	LoadRows filtered = load_rows("filtered", NULL);
	bool behind = false;
	long applied = 0;
	long pending = 0;

	for (int i = 0; i < PQntuples(rows); i++)
	{
		const char *state = query_value(rows, i, "state");
		bool is_pending = text_equals(state, "pending") || text_equals(state, "partial");

		applied += text_equals(state, "applied") || text_equals(state, "skipped");
		pending += is_pending;
		behind |= is_pending && is_checked(rows, i) && !is_filtered(rows, i, &filtered);
	}
	report_table(rows);
	report_json_rows("migrations", rows);
	report_line("%ld applied, %ld pending.", applied, pending);
	tally_advise_partial(false);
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
		query_run(QUERY("SELECT namespace, schema, last_error FROM migrator.tenants "
						"WHERE last_error IS NOT NULL ORDER BY 1, 2 LIMIT $1::integer",
						output.json ? NULL : MOST_FAILURES_SHOWN)));
	for (int i = 0; i < PQntuples(versions); i++)
		behind |= is_checked(versions, i) &&
				  !text_equals(query_value(versions, i, "behind"), "0");
	return behind;
}

static ExitCode
run(void)
{
	const PGresult *error;
	bool behind;

	load_open(1, options_filter_tags());
	extension_begin(INTENT_LOOK);
	load_set_filter();
	error = load_try((LoadMode){.dry_run = true});
	if (error == NULL)
		load_check_foreign_history(false);
	else
	{
		/* What the database holds is most needed just when the folder does not fit it. */
		query_run(PLAIN_QUERY("ROLLBACK"));
		extension_begin(INTENT_LOOK);
	}
	behind = show_migrations();
	behind |= show_tenants();
	if (check && tree_count == 0)
		question_warn_if_idle();
	query_run(PLAIN_QUERY("ROLLBACK"));
	if (error != NULL)
		return query_report(error);
	return check && (behind || fault_state.missing_schemas.count > 0) ? EXIT_FINDINGS
																	  : EXIT_OK;
}

const Command command_status = {
	.name = "status",
	.purpose = PURPOSE_LOOK,
	.summary = "list migrations and states",
	.description =
		"Lists every migration with its state, and the tenants by version. It takes no lock and writes nothing.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {own, options_filter, options_folder, options_divergence},
	.example = "status --check migrations",
	.run = run,
};
