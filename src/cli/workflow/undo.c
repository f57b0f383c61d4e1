/*
 * undo.c
 *	  Undoing migrations, after asking.
 *
 * No folder is needed, as the undo SQL is in the database.  Given one, we load that
 * first, which is how a broken undo gets mended.
 */
#include <string.h>

#include "extension.h"
#include "operators.h"
#include "progress.h"
#include "workflow/tally.h"
#include "workflow/undo.h"

/* Returns only if there is nothing to undo, or the answer is yes. */
void
undo_confirm(const Strings *labels)
{
	if (!options.yes && labels->count > 0)
		report_confirm("This will undo, in this order:", labels,
					   text_format("Undo %s?", report_count(labels->count, "migration")));
}

/* A routine that takes the arguments of rollback_only() */
static Query
call_only(const Undo *undo, const char *routine)
{
	return *QUERY(
		text_format(
			"%s($1::pg_catalog.text[], $2::integer, $3::pg_catalog.text, $4::pg_catalog.text, $5::boolean, $6::boolean)",
			routine),
		strings_as_array(&undo->namespaces), undo->count, undo->target.ns,
		undo->target.serial, query_bool(undo->all), query_bool(undo->with_dependents));
}

/* With nothing applied there is nothing to undo, and no error. */
static PGresult *
ask_for_plan(const Undo *undo)
{
	Query only = call_only(undo, "SELECT * FROM migrator.plan_only");

	if (!undo->all && undo->count != NULL &&
		query_is_true(QUERY(
			"SELECT NOT EXISTS (SELECT FROM migrator.applied WHERE NOT $2::boolean OR namespace" EQ
			"ANY ($1::pg_catalog.text[]))",
			strings_as_array(&undo->namespaces), query_bool(undo->only))))
		return NULL;
	if (undo->only)
		return undo->namespaces.count > 0 ? query_run(&only) : NULL;
	if (undo->target.serial != NULL)
		return query_run(QUERY(
			"SELECT * FROM migrator.plan($1, $2::pg_catalog.text) WHERE direction" EQ
			"'down' ORDER BY position",
			undo->target.ns, undo->target.serial));
	return query_run(QUERY("SELECT * FROM migrator.plan(undo => $1::integer)",
						   undo->all ? "-1" : undo->count));
}

static Strings
list_steps(Undo *undo)
{
	const PGresult *rows = ask_for_plan(undo);
	Strings labels = {0};

	undo->steps = (LoadRows){0};
	for (int i = 0; i < PQntuples(rows); i++)
	{
		strings_add(&labels, load_row_label(rows, i));
		strings_add(&undo->steps.ns, query_value(rows, i, "namespace"));
		strings_add(&undo->steps.serial, query_value(rows, i, "serial"));
		strings_add(&undo->steps.sort_key, query_value(rows, i, "sort_key"));
	}
	return labels;
}

/* A load would drop a departed repeatable's undo, just when that is wanted. */
static bool
lacks_repeatable(bool refuse)
{
	LoadRows gone = load_rows("unregistered", NULL);

	for (int i = 0; i < gone.ns.count; i++)
	{
		if (gone.serial.items[i] == NULL && refuse)
			report_fail(
				EXIT_HISTORY,
				text_format("the folder lacks repeatable %s, so nothing was changed",
							load_label(gone.ns.items[i], NULL, gone.name.items[i])),
				"Leave out the folder, or undo that one with \"migrator checkout\" first.");
		if (gone.serial.items[i] == NULL)
			return true;
	}
	return false;
}

/*
 * The project's folders were not asked for, so they must not stand in the way, as they
 * would after an edit.  Then they only tell which namespaces are meant.
 */
static void
load_for_undo(void)
{
	bool are_named = options.arguments.count > 1;
	const PGresult *error;

	extension_begin(INTENT_LOOK);
	extension_lend_secrets();
	if (tree_count > 0 && !are_named)
		query_run(PLAIN_QUERY("SAVEPOINT unloaded"));
	error = load_try((LoadMode){0});
	if (error != NULL && (are_named || fault_exit_code(error) != EXIT_HISTORY))
		query_fail(error);
	if (error == NULL && !lacks_repeatable(are_named))
		return;

	for (Tree *tree = trees; tree < trees + tree_count; tree++)
	{
		query_run(PLAIN_QUERY("ROLLBACK TO unloaded"));
		load_find_namespace(tree);
	}
	query_run(PLAIN_QUERY("ROLLBACK TO unloaded"));
}

