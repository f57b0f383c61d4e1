/*
 * check.c
 *	  migrator check
 *
 * Each migration is tried in a transaction that is rolled back, and then deployed for
 * real.  So the next one meets what a commit gives, such as a new enum value.
 */
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "extension.h"
#include "git.h"
#include "operators.h"
#include "progress.h"
#include "scratch.h"
#include "workflow/compare.h"
#include "workflow/exclude.h"
#include "workflow/load.h"

typedef struct Finding
{
	const char *severity;
	const char *rule;
	const char *message;
	const char *hint;
	Failure place;
} Finding;

static const char *since;
static bool strict;
static bool github;

static const Option own[] = {
	{0, "since", "REF|SERIAL", "report only what is newer than a git ref or a migration",
	 .string = &since},
	{0, "strict", NULL, "exit with 7 for warnings too", &strict},
	{0, "github", NULL, "write annotations (default under GitHub Actions)", &github},
	{0}};

static const char *database;
static long problems;
static long warnings;
static long checked;
static long undos;

static const char *
for_annotation(const char *text, const char *special)
{
	Text result = {0};

	text_add(&result, "");
	for (; *text != '\0'; text++)
		text_add(&result,
				 text_format(strchr(special, *text) != NULL ? "%%%02X" : "%c", *text));
	return result.data;
}

/* GitHub wants the path from the repository's root. */
static void
annotate(const Finding *finding, const char *file)
{
	const char *root = getenv("GITHUB_WORKSPACE") != NULL
						   ? realpath(getenv("GITHUB_WORKSPACE"), NULL)
						   : NULL;
	const char *real = file != NULL && root != NULL ? realpath(file, NULL) : NULL;

	if (real != NULL && text_starts_with(real, text_format("%s/", root)))
		file = real + strlen(root) + 1;
	report_line(
		"::%s %stitle=%s::%s", finding->severity,
		file != NULL ? text_format("file=%s,line=%ld,", for_annotation(file, "%\r\n:,"),
								   finding->place.line > 0 ? finding->place.line : 1)
					 : "",
		finding->rule,
		for_annotation(finding->hint != NULL
						   ? text_format("%s\n%s", finding->message, finding->hint)
						   : finding->message,
					   "%\r\n"));
}

static void
add_json(const Finding *finding, const char *file)
{
	const char *members[][2] = {
		{"namespace", finding->place.ns}, {"serial", finding->place.serial},
		{"name", finding->place.name},	  {"file", file},
		{"rule", finding->rule},		  {"severity", finding->severity},
		{"message", finding->message},	  {"hint", finding->hint}};
	Text json = {0};

	for (int i = 0; i < lengthof(members); i++)
	{
		text_add(&json, text_format("%s\"%s\": ", i == 0 ? "{" : ", ", members[i][0]));
		text_add_json(&json, members[i][1]);
	}
	text_add(&json, finding->place.line > 0
						? text_format(", \"line\": %ld}", finding->place.line)
						: ", \"line\": null}");
	report_json_item("findings", json.data);
}

static void
add_finding(Finding finding)
{
	const char *file = finding.place.file != NULL
						   ? tree_locate(finding.place.ns, finding.place.file).path
						   : NULL;
	bool is_error = text_equals(finding.severity, "error");
	const char *where = file != NULL ? file
						: tree_find(finding.place.ns) != NULL
							? tree_find(finding.place.ns)->root
							: trees->root;

	problems += is_error || strict;
	warnings += !is_error && !strict;
	add_json(&finding, file);
	report_line(
		"%s%s: %s: %s [%s]", where,
		finding.place.line > 0 ? text_format(":%ld", finding.place.line) : "",
		report_paint(stdout, is_error ? COLOR_RED : COLOR_YELLOW, finding.severity),
		finding.message, finding.rule);
	report_detail("hint: ", finding.hint);
	if (github)
		annotate(&finding, file);
}

static Failure
place_of(const PGresult *rows, int row)
{
	return (Failure){query_value(rows, row, "namespace"),
					 query_value(rows, row, "serial"), query_value(rows, row, "name"),
					 query_value(rows, row, "file")};
}

