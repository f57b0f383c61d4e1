/*
 * load.c
 *	  Sending the folders to the server.
 */
#include <string.h>

#include "fault.h"
#include "load.h"
#include "options.h"

#define MOST_CREATE_TRIES 5

/* From this size on, it pays to keep the planner from copying the bytes. */
#define LARGE_FOLDER (8 * 1024 * 1024)

/* A stricter level would only turn waiting for another run into an error. */
#define BEGIN "BEGIN ISOLATION LEVEL READ COMMITTED"

static bool
lost_race_to_create(const PGresult *result)
{
	return fault_is(result, "23505") || fault_is(result, "42710") ||
		   fault_is(result, "42P06");
}

/* Starts a transaction in which the extension exists. */
void
load_begin(bool keep_extension)
{
	for (int tries = 1; !query_is_true(
			 PLAIN_QUERY(BEGIN "; SELECT EXISTS (SELECT FROM pg_catalog.pg_extension "
							   "WHERE extname" EQ "'migrator')"));
		 tries++)
	{
		PGresult *result = query_try(PLAIN_QUERY("CREATE EXTENSION migrator"));

		if (fault_is(result, "42501"))
			report_fail(
				EXIT_FAILED,
				"this database does not have the extension, and this role may not create it",
				"Have a superuser run CREATE EXTENSION migrator in it. Unless this role owns the database, it also needs migrator.grant_access().");
		if (query_failed(result) &&
			(!lost_race_to_create(result) || tries >= MOST_CREATE_TRIES))
			fault_exit(result);
		if (!query_failed(result) && !keep_extension)
			return;
		query_run(PLAIN_QUERY(query_failed(result) ? "ROLLBACK" : "COMMIT"));
	}
}

const char *
load_placeholders(void)
{
	Text json = {0};

	text_add(&json, "{");
	for (int i = 0; i < options.placeholders.count; i++)
	{
		const char *pair = options.placeholders.items[i];
		int length = (int) strcspn(pair, "=");

		options_refuse_if(!text_is_utf8(pair, strlen(pair)), "--set needs text in UTF-8");
		text_add(&json, i > 0 ? "," : "");
		text_add_json(&json, text_format("%.*s", length, pair));
		text_add(&json, ":");
		text_add_json(&json, pair + length + 1);
	}
	text_add(&json, "}");
	return json.data;
}

const char *
load_format(void)
{
	return options.format != NULL ? options.format : "auto";
}

static PGresult *
load_tree(Tree *tree, LoadMode mode)
{
	const char *divergence =
		mode.on_divergence != NULL ? mode.on_divergence : options.on_divergence;
	Query *query = QUERY(
		"SELECT * FROM migrator.load_packed($4::pg_catalog.text, $2::pg_catalog.text[], $1::pg_catalog.bytea, "
		"$3::integer[], $5, $6, $7, $8, $9, $10, $11)",
		NULL, strings_as_array(&tree->paths), strings_as_array(&tree->sizes), tree->ns,
		load_format(), load_placeholders(), strings_as_array(&options.ignore),
		divergence != NULL ? divergence : "error", query_bool(mode.dry_run),
		options.encoding, query_bool(mode.lock_if_pending));

	/* A rewind runs migrations, which must not see the setting below. */
	bool large = tree->contents.length > LARGE_FOLDER && mode.on_divergence == NULL;
	PGresult *result;

	query->bytes = &tree->contents;
	fault_mute_folder_warnings(tree->was_sent);
	tree->was_sent = true;
	if (large)
		query_run(PLAIN_QUERY("SET LOCAL plan_cache_mode = force_generic_plan"));
	result = query_try(query);
	if (large && !query_failed(result))
		query_run(PLAIN_QUERY("SET LOCAL plan_cache_mode TO DEFAULT"));
	return result;
}

/* The second would drop what the first has just declared. */
static void
check_own_namespace(const Tree *tree)
{
	const Tree *first = tree_find(tree->ns);

	if (first != tree)
		report_fail(EXIT_USAGE,
					text_format("\"%s\" and \"%s\" are both namespace \"%s\"",
								first->root, tree->root, tree->ns),
					"Give each folder its own, as NAMESPACE=DIR.");
}

/* Loads each folder in the open transaction.  Returns the error, or NULL. */
PGresult *
load_try(LoadMode mode)
{
	for (Tree *tree = trees; tree < trees + tree_count; tree++)
	{
		PGresult *result = load_tree(tree, mode);

		if (query_failed(result))
		{
			if (tree_count > 1)
				report_message("notice",
							   text_format("while loading \"%s\":", tree->root));
			return result;
		}
		tree->loaded = result;
		tree->ns = query_value(result, 0, "namespace");
		tree->is_template = text_equals(query_value(result, 0, "action"), "template");
		tree->is_older = PQntuples(result) > 1 &&
						 text_equals(query_value(result, 1, "action"), "older");
		check_own_namespace(tree);
		if (mode.after_each != NULL)
			mode.after_each(tree);
	}
	return NULL;
}

