/*
 * down.c
 *	  The command down.
 *
 * It needs no folder, as the undo SQL is in the database.  Given one, it loads
 * that first, which is how a broken undo gets mended.
 */
#include <string.h>

#include "down.h"
#include "load.h"
#include "options.h"
#include "progress.h"
#include "run.h"

typedef struct Down
{
	Target target;
	const char *steps; /* NULL with a target or with --all */
	Strings labels; /* of what is to be undone */
} Down;

static Strings
list_steps(const Down *down)
{
	const PGresult *rows;
	Strings labels = {0};

	if (down->target.serial != NULL)
		rows = query_run(QUERY(
			"SELECT namespace, serial, name FROM migrator.plan($1, $2::pg_catalog.text) "
			"WHERE direction" EQ "'down' ORDER BY position",
			down->target.ns, down->target.serial));
	else if (down->steps != NULL)
		rows = query_run(QUERY(
			"SELECT namespace, serial, name FROM migrator.plan(undo => least($1::integer, "
			"(SELECT pg_catalog.count(*)::integer FROM migrator.applied))) ORDER BY position",
			down->steps));
	else
		rows = query_run(PLAIN_QUERY(
			"SELECT namespace, serial, name FROM (SELECT namespace, serial, name, application_order "
			"FROM migrator.applied UNION ALL SELECT namespace, serial, name, NULL FROM migrator.status "
			"WHERE serial IS NULL AND applied_at IS NOT NULL) s "
			"ORDER BY application_order DESC, 1 DESC, 3 DESC"));
	for (int i = 0; i < PQntuples(rows); i++)
		strings_add(&labels, load_label(query_value(rows, i, "namespace"),
										query_value(rows, i, "serial"),
										query_value(rows, i, "name")));
	return labels;
}

/* The load would drop a departed repeatable's undo, just when that is wanted. */
static void
load_for_undo(void)
{
	LoadRows gone;

	load_begin(false);
	load_all((LoadMode){0});
	gone = load_rows("unregistered", NULL);
	for (int i = 0; i < gone.ns.count; i++)
	{
		if (gone.serial.items[i] == NULL)
			report_fail(
				EXIT_HISTORY,
				text_format("the folder lacks repeatable %s, so nothing was changed",
							load_label(gone.ns.items[i], NULL, gone.name.items[i])),
				"Leave out the folder, or undo that one with \"migrator checkout\" first.");
	}
}

static void
preview_transaction(void *arg)
{
	Down *down = arg;

	load_for_undo();
	if (options.target != NULL)
	{
		down->target = load_target();
		if (down->target.serial[strspn(down->target.serial, "0")] != '\0' &&
			!query_is_true(QUERY("SELECT migrator.is_applied($1, $2::pg_catalog.text)",
								 down->target.ns, down->target.serial)))
			report_fail(
				EXIT_FAILED,
				text_format("migration %s:%s is not applied", down->target.ns,
							down->target.serial),
				"--to names the last one to keep. To undo everything, use --all.");
	}
	down->labels = list_steps(down);
	query_run(PLAIN_QUERY("ROLLBACK"));
}

static void
undo_transaction(void *arg)
{
	const Down *down = arg;

	load_for_undo();

	/* The question may have stood open for a long time. */
	if (!options.yes)
	{
		Strings now = list_steps(down);

		if (!text_equals(strings_as_array(&now), strings_as_array(&down->labels)))
			report_fail(EXIT_HISTORY,
						"the history has changed meanwhile, so nothing was undone",
						"Run the command again.");
	}
	progress_begin(down->labels.count);
	if (options.atomic && options.all)
		run_function(PLAIN_QUERY("SELECT migrator.rollback_all()"));
	else if (options.atomic && down->steps != NULL)
		run_function(QUERY("SELECT migrator.rollback($1::integer)", down->steps));
	else if (options.atomic)
		run_function(QUERY("SELECT migrator.rollback_to($1, $2::pg_catalog.text)",
						   down->target.ns, down->target.serial));
	run_commit();
}

ExitCode
down_command(void)
{
	Down down = {0};

	options_refuse_if((options.steps > 0) + options.all + (options.target != NULL) > 1,
					  "give only one of --steps, --to and --all");
	if (!options.all && options.target == NULL)
		down.steps = text_format("%d", options.steps > 0 ? options.steps : 1);

	query_with_retries(preview_transaction, &down);
	if (down.labels.count > 0)
	{
		report_confirm_undo(&down.labels);
		query_with_retries(undo_transaction, &down);
		load_report_changes();
		if (!options.atomic)
			run_procedure(QUERY(
				"CALL migrator.revert($1::integer, $2::pg_catalog.text, $3::pg_catalog.text, "
				"everything => $4::boolean)",
				down.steps, down.target.ns, down.target.serial, query_bool(options.all)));
	}
	run_summarize("Nothing to undo.");
	return EXIT_OK;
}