/* Such as of a file that will never run.  The folders may be loaded more than once. */
static void
add_folder_warning(const PGresult *notice)
{
	static Strings known;
	const char *message =
		text_format("%s", PQresultErrorField(notice, PG_DIAG_MESSAGE_PRIMARY));
	const char *detail = PQresultErrorField(notice, PG_DIAG_MESSAGE_DETAIL);
	Text json = {0};

	if (strings_contain(&known, message))
		return;
	strings_add(&known, message);
	text_add_json(&json, message);
	report_json_item("warnings", json.data);
	add_finding(
		(Finding){"warning", "folder",
				  detail != NULL ? text_format("%s. %s", message, detail) : message,
				  PQresultErrorField(notice, PG_DIAG_MESSAGE_HINT)});
}

/* Trouble with the server or the folder is no finding about a migration. */
static const char *
describe_error(const PGresult *error)
{
	const char *sqlstate = PQresultErrorField(error, PG_DIAG_SQLSTATE);
	const char *detail = PQresultErrorField(error, PG_DIAG_MESSAGE_DETAIL);

	if (query_was_interrupted() || fault_exit_code(error) == EXIT_CONNECTION ||
		text_starts_with(sqlstate, "53") ||
		(fault_exit_code(error) == EXIT_FOLDER && query_locate(error).ns == NULL))
		query_fail(error);
	return text_format("%s (%s)%s%s", PQresultErrorField(error, PG_DIAG_MESSAGE_PRIMARY),
					   sqlstate, detail != NULL ? ". " : "",
					   detail != NULL ? detail : "");
}

static PGresult *
try_call(const Query *call)
{
	Query lending = extension_call_with_secrets(call);

	return query_try(&lending);
}

static PGresult *
try_deploy(const char *ns, const char *serial)
{
	return try_call(QUERY(
		"CALL migrator.deploy($1::pg_catalog.text, $2::pg_catalog.text)", ns, serial));
}

static bool
deploy(const char *ns, const char *serial)
{
	const PGresult *result = try_deploy(ns, serial);
	const char *message = query_failed(result) ? describe_error(result) : NULL;

	if (message != NULL)
		add_finding((Finding){
			"error", "fails", message,
			fault_scratch_hint(result) != NULL ? fault_scratch_hint(result)
			: fault_is(result, "42704")
				? "If it needs what a blank server lacks, such as a role, name a file that creates that in scratch_setup (--scratch-setup)."
				: PQresultErrorField(result, PG_DIAG_MESSAGE_HINT),
			query_locate(result)});
	return message == NULL;
}

/* The gate would say again what we have reported. */
static void
prepare_connection(void)
{
	query_run(PLAIN_QUERY("SET migrator.lint = off; SET migrator.lint_assume_rows = on"));
	if (options_filter_tags())
		query_run(QUERY(
			"SELECT pg_catalog.set_config('migrator.tags', $1, false), pg_catalog.set_config('migrator.skip_tags', $2, false)",
			connect_tag_list(&options.tags), connect_tag_list(&options.skip_tags)));
}

static void
lint(const char *ns, const char *serial)
{
	const PGresult *rows = query_try(
		QUERY("SELECT * FROM migrator.lint_to($1, $2::pg_catalog.text)", ns, serial));

	/* A script that cannot run at all is reported when it is deployed. */
	for (int i = 0; i < PQntuples(rows); i++)
	{
		Finding finding = {query_value(rows, i, "severity"), query_value(rows, i, "rule"),
						   query_value(rows, i, "message"), query_value(rows, i, "hint"),
						   place_of(rows, i)};

		finding.place.line = strtol(query_value(rows, i, "line"), NULL, 10);
		add_finding(finding);
	}
	if (query_failed(rows) && query_locate(rows).ns == NULL)
		query_fail(rows);
}

#define SCHEMA_STATE "SELECT kind, identity, definition FROM migrator.schema_state()"

