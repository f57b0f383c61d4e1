/*
 * up.c
 *	  The commands up and checkout.
 *
 * A deploy commits as it goes, so it cannot share a transaction with the load.
 * In between, another checkout may load its own folder and so drop or replace
 * what is pending.  We therefore check afterwards that the history holds just
 * what we loaded, and go round again if it does not.
 */
#include <stdlib.h>
#include <string.h>

#include "load.h"
#include "options.h"
#include "progress.h"
#include "rollout.h"
#include "run.h"
#include "up.h"

#define MOST_ROUNDS 10

typedef struct Up
{
	Strings confirmed; /* the labels of what a checkout may undo */
	bool rewinds;
	Strings scopes; /* the namespaces to deploy; one NULL stands for all */
	Strings targets; /* for each of those, the serial to stop at, or NULL */
} Up;

static const char *
array_or_null(const Strings *strings)
{
	return strings->count > 0 ? strings_as_array(strings) : NULL;
}

static void
add_scope(Up *up, const char *ns, const char *target)
{
	strings_add(&up->scopes, ns);
	strings_add(&up->targets, target);
}

static void
clear_scopes(Up *up)
{
	up->scopes = up->targets = (Strings){0};
}

/*
 * Several folders go as one plan, unless that would sweep up somebody else's
 * migrations.
 */
static void
choose_scopes(Up *up)
{
	bool any_older = false;
	Strings all = {0};

	clear_scopes(up);
	if (options.target != NULL)
	{
		Target target = load_target();

		add_scope(up, target.ns, target.serial);
		return;
	}
	for (const Tree *tree = trees; tree < trees + tree_count; tree++)
	{
		strings_add(&all, tree->ns);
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
		query_is_true(QUERY("SELECT NOT EXISTS (SELECT FROM migrator.definition "
							"WHERE namespace" NE "ALL ($1::pg_catalog.text[]))",
							strings_as_array(&all))))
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
			run_hold();
			return;
		}
	}
}

/* Puts back what was undone in a namespace, but nothing that was held back before. */
static void
add_rewound_scope(Up *up, const char *ns, const LoadRows *undone)
{
	int last = -1;
	int count = 0;

	for (int i = 0; i < undone->ns.count; i++)
	{
		if (!text_equals(undone->ns.items[i], ns) || undone->serial.items[i] == NULL)
			continue;
		count++;
		if (last < 0 ||
			strcmp(undone->sort_key.items[i], undone->sort_key.items[last]) > 0)
			last = i;
	}

	/* Only a deploy with no target runs repeatables. */
	if (query_is_true(QUERY("SELECT pg_catalog.count(*)" EQ
							"$2::bigint FROM migrator.status WHERE namespace" EQ
							"$1::pg_catalog.text AND state" EQ
							"'pending' AND serial IS NOT NULL",
							ns, text_format("%d", count))))
		add_scope(up, ns, NULL);
	else if (last >= 0)
		add_scope(up, ns, undone->serial.items[last]);
}

/* Rollback goes by time, so it may have taken other namespaces' migrations with it. */
static void
add_rewound_scopes(Up *up)
{
	LoadRows undone = load_rows("undone", NULL);
	Strings seen = {0};

	if (up->scopes.count == 1 && up->scopes.items[0] == NULL)
		return;
	for (int i = 0; i < undone.ns.count; i++)
	{
		const char *ns = undone.ns.items[i];

		if (tree_find(ns) != NULL || strings_contain(&seen, ns))
			continue;
		strings_add(&seen, ns);
		add_rewound_scope(up, ns, &undone);
	}
}

static void
check_confirmed(const Up *up)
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
migrate_in_transaction(const Up *up)
{
	progress_begin(load_rows("pending", NULL).ns.count);
	for (int i = 0; i < up->scopes.count; i++)
	{
		options_refuse_if(up->targets.items[i] != NULL &&
							  options.tags.count + options.skip_tags.count > 0,
						  "with --atomic, tags do not go with an older folder");
		if (up->targets.items[i] != NULL)
			run_function(QUERY(
				"SELECT CASE WHEN migrator.is_applied($1, $2::pg_catalog.text) THEN 0 "
				"ELSE migrator.migrate_to($1, $2::pg_catalog.text) END",
				up->scopes.items[i], up->targets.items[i]));
		else
			run_function(QUERY("SELECT migrator.migrate_to_latest($1, $2, $3)",
							   up->scopes.items[i], array_or_null(&options.tags),
							   array_or_null(&options.skip_tags)));
	}
}

