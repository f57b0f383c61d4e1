/*
 * deploy.c
 *	  Loading the folders and applying what is pending.
 *
 * A deploy commits as it goes, so it cannot share a transaction with the load.  In
 * between, another checkout may load its own folder and so drop or replace what is
 * pending.  We therefore check afterwards that the history holds just what we loaded, and
 * go round again if it does not.
 */
#include "extension.h"
#include "progress.h"
#include "workflow/deploy.h"
#include "workflow/load.h"
#include "workflow/rollout.h"
#include "workflow/tally.h"
#include "workflow/undo.h"

#define MOST_ROUNDS 10

static const char *
array_or_null(const Strings *strings)
{
	return strings->count > 0 ? strings_as_array(strings) : NULL;
}

static const char *
loaded_namespaces(void)
{
	Strings all = {0};

	for (const Tree *tree = trees; tree < trees + tree_count; tree++)
		strings_add(&all, tree->ns);
	return strings_as_array(&all);
}

static void
add_scope(Deploy *up, const char *ns, const char *target)
{
	strings_add(&up->scopes, ns);
	strings_add(&up->targets, target);
}

static void
clear_scopes(Deploy *up)
{
	up->scopes = up->targets = (Strings){0};
}

/*
 * Several folders go as one plan, unless that would sweep up somebody else's
 * migrations.
 */
static void
choose_scopes(Deploy *up)
{
	bool any_older = false;

	clear_scopes(up);
	if (options.target != NULL)
	{
		Target target = load_target(options.target);

		add_scope(up, target.ns, target.serial);
		return;
	}
	for (const Tree *tree = trees; tree < trees + tree_count; tree++)
	{
		any_older |= tree->is_older;
		if (!load_is_deployable(tree))
			continue;

		/* What a newer release has left pending is for that release to apply. */
		if (!tree->is_older)
			add_scope(up, tree->ns, NULL);
		else if (load_has_pending_serial(tree))
			add_scope(up, tree->ns, query_value(tree->loaded, 1, "serial"));
	}
	if (up->scopes.count > 1 && !any_older &&
		!query_is_true(QUESTION("has_other_namespaces", loaded_namespaces())))
	{
		clear_scopes(up);
		add_scope(up, NULL, NULL);
	}
}

/* In a dry run, each folder lists again what an earlier one would have undone. */
static Strings
undone_labels(void)
{
	LoadRows rows = load_rows("undone", NULL);
	Strings labels = {0};

	for (int i = 0; i < rows.ns.count; i++)
	{
		const char *label =
			load_label(rows.ns.items[i], rows.serial.items[i], rows.name.items[i]);

		if (!strings_contain(&labels, label))
			strings_add(&labels, label);
	}
	return labels;
}

/* Each folder's rewind is a run of its own, to be counted before the next begins. */
static void
after_rewind(const Tree *tree)
{
	for (int i = 1; i < PQntuples(tree->loaded); i++)
	{
		if (text_equals(query_value(tree->loaded, i, "action"), "undone"))
		{
			tally_hold();
			return;
		}
	}
}

/* An undo takes along what other namespaces have built on it. */
static void
add_rewound_scopes(Deploy *up)
{
	LoadRows undone = up->undone.ns.count > 0 ? up->undone : load_rows("undone", NULL);
	const PGresult *rows;

	if (undone.ns.count == 0 || (up->scopes.count == 1 && up->scopes.items[0] == NULL))
		return;
	rows = query_run(
		QUESTION("rewound_scopes", loaded_namespaces(), strings_as_array(&undone.ns),
				 strings_as_array(&undone.serial), strings_as_array(&undone.sort_key)));
	for (int i = 0; i < PQntuples(rows); i++)
		add_scope(up, query_value(rows, i, "namespace"), query_value(rows, i, "target"));
}

static void
check_confirmed(const Deploy *up)
{
	Strings labels = undone_labels();

	for (int i = 0; i < labels.count && !options.yes; i++)
	{
		if (!strings_contain(&up->confirmed, labels.items[i]))
			report_fail(
				EXIT_HISTORY,
				text_format("%s has been applied meanwhile, so nothing was changed",
							labels.items[i]),
				"Run the command again.");
	}
}

/* The load holds the lock if anything is pending, so is_applied() stays true. */
static void
migrate_in_transaction(const Deploy *up)
{
	progress_begin(load_rows("pending", NULL).ns.count);
	for (int i = 0; i < up->scopes.count; i++)
	{
		options_refuse_if(up->targets.items[i] != NULL && options_filter_tags(),
						  "with --atomic, tags do not go with an older folder");
		if (up->targets.items[i] != NULL)
			tally_function(QUERY(
				"SELECT CASE WHEN migrator.is_applied($1, $2::pg_catalog.text) THEN 0 "
				"ELSE migrator.migrate_to($1, $2::pg_catalog.text) END",
				up->scopes.items[i], up->targets.items[i]));
		else
			tally_function(QUERY("SELECT migrator.migrate_to_latest($1, $2, $3)",
								 up->scopes.items[i], array_or_null(&options.tags),
								 array_or_null(&options.skip_tags)));
	}
}

/* The arguments of deploy() and preflight() */
static Query
call_for_scope(const Deploy *up, const char *routine, int scope)
{
	return *QUERY(
		text_format(
			"%s($1::pg_catalog.text, $2::pg_catalog.text, $3::pg_catalog.text, $4::pg_catalog.text[], $5::pg_catalog.text[])",
			routine),
		up->scopes.items[scope], up->targets.items[scope],
		up->commit_each != NULL ? up->commit_each : "migration",
		array_or_null(&options.tags), array_or_null(&options.skip_tags));
}