/*
 * Returns what is wrong with an undo, or NULL.  If the up fails, the deploy will say so.
 */
static const char *
undo_with_commits(const Failure *place)
{
	const PGresult *result;

	query_run(PLAIN_QUERY("CREATE TEMP TABLE migrator_before AS " SCHEMA_STATE));
	if (query_failed(try_deploy(place->ns, place->serial)))
		return NULL;
	result = try_call(QUERY("CALL migrator.revert($1::integer, NULL)", "1"));
	if (query_failed(result))
		return text_format("down failed: %s", describe_error(result));
	result = query_run(PLAIN_QUERY(
		"WITH now AS (" SCHEMA_STATE ") SELECT 'down did not restore '" CAT
		"pg_catalog.string_agg(DISTINCT kind" CAT "' '" CAT "identity, ', ') "
		"FROM ((TABLE now EXCEPT TABLE pg_temp.migrator_before) UNION ALL (TABLE pg_temp.migrator_before EXCEPT TABLE now)) d"));
	if (!PQgetisnull(result, 0, 0))
		return PQgetvalue(result, 0, 0);
	result = try_deploy(place->ns, place->serial);
	return query_failed(result)
			   ? text_format("second up failed: %s", describe_error(result))
			   : NULL;
}

/* What one transaction cannot hold is tried on a copy of the database. */
static const char *
undo_on_copy(const Failure *place)
{
	const char *copy = scratch_copy(database);
	const char *fault;

	prepare_connection();
	fault = undo_with_commits(place);
	scratch_drop(copy);
	scratch_use(database);
	prepare_connection();
	return fault;
}

/* Returns the verdicts, which count only if the migration then applies. */
static const PGresult *
try_undo(const char *ns, const char *serial)
{
	const PGresult *rows;

	query_run(PLAIN_QUERY("BEGIN"));
	extension_lend_secrets();
	rows = query_try(QUERY("SELECT * FROM migrator.test_down_to($1, $2::pg_catalog.text)",
						   ns, serial));
	query_run(PLAIN_QUERY("ROLLBACK"));
	if (query_failed(rows))
		describe_error(rows);
	return rows;
}

/* One versioned migration, or with NULLs all the repeatables.  False if it failed. */
static bool
check_step(const char *ns, const char *serial, bool has_undo)
{
	const PGresult *verdicts = has_undo ? try_undo(ns, serial) : NULL;
	bool needs_commits = serial != NULL && PQntuples(verdicts) == 1 &&
						 query_value(verdicts, 0, "ok") == NULL;
	Failure place = needs_commits ? place_of(verdicts, 0) : (Failure){0};
	const char *fault = needs_commits ? undo_on_copy(&place) : NULL;

	if (!deploy(ns, serial))
		return false;
	for (int i = 0; i < PQntuples(verdicts); i++)
	{
		const char *ok = query_value(verdicts, i, "ok");

		undos += ok != NULL || needs_commits;
		if (fault != NULL || text_equals(ok, "f"))
			add_finding(
				(Finding){"error", "undo",
						  fault != NULL ? fault : query_value(verdicts, i, "detail"),
						  .place = place_of(verdicts, i)});
		else if (text_equals(ok, "t") && query_value(verdicts, i, "detail") != NULL)
			add_finding((Finding){
				"warning", "undo", query_value(verdicts, i, "detail"),
				"Give the column a default or leave it nullable, or else give the migration no undo.",
				place_of(verdicts, i)});
	}
	return true;
}

/* With no release to count from, each migration is linted as a release of its own. */
static void
check_pending(void)
{
	const PGresult *steps = query_run(PLAIN_QUERY(
		"SELECT p.namespace, p.serial, s.reversible FROM migrator.plan() p LEFT JOIN migrator.status s "
		"ON s.namespace" EQ "p.namespace AND s.serial" EQ "p.serial ORDER BY position"));

	if (since != NULL)
		lint(NULL, NULL);
	progress_begin(PQntuples(steps));
	for (int i = 0; i < PQntuples(steps); i++)
	{
		const char *serial = query_value(steps, i, "serial");
		const char *ns = serial != NULL ? query_value(steps, i, "namespace") : NULL;

		if (since == NULL)
			lint(ns, serial);
		checked = serial != NULL ? i + 1 : PQntuples(steps);
		if (!check_step(ns, serial,
						!text_equals(query_value(steps, i, "reversible"), "f")) ||
			serial == NULL)
			break;
		progress_step();
		scratch_tidy(i);
	}
	progress_end();
}