static void
load_transaction(void *arg)
{
	Up *up = arg;

	load_begin(true);
	load_all((LoadMode){.on_divergence = up->rewinds ? "rewind" : NULL,
						.lock_if_pending = options.atomic,
						.after_each = up->rewinds ? after_rewind : NULL});
	if (up->rewinds)
		check_confirmed(up);
	if (options.tenants)
		rollout_mark_template();
	load_check_foreign_history(true);
	choose_scopes(up);
	add_rewound_scopes(up);
	if (options.atomic)
		migrate_in_transaction(up);
	run_commit();
}

static void
deploy(const Up *up)
{
	progress_begin(up->scopes.count > 0 ? load_rows("pending", NULL).ns.count : 0);
	for (int i = 0; i < up->scopes.count; i++)
		run_procedure(QUERY(
			"CALL migrator.deploy($1::pg_catalog.text, $2::pg_catalog.text, tags => $3::pg_catalog.text[], "
			"skip_tags => $4::pg_catalog.text[])",
			up->scopes.items[i], up->targets.items[i], array_or_null(&options.tags),
			array_or_null(&options.skip_tags)));
	progress_end();
}

/* What was not asked for need not have run, but must still be defined as we loaded it. */
static bool
all_arrived(void)
{
	LoadRows pending = load_rows("pending", NULL);
	bool only_some =
		options.target != NULL || options.tags.count + options.skip_tags.count > 0;

	/* An older set stores nothing, and so not its repeatables either. */
	bool may_be_older = text_equals(options.on_divergence, "ignore_newer");

	return pending.ns.count == 0 ||
		   query_is_true(QUERY(
			   "SELECT NOT EXISTS (SELECT FROM (SELECT namespace, checksum, coalesce(serial, name) AS key, "
			   "CASE WHEN serial IS NULL THEN 'repeatable' ELSE 'versioned' END AS kind "
			   "FROM unnest($1::pg_catalog.text[], $2::pg_catalog.text[], $3::pg_catalog.text[], $4::pg_catalog.bytea[]) "
			   "u (namespace, serial, name, checksum) WHERE serial IS NOT NULL OR NOT $6::boolean) l "
			   "WHERE NOT EXISTS (SELECT FROM migrator.history h WHERE h.tenant" EQ
			   "'' AND "
			   "(h.namespace, h.kind, h.key, h.checksum)" EQ
			   "(l.namespace, l.kind, l.key, l.checksum)) "
			   "AND NOT (($5::boolean OR l.namespace" EQ "ANY (TABLE migrator.template)) "
			   "AND EXISTS (SELECT FROM migrator.definition d WHERE "
			   "(d.namespace, d.kind, d.key, d.checksum)" EQ
			   "(l.namespace, l.kind, l.key, l.checksum))))",
			   strings_as_array(&pending.ns), strings_as_array(&pending.serial),
			   strings_as_array(&pending.name), strings_as_array(&pending.checksum),
			   query_bool(only_some), query_bool(may_be_older)));
}

static ExitCode
bring_up(Up *up)
{
	ExitCode code = EXIT_OK;

	report_json_item("steps", NULL);
	for (int round = 1; code == EXIT_OK; round++)
	{
		query_with_retries(load_transaction, up);
		load_report_changes();
		up->rewinds = false;
		if (!options.atomic)
			deploy(up);
		if (options.tenants)
			code = rollout_deploy();
		if (all_arrived())
			break;
		if (round == MOST_ROUNDS)
			report_fail(
				EXIT_HISTORY,
				"another run keeps replacing these migrations before they are applied",
				"See who is loading an older or a different folder, and run the command again.");
	}
	for (const Tree *tree = trees; tree < trees + tree_count - options.tenants; tree++)
	{
		if (tree->is_template)
			report_warning(
				text_format("\"%s\" is a template, and its tenants were not migrated",
							tree->ns),
				"Use --tenants, with this folder last.");
	}
	run_summarize(code == EXIT_OK ? "Nothing to apply." : "Nothing was applied.");
	return code;
}

ExitCode
up_command(void)
{
	Up up = {0};

	rollout_check_options();
	options_refuse_if(options.atomic && options.target != NULL &&
						  options.tags.count + options.skip_tags.count > 0,
					  "with --atomic, --to does not go with tags");
	return bring_up(&up);
}

static void
preview_transaction(void *arg)
{
	load_begin(true);
	load_all((LoadMode){.on_divergence = "rewind", .dry_run = true});
	query_run(PLAIN_QUERY("ROLLBACK"));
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

ExitCode
up_checkout_command(void)
{
	Up up = {.rewinds = true};
	ExitCode code;

	query_with_retries(preview_transaction, NULL);
	up.confirmed = undone_labels();
	if (up.confirmed.count > 0)
		report_confirm_undo(&up.confirmed);
	code = bring_up(&up);
	warn_of_other_namespaces();
	return code;
}