/*
 * What a deploy would refuse must not stay stored, where it would stop every later one.
 */
static void
check_before_storing(const Deploy *up)
{
	bool has_preflight = extension_offers("preflight");

	for (int i = 0; i < up->scopes.count && !options.atomic; i++)
	{
		Query call = call_for_scope(up, "SELECT migrator.preflight", i);

		/* With a target that is applied, plan() would go back to it. */
		query_run(
			has_preflight
				? &call
				: QUERY(
					  "SELECT CASE WHEN $2::pg_catalog.text IS NOT NULL AND migrator.is_applied($1, $2) THEN 0 "
					  "ELSE (SELECT pg_catalog.count(*) FROM migrator.plan($1, $2)) END",
					  up->scopes.items[i], up->targets.items[i]));
	}
	if (has_preflight && rollout_is_wanted())
		query_run(QUERY("SELECT migrator.preflight($1)", trees[tree_count - 1].ns));
}

static void
load_transaction(void *arg)
{
	Deploy *up = arg;

	extension_begin(up->may_update ? INTENT_DEPLOY : INTENT_CHANGE);
	load_set_filter();
	load_all((LoadMode){.on_divergence = up->undoes,
						.runs_migrations = true,
						.lock_if_pending = options.atomic,
						.after_each = up->undoes != NULL ? after_rewind : NULL});
	if (up->undoes != NULL)
		check_confirmed(up);
	if (rollout_is_wanted())
		rollout_mark_template();
	if (!up->no_adopt)
		load_check_foreign_history(true);
	choose_scopes(up);
	add_rewound_scopes(up);
	if (load_changed_any())
		check_before_storing(up);
	if (options.atomic)
		migrate_in_transaction(up);
	tally_commit();
}

static void
deploy_scopes(const Deploy *up)
{
	progress_begin(up->scopes.count > 0 ? load_rows("pending", NULL).ns.count : 0);
	for (int i = 0; i < up->scopes.count; i++)
	{
		Query call = call_for_scope(up, "CALL migrator.deploy", i);

		tally_procedure(&call);
	}
	progress_end();
}

static bool
all_arrived(void)
{
	LoadRows pending = load_rows("pending", NULL);
	bool only_some = options.target != NULL || load_rows("filtered", NULL).ns.count > 0;

	return pending.ns.count == 0 ||
		   query_is_true(QUESTION("all_arrived", strings_as_array(&pending.ns),
								  strings_as_array(&pending.serial),
								  strings_as_array(&pending.name),
								  strings_as_array(&pending.checksum),
								  query_bool(only_some), options.on_divergence));
}

/* An earlier checkout may have undone them, and failed before it could put them back. */
static void
warn_of_other_namespaces(void)
{
	const PGresult *rows = query_run(
		PLAIN_QUERY("SELECT DISTINCT namespace FROM migrator.status WHERE state" EQ
					"'pending' AND serial IS NOT NULL ORDER BY 1"));

	for (int i = 0; i < PQntuples(rows); i++)
	{
		if (tree_find(PQgetvalue(rows, i, 0)) == NULL)
			report_warning(text_format("namespace \"%s\" still has pending migrations",
									   PQgetvalue(rows, i, 0)),
						   "To apply them, name its folder too.");
	}
}

/* The server has warned.  With no table left at all, this cannot pass for success. */
static void
check_schema_is_there(void)
{
	if (fault_state.missing_schemas.count > 0 && tally_count() == 0 &&
		query_is_true(PLAIN_QUESTION("tables_are_gone")))
		report_fail(EXIT_HISTORY,
					"nothing is pending, but the migrations' tables are gone", NULL);
}

ExitCode
deploy_run(Deploy *up)
{
	bool has_undone = up->undoes != NULL;
	ExitCode code = EXIT_OK;

	load_announce();
	report_json_item("steps", NULL);
	for (int round = 1; code == EXIT_OK; round++)
	{
		query_with_retries(load_transaction, up);
		load_report_changes();
		up->undoes = NULL;
		if (!options.atomic)
			deploy_scopes(up);
		if (rollout_is_wanted())
			code = rollout_deploy();
		if (all_arrived())
			break;
		if (round == MOST_ROUNDS)
			report_fail(
				EXIT_HISTORY,
				"another run keeps replacing these migrations before they are applied",
				"See who is loading an older or a different folder, and run the command again.");
	}
	for (const Tree *tree = trees; tree < trees + tree_count - rollout_is_wanted();
		 tree++)
	{
		if (tree->is_template)
			report_warning(
				text_format("\"%s\" is a template, and its tenants were not migrated",
							tree->ns),
				"Use --tenants, with this folder last.");
	}
	check_schema_is_there();
	tally_summarize(code == EXIT_OK ? "Nothing to apply." : "Nothing was applied.");
	if (has_undone)
		warn_of_other_namespaces();
	return code;
}

static void
preview_transaction(void *arg)
{
	extension_begin(INTENT_CHANGE);
	load_all((LoadMode){.on_divergence = ((Deploy *) arg)->undoes, .dry_run = true});
	query_run(PLAIN_QUERY("ROLLBACK"));
}

/* Finds what the load would undo, and asks.  Returns whether there is anything. */
bool
deploy_confirm(Deploy *up)
{
	load_announce();
	query_with_retries(preview_transaction, up);
	up->confirmed = undone_labels();
	undo_confirm(&up->confirmed);
	return up->confirmed.count > 0;
}