/* Returns the error, with the transaction ended. */
static const PGresult *
try_load(const char *on_divergence)
{
	const PGresult *error;

	extension_begin(INTENT_CHANGE);
	error = load_try((LoadMode){.on_divergence = on_divergence});
	query_run(PLAIN_QUERY(error != NULL ? "ROLLBACK" : "COMMIT"));
	return error;
}

static void
load(void)
{
	const PGresult *error = try_load(NULL);

	if (error != NULL)
		query_fail(error);
	if (load_rows("pending", NULL).ns.count == 0)
		report_fail(EXIT_FOLDER, "no migration was found, so nothing was checked",
					"Check the folder's path.");
}

/* The folders as they were at the ref.  One that was not there yet is passed over. */
static bool
apply_from_git(void)
{
	Tree *now = trees;
	int count = tree_count;
	const PGresult *error;

	/* Only a folder's first load warns, so that one must lack the ref's files. */
	extension_begin(INTENT_CHANGE);
	(void) load_try((LoadMode){0});
	query_run(PLAIN_QUERY("ROLLBACK"));

	trees = text_allocate(NULL, count * sizeof(Tree));
	tree_count = 0;
	for (Tree *tree = now; tree < now + count; tree++)
	{
		trees[tree_count] = git_read_tree(tree, since);
		tree_count += trees[tree_count].contents.length > 0;
	}
	error = try_load(NULL);
	trees = now;
	tree_count = count;
	if (error != NULL)
	{
		report_message(
			"notice", text_format("while loading the folders as they are at %s:", since));
		query_fail(error);
	}
	return deploy(NULL, NULL);
}

static void
report_history(const char *rule, const char *what, const char *hint,
			   const char *condition)
{
	const PGresult *rows = query_run(PLAIN_QUERY(text_format(
		"SELECT * FROM migrator.status s WHERE serial IS NOT NULL AND %s", condition)));

	for (int i = 0; i < PQntuples(rows); i++)
		add_finding((Finding){
			"error", rule,
			text_format("migration %s %s %s", load_row_label(rows, i), what, since), hint,
			place_of(rows, i)});
}

/*
 * Loads the folders over the ref's history, and returns whether they can go on from it.
 */
static bool
compare_with_history(void)
{
	const PGresult *error = try_load("accept_edits");

	if (error != NULL && fault_exit_code(error) != EXIT_HISTORY)
		query_fail(error);
	if (error != NULL)
	{
		add_finding((Finding){
			"error",
			"removed",
			text_format("%s has migrations that are gone, renamed or renumbered here: %s",
						since, PQresultErrorField(error, PG_DIAG_TABLE_NAME)),
			text_format(
				"If they came after this branch began, merge %s, and then give this branch's migrations later numbers, or have the tool that wrote them write them again. Otherwise restore them.",
				since),
			{.ns = PQresultErrorField(error, PG_DIAG_SCHEMA_NAME)}});
		return false;
	}
	report_history("edited", "has been edited since",
				   "Restore it, and put the change in a new migration.",
				   "EXISTS (SELECT FROM migrator.log l WHERE action" EQ
				   "'repair' AND (l.namespace, l.serial)" EQ "(s.namespace, s.serial))");
	report_history(
		"out_of_order", "is new, but comes before one that is in",
		"Give it a higher serial.",
		"state" EQ
		"'pending' AND NOT pg_catalog.current_setting('migrator.out_of_order')::boolean AND EXISTS (SELECT FROM migrator.applied a "
		"WHERE a.namespace" EQ
		"s.namespace AND a.sort_key OPERATOR(pg_catalog.>) s.sort_key)");
	query_run(PLAIN_QUERY("SET migrator.out_of_order = on"));
	options.out_of_order = true;
	return true;
}

