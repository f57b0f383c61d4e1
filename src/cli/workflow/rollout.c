/*
 * rollout.c
 *	  The part of up that migrates tenants.
 *
 * Each connection makes the same call, and the server shares the tenants out.
 */
#include <stdlib.h>

#include "extension.h"
#include "fault.h"
#include "options.h"
#include "progress.h"
#include "workflow/load.h"
#include "workflow/rollout.h"
#include "workflow/tally.h"

static struct
{
	bool tenants;
	int jobs;
	Strings canaries;
	const char *on_error;
} rollout;

const Option rollout_options[] = {
	{0, "tenants", NULL, "the last folder is a template for tenant schemas",
	 &rollout.tenants},
	{'j', "jobs", "N", "migrate tenants over N connections", .number = &rollout.jobs},
	{0, "canary", "NAME", "migrate this tenant first; may be repeated",
	 .list = &rollout.canaries},
	{0, "on-error", "WHAT", "when a tenant fails: stop (default) or continue",
	 .string = &rollout.on_error, .choices = "stop continue"},
	{0}};

bool
rollout_is_wanted(void)
{
	return rollout.tenants;
}

static Tree *
template_tree(void)
{
	return &trees[tree_count - 1];
}

void
rollout_check_options(void)
{
	options_refuse_if(!rollout.tenants &&
						  (rollout.jobs > 0 || rollout.on_error != NULL ||
						   options.schemas.count + rollout.canaries.count > 0),
					  "--jobs, --schema, --canary and --on-error need --tenants");
	options_refuse_if(rollout.tenants && (options.atomic || options.target != NULL ||
										  options_filter_tags()),
					  "--tenants does not go with --atomic, --to or tags");
	fault_state.in_rollout = rollout.tenants;
	options_refuse_if(rollout.jobs > MOST_JOBS,
					  text_format("--jobs can be at most %d", MOST_JOBS));
}

/* In the load's transaction, so that no deploy ever sees the namespace unmarked */
void
rollout_mark_template(void)
{
	Tree *tree = template_tree();

	if (tree->is_template)
		return;
	query_run(QUERY("SELECT migrator.create_template($1)", tree->ns));
	tree->is_template = true;
}

/* A schema that is not yet a tenant has all of the template before it. */
static long
count_steps(const char *schemas)
{
	const PGresult *result = query_run(
		QUERY("SELECT coalesce(pg_catalog.sum(pending), 0)" PLUS
			  "(coalesce(pg_catalog.cardinality($2::pg_catalog.text[])" MINUS
			  "pg_catalog.count(*), 0)" TIMES
			  "(SELECT pg_catalog.count(*) FROM migrator.status WHERE namespace" EQ
			  "$1::pg_catalog.text)) "
			  "FROM migrator.tenants WHERE namespace" EQ "$1::pg_catalog.text "
			  "AND coalesce(schema" EQ "ANY ($2::pg_catalog.text[]), true)",
			  template_tree()->ns, schemas));

	return strtol(PQgetvalue(result, 0, 0), NULL, 10);
}

/* The error that stopped the rollout, rather than a cancellation that followed it */
static const PGresult *
first_cause(PGresult **results, int jobs)
{
	const PGresult *error = NULL;

	for (int i = 0; i < jobs; i++)
	{
		if (query_failed(results[i]) && (error == NULL || fault_is(error, "57014")))
			error = results[i];
	}
	return error;
}

/* Returns how many tenants failed, which each connection counts in full. */
static long
deploy_to(const Strings *schemas, const char *on_error)
{
	const char *array = schemas->count > 0 ? strings_as_array(schemas) : NULL;
	int jobs = rollout.jobs > 0 ? rollout.jobs : 1;
	Query call = extension_call_with_secrets(QUERY(
		"CALL migrator.deploy_tenants($1::pg_catalog.text, $2::pg_catalog.text[], $3::pg_catalog.text)",
		template_tree()->ns, array, on_error));
	PGresult *results[MOST_JOBS];
	long most_failed = 0;

	if (progress_is_shown())
		progress_begin(count_steps(array));
	query_together(&call, jobs, results);
	progress_end();
	if (first_cause(results, jobs) != NULL)
		query_fail(first_cause(results, jobs));

	for (int i = 0; i < jobs; i++)
	{
		long failed = strtol(query_value(results[i], 0, "failed"), NULL, 10);

		most_failed = failed > most_failed ? failed : most_failed;
		tally_run(query_value(results[i], 0, "run_id"));
	}
	return most_failed;
}

ExitCode
rollout_deploy(void)
{
	long failed;

	if (template_tree()->is_older)
	{
		report_warning(
			text_format(
				"the database has a newer version of template \"%s\", so no tenant was migrated",
				template_tree()->ns),
			"Roll it out from the newer folder.");
		report_json_value("failed", "0");
		return EXIT_OK;
	}
	if (rollout.canaries.count > 0)
		deploy_to(&rollout.canaries, "stop");
	failed =
		deploy_to(&options.schemas, rollout.on_error != NULL ? rollout.on_error : "stop");
	report_json_value("failed", text_format("%ld", failed));
	if (query_is_true(
			QUERY("SELECT NOT EXISTS (SELECT FROM migrator.tenants WHERE namespace" EQ
				  "$1::pg_catalog.text)",
				  template_tree()->ns)))
		report_warning(
			text_format("template \"%s\" has no tenants, so it was applied nowhere",
						template_tree()->ns),
			"Make a schema a tenant with --schema.");
	if (failed == 0)
		return EXIT_OK;
	report_message("error", text_format("%s failed", report_count(failed, "tenant")));
	report_addition(
		"hint", "\"migrator status\" lists them. Mend the cause, and run this again.");
	return EXIT_FAILED;
}