void
load_all(LoadMode mode)
{
	PGresult *error = load_try(mode);

	if (error != NULL)
		fault_exit(error);
}

/* Those with either action; the second may be NULL. */
LoadRows
load_rows(const char *action, const char *other_action)
{
	LoadRows rows = {0};

	for (const Tree *tree = trees; tree < trees + tree_count; tree++)
	{
		for (int i = 1; i < PQntuples(tree->loaded); i++)
		{
			const char *own = query_value(tree->loaded, i, "action");

			if (!text_equals(own, action) && !text_equals(own, other_action))
				continue;
			strings_add(&rows.action, own);
			strings_add(&rows.ns, query_value(tree->loaded, i, "namespace"));
			strings_add(&rows.serial, query_value(tree->loaded, i, "serial"));
			strings_add(&rows.name, query_value(tree->loaded, i, "name"));
			strings_add(&rows.sort_key, query_value(tree->loaded, i, "sort_key"));
			strings_add(&rows.checksum, query_value(tree->loaded, i, "checksum"));
		}
	}
	return rows;
}

/* As the server's messages name a migration */
const char *
load_label(const char *ns, const char *serial, const char *name)
{
	return serial != NULL ? text_format("%s:%s %s", ns, serial, name)
						  : text_format("%s/%s", ns, name);
}

/* The changes that no later line will mention */
void
load_report_changes(void)
{
	LoadRows rows = load_rows("unregistered", "repaired");

	for (int i = 0; i < rows.action.count; i++)
		report_note(
			"%s %s", rows.action.items[i],
			load_label(rows.ns.items[i], rows.serial.items[i], rows.name.items[i]));
}

bool
load_has_pending_serial(const Tree *tree)
{
	for (int i = 1; i < PQntuples(tree->loaded); i++)
	{
		if (text_equals(query_value(tree->loaded, i, "action"), "pending") &&
			query_value(tree->loaded, i, "serial") != NULL)
			return true;
	}
	return false;
}

/* It is neither empty nor a template. */
bool
load_is_deployable(const Tree *tree)
{
	return !tree->is_template && PQntuples(tree->loaded) > 0 &&
		   text_equals(query_value(tree->loaded, 0, "action"), "folder");
}

/*
 * Another tool's table stays after an adoption, so it counts only while these
 * namespaces have never run anything, and none has been adopted or baselined.
 */
void
load_check_foreign_history(bool refuse)
{
	Strings namespaces = {0};
	const PGresult *found;
	const char *message;
	const char *hint;

	for (const Tree *tree = trees; tree < trees + tree_count; tree++)
	{
		if (load_is_deployable(tree))
			strings_add(&namespaces, tree->ns);
	}
	if (options.no_adopt || namespaces.count == 0 ||
		load_rows("pending", NULL).ns.count == 0)
		return;
	found = query_run(QUERY(
		"SELECT * FROM migrator.foreign_history() WHERE CASE "
		"WHEN EXISTS (SELECT FROM migrator.history WHERE namespace" EQ
		"ANY ($1::pg_catalog.text[])) THEN false "
		"WHEN EXISTS (SELECT FROM migrator.partial WHERE namespace" EQ
		"ANY ($1::pg_catalog.text[])) THEN false "
		"ELSE NOT EXISTS (SELECT FROM migrator.journal WHERE action" EQ
		"ANY ('{adopt,baseline}') "
		"OR (action" EQ "'apply' AND namespace" EQ "ANY ($1::pg_catalog.text[]))) END",
		strings_as_array(&namespaces)));
	if (PQntuples(found) == 0)
		return;

	message = text_format(
		"this database has been migrated by %s, whose history is in table %s",
		query_value(found, 0, "tool"), query_value(found, 0, "history_table"));
	hint = text_format(
		"Take that history over with \"migrator adopt %s%s%s\". If it has nothing to do with these migrations, use \"up --no-adopt\".",
		text_equals(trees->ns, "app") ? "" : trees->ns,
		text_equals(trees->ns, "app") ? "" : "=", trees->root);
	if (refuse)
		report_fail(EXIT_HISTORY, message, hint);
	report_warning(message, hint);
}

/* The folders must have been loaded. */
Target
load_target(void)
{
	const char *colon = options.target != NULL ? strchr(options.target, ':') : NULL;
	const PGresult *all;

	if (colon != NULL)
		return (Target){
			text_format("%.*s", (int) (colon - options.target), options.target),
			colon + 1};
	if (tree_count == 1 && (options.target != NULL || load_is_deployable(trees)))
		return (Target){trees->ns, options.target};
	if (options.target == NULL)
		return (Target){0};

	all =
		query_run(PLAIN_QUERY("SELECT DISTINCT namespace FROM migrator.status LIMIT 2"));
	options_refuse_if(PQntuples(all) != 1,
					  "say which namespace is meant, as --to NAMESPACE:SERIAL");
	return (Target){PQgetvalue(all, 0, 0), options.target};
}
