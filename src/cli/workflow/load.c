/*
 * load.c
 *	  Sending the folders to the server.
 */
#include "project.h"

#include <string.h>

#include "extension.h"
#include "fault.h"
#include "options.h"
#include "workflow/load.h"

/* From this size on, it pays to keep the planner from copying the bytes. */
#define LARGE_FOLDER (8 * 1024 * 1024)

/* The folders that the arguments name from one on, or else the project's */
Strings
load_folders(int first, bool required)
{
	Strings folders = {options.arguments.items + first, options.arguments.count - first};

	if (folders.count <= 0)
		folders = project_folders();
	if (folders.count == 0 && required)
		report_fail(
			EXIT_USAGE,
			text_format("usage: migrator %s [OPTION...] [NAMESPACE=]DIR",
						options.arguments.items[0]),
			"Name the folder of migrations, or have \"migrator init\" write it in migrator.ini.");
	return folders;
}

void
load_read_folders(int first, bool required)
{
	Strings folders = load_folders(first, required);

	for (int i = 0; i < folders.count; i++)
		tree_add(folders.items[i], false);
}

/* The same, for a command that goes on to the target */
void
load_open(int first, bool required)
{
	if (options.arguments.count > first || project_folders().count > 0)
		connect_begin();
	load_read_folders(first, required);
}

/* With a project file the command line does not show the database, so we do. */
void
load_announce(void)
{
	static bool is_done;
	const PGconn *connection;

	if (project_path() == NULL || is_done)
		return;
	is_done = true;
	connection = query_connection();
	report_notice(text_format("database \"%s\" on %s:%s, as role \"%s\"",
							  PQdb(connection), PQhost(connection), PQport(connection),
							  PQuser(connection)));
}

const char *
load_placeholders(void)
{
	Strings pairs = project_placeholders();
	Text json = {0};

	text_add(&json, "{");
	for (int i = 0; i < pairs.count; i++)
	{
		const char *pair = pairs.items[i];
		int length = (int) strcspn(pair, "=");

		options_refuse_if(!text_is_utf8(pair, strlen(pair)), "--set needs text in UTF-8");
		text_add(&json, i > 0 ? "," : "");
		text_add_json(&json, text_format("%.*s", length, pair));
		text_add(&json, ":");
		text_add_json(&json, pair + length + 1);
	}
	for (int i = 0; i < options.secrets.count; i++)
	{
		text_add(&json, json.length > 1 ? "," : "");
		text_add_json(&json, options.secrets.items[i]);
		text_add(&json, ":");
		text_add_json(&json,
					  text_format("${migrator:secret:%s}", options.secrets.items[i]));
	}
	text_add(&json, "}");
	return json.data;
}

const char *
load_format(void)
{
	return options.format != NULL ? options.format : "auto";
}

/* Has the tags of the options apply to all that the open transaction asks. */
void
load_set_filter(void)
{
	if (options_filter_tags())
		query_run(QUERY(
			"SELECT pg_catalog.set_config('migrator.tags', $1, true), pg_catalog.set_config('migrator.skip_tags', $2, true)",
			connect_tag_list(&options.tags), connect_tag_list(&options.skip_tags)));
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
	fault_state.reloading = tree->was_sent;
	tree->was_sent = true;
	if (large)
		query_run(PLAIN_QUERY("SET LOCAL plan_cache_mode = force_generic_plan"));
	result = query_try(query);
	fault_state.reloading = false;
	if (fault_is(result, "42501"))
	{
		Failure failure = query_locate(result);

		if (fault_is_denial(result, &failure))
			extension_refuse_role("load migrations");
	}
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
	if (mode.runs_migrations)
		extension_lend_secrets();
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

/*
 * For a folder that does not fit the history.  The transaction may have failed after
 * this.
 */
void
load_find_namespace(Tree *tree)
{
	const PGresult *result =
		load_tree(tree, (LoadMode){.on_divergence = "accept_edits", .dry_run = true});
	const char *ns = query_failed(result)
						 ? PQresultErrorField(result, PG_DIAG_SCHEMA_NAME)
						 : query_value(result, 0, "namespace");

	if (ns == NULL)
		query_fail(result);
	tree->ns = ns;
	tree->loaded = NULL;
}

void
load_all(LoadMode mode)
{
	PGresult *error = load_try(mode);

	if (error != NULL)
		query_fail(error);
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

/* Whether the latest loads stored anything */
bool
load_changed_any(void)
{
	return load_rows("registered", "updated").ns.count +
			   load_rows("unregistered", "repaired").ns.count >
		   0;
}

Strings
load_namespaces(void)
{
	Strings namespaces = {0};

	for (const Tree *tree = trees; tree < trees + tree_count; tree++)
	{
		if (!tree->is_template &&
			!text_equals(PQntuples(tree->loaded) > 0
							 ? query_value(tree->loaded, 0, "action")
							 : NULL,
						 "empty"))
			strings_add(&namespaces, tree->ns);
	}
	return namespaces;
}

/* The label of a row that has the columns namespace, serial and name */
const char *
load_row_label(const PGresult *rows, int row)
{
	return load_label(query_value(rows, row, "namespace"),
					  query_value(rows, row, "serial"), query_value(rows, row, "name"));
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
	if (namespaces.count == 0 || load_rows("pending", NULL).ns.count == 0)
		return;
	found = query_run(QUESTION("history_to_adopt", strings_as_array(&namespaces)));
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

/* What [NS:]SERIAL, or NULL, names.  The folders must have been loaded. */
Target
load_target(const char *given)
{
	const char *colon = given != NULL ? strchr(given, ':') : NULL;
	const PGresult *all;

	if (colon != NULL)
		return (Target){text_format("%.*s", (int) (colon - given), given), colon + 1};
	if (tree_count == 1 && (given != NULL || load_is_deployable(trees)))
		return (Target){trees->ns, given};
	if (given == NULL)
		return (Target){0};

	all =
		query_run(PLAIN_QUERY("SELECT DISTINCT namespace FROM migrator.status LIMIT 2"));
	options_refuse_if(PQntuples(all) != 1,
					  "say which namespace is meant, as NAMESPACE:SERIAL");
	return (Target){PQgetvalue(all, 0, 0), given};
}