/* A commit's short name can be all digits, so a serial must also be a migration's. */
static Target
find_since_serial(void)
{
	const char *serial = strchr(since, ':') != NULL ? strchr(since, ':') + 1 : since;
	Target target = {0};
	const PGresult *steps;

	if (*serial < '0' || *serial > '9' ||
		(serial == since && strspn(serial, "0123456789.-_") < strlen(serial)))
		return target;
	extension_begin(INTENT_CHANGE);
	load_all((LoadMode){0});
	target = load_target(since);
	steps = query_try(QUERY("SELECT FROM migrator.plan($1, $2::pg_catalog.text)",
							target.ns, target.serial));
	query_run(PLAIN_QUERY("ROLLBACK"));
	return fault_is(steps, "MG007") || fault_is(steps, "MG001") ? (Target){0} : target;
}

/*
 * Brings the database to where the new migrations start, and returns whether it got
 * there.
 */
static bool
reach_start(void)
{
	Target target = since != NULL ? find_since_serial() : (Target){0};

	if (since != NULL && target.serial == NULL)
	{
		bool reached = apply_from_git() && compare_with_history();

		if (reached &&
			query_is_true(PLAIN_QUERY("SELECT NOT EXISTS (SELECT FROM migrator.status)")))
			load();
		return reached;
	}
	load();
	return since == NULL || deploy(target.ns, target.serial);
}

static void
compare_with_schema_file(const char *path)
{
	Side history = {query_text(PLAIN_QUERY(SIDE_SNAPSHOT)), database};
	Side wanted = side_of_files(path, SIDE_SNAPSHOT);
	const PGresult *rows;
	Strings objects = {0};

	exclude_apply(&history, &wanted, SIDE_SNAPSHOT);
	rows = compare_try(history.text, wanted.text, "{}");
	if (query_failed(rows) && !fault_is(rows, "MG019"))
		query_fail(rows);
	if (query_failed(rows))
		strings_add(&objects, PQresultErrorField(rows, PG_DIAG_MESSAGE_DETAIL));
	else
		objects = compare_list_objects(rows, NULL);
	if (objects.count > 0)
		add_finding((Finding){
			"error",
			"schema_file",
			text_format("it differs from what the migrations build, in: %s",
						strings_join(&objects, ", ")),
			"Write the missing migration with \"migrator make NAME\", or the file anew with \"migrator dump\".",
			{.file = path}});
}

static ExitCode
run(void)
{
	github |= text_equals(getenv("GITHUB_ACTIONS"), "true");
	load_read_folders(1, true);
	report_json_item("findings", NULL);
	fault_state.take_folder_warning = add_folder_warning;
	database = scratch_open();
	prepare_connection();
	if (reach_start())
		check_pending();
	if (compare_schema_file() != NULL &&
		query_is_true(PLAIN_QUERY(
			"SELECT NOT EXISTS (SELECT FROM migrator.plan() WHERE serial IS NOT NULL)")))
		compare_with_schema_file(compare_schema_file());

	report_json_value("checked", text_format("%ld", checked));
	report_json_value("undos_tested", text_format("%ld", undos));
	report_line("Checked %s and %s: %s, %s.",
				report_count(checked, since != NULL ? "new migration" : "migration"),
				report_count(undos, "undo"), report_count(problems, "problem"),
				report_count(warnings, "warning"));
	return problems > 0 ? EXIT_FINDINGS : EXIT_OK;
}

const Command command_check = {
	.name = "check",
	.purpose = PURPOSE_CHECK,
	.summary = "test all, with no database",
	.description =
		"On a scratch server, applies all migrations from empty, tests each undo, and lints as if earlier tables were large. It exits with 7 on a finding.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {own, compare_schema_file_options, exclude_options, scratch_options,
				options_online, options_filter, options_folder},
	.example = "check --since origin/main",
	.run = run,
};