static void
find_namespaces(Undo *undo)
{
	undo->namespaces = load_namespaces();
	if (tree_count == 0 && undo->target.ns != NULL)
		strings_add(&undo->namespaces, undo->target.ns);
	if (undo->only)
		extension_require("plan_only", "an undo that keeps to its namespaces");
}

static void
preview_transaction(void *arg)
{
	Undo *undo = arg;

	load_for_undo();
	if (options.target != NULL)
	{
		undo->target = load_target(options.target);
		if (query_is_true(QUERY(
				"SELECT EXISTS (SELECT FROM migrator.plan($1, $2::pg_catalog.text) WHERE direction" EQ
				"'up')",
				undo->target.ns, undo->target.serial)))
			report_fail(
				EXIT_FAILED,
				text_format("migration %s:%s is not applied", undo->target.ns,
							undo->target.serial),
				"--to names the last one to keep. To undo everything, use --all.");
	}
	find_namespaces(undo);
	undo->labels = list_steps(undo);
	query_run(PLAIN_QUERY("ROLLBACK"));
}

static void
undo_in_transaction(const Undo *undo)
{
	Query only = call_only(undo, "SELECT migrator.rollback_only");

	if (undo->only)
		tally_function(&only);
	else if (undo->all)
		tally_function(PLAIN_QUERY("SELECT migrator.rollback_all()"));
	else if (undo->count != NULL)
		tally_function(QUERY("SELECT migrator.rollback($1::integer)", undo->count));
	else
		tally_function(QUERY("SELECT migrator.rollback_to($1, $2::pg_catalog.text)",
							 undo->target.ns, undo->target.serial));
}

static void
undo_transaction(void *arg)
{
	Undo *undo = arg;

	load_for_undo();

	/* The question may have stood open for a long time. */
	if (!options.yes)
	{
		Strings now = list_steps(undo);

		if (!text_equals(strings_as_array(&now), strings_as_array(&undo->labels)))
			report_fail(EXIT_HISTORY,
						"the history has changed meanwhile, so nothing was undone",
						"Run the command again.");
	}
	progress_begin(undo->labels.count);
	if (options.atomic)
		undo_in_transaction(undo);
	tally_commit();
}

/* Going by time reaches into namespaces that the user may not have in mind. */
static void
warn_of_outsiders(const Undo *undo)
{
	Strings known = {0};

	for (int i = 0; i < undo->steps.ns.count && !undo->only && undo->namespaces.count > 0;
		 i++)
	{
		const char *ns = undo->steps.ns.items[i];

		if (strings_contain(&undo->namespaces, ns) || strings_contain(&known, ns))
			continue;
		strings_add(&known, ns);
		report_warning(
			text_format(
				"this also undoes migrations of namespace \"%s\", which were applied later",
				ns),
			"Their data goes with them. With --only, other namespaces are left alone.");
	}
}

/* A count of 0 stands for 1, unless there is a target or all is to go. */
void
undo_run(Undo *undo, int count)
{
	Query only;

	options_refuse_if((count > 0) + undo->all + (options.target != NULL) > 1,
					  "give only one of a number of steps, --to and --all");
	options_refuse_if(undo->only && tree_count == 0 && options.target == NULL,
					  "name the folders whose migrations are to be undone");
	if (!undo->all && options.target == NULL)
		undo->count = text_format("%d", count > 0 ? count : 1);

	load_announce();
	query_with_retries(preview_transaction, undo);
	if (undo->labels.count == 0)
		return;
	warn_of_outsiders(undo);
	undo_confirm(&undo->labels);
	query_with_retries(undo_transaction, undo);
	load_report_changes();

	only = call_only(undo, "CALL migrator.revert_only");
	if (!options.atomic)
		tally_procedure(
			undo->only
				? &only
				: QUERY(
					  "CALL migrator.revert($1::integer, $2::pg_catalog.text, $3::pg_catalog.text, everything => $4::boolean)",
					  undo->count, undo->target.ns, undo->target.serial,
					  query_bool(undo->all)));
}
