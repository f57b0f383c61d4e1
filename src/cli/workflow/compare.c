/*
 * compare.c
 *	  Asking for a diff, and proving one.
 */
#include <string.h>
#include <unistd.h>

#include "project.h"
#include "report.h"
#include "workflow/compare.h"
#include "workflow/exclude.h"

static Strings renames; /* as given */
static Strings old_names;
static Strings new_names;
static Strings schemas;
static const char *schema_file;

const Option compare_rename_options[] = {{0, "rename", "OLD=NEW",
										  "as in public.users.mail=public.users.email",
										  .list = &renames},
										 {0}};

const Option compare_scope_options[] = {
	{0, "only-schema", "NAME", "look only at what is in this schema", .list = &schemas},
	{0}};

const Option compare_schema_file_options[] = {
	{0, "schema-file", "PATH", "the schema as it should be: a file, or a folder of them",
	 .string = &schema_file},
	{0}};

/* NULL if there is none */
const char *
compare_schema_file(void)
{
	return schema_file != NULL ? schema_file : project_file("schema_file");
}

const char *
compare_snapshot_query(void)
{
	if (schemas.count == 0)
		return SIDE_SNAPSHOT;
	return text_format("SELECT migrator.snapshot(%s)",
					   text_quote_literal(strings_as_array(&schemas)));
}

/* A name in quotes can have an equals sign of its own. */
static void
read_renames(void)
{
	for (int i = 0; i < renames.count; i++)
	{
		const char *sign = renames.items[i];

		for (bool quoted = false; *sign != '\0' && (quoted || *sign != '='); sign++)
			quoted ^= *sign == '"';
		options_refuse_if(*sign == '\0' ||
							  !text_is_utf8(renames.items[i], strlen(renames.items[i])),
						  "--rename needs OLD=NEW");
		strings_add(&old_names, text_format("%.*s", (int) (sign - renames.items[i]),
											renames.items[i]));
		strings_add(&new_names, sign + 1);
	}
	renames.count = 0;
}

/* Those that were given or confirmed, as a JSON object */
const char *
compare_renames(bool backwards)
{
	Text json = {0};

	read_renames();
	text_add(&json, "{");
	for (int i = 0; i < old_names.count; i++)
	{
		text_add(&json, i > 0 ? "," : "");
		text_add_json(&json, (backwards ? new_names : old_names).items[i]);
		text_add(&json, ":");
		text_add_json(&json, (backwards ? old_names : new_names).items[i]);
	}
	text_add(&json, "}");
	return json.data;
}

/* Returns whether one was confirmed, which may bring others to light. */
static bool
ask_about_one(const PGresult *rows, Strings *asked)
{
	for (int i = 0; i < PQntuples(rows); i++)
	{
		const char *kind = query_value(rows, i, "kind");
		const char *old = text_format("%s %s", kind, query_value(rows, i, "old"));
		const char *new = query_value(rows, i, "new");
		const char *question = text_format("Was %s renamed to %s?", old, new);

		if (strings_contain(asked, question))
			continue;
		strings_add(asked, question);
		if (!isatty(STDIN_FILENO))
			report_notice(text_format("if %s was renamed, say so with --rename '%s=%s'",
									  old, query_value(rows, i, "old"), new));
		else if (report_ask(question))
		{
			strings_add(&old_names, old);
			strings_add(&new_names, text_format("%s %s", kind, new));
			return true;
		}
	}
	return false;
}

void
compare_ask_about_renames(const char *source, const char *target)
{
	Strings asked = {0};

	while (
		ask_about_one(query_run(QUERY("SELECT * FROM migrator.likely_renames($1, $2, $3)",
									  source, target, compare_renames(false))),
					  &asked))
		;
}

/* The rows of diff(), or its error */
PGresult *
compare_try(const char *source, const char *target, const char *renames)
{
	return query_try(
		QUERY("SELECT * FROM migrator.diff($1, $2, $3)", source, target, renames));
}

const char *
compare_script(const char *source, const char *target, const char *renames)
{
	return query_text(
		QUERY("SELECT migrator.diff_script($1, $2, $3)", source, target, renames));
}

/* The objects that a diff's statements are about: all, or those with one hazard */
Strings
compare_list_objects(const PGresult *rows, const char *hazard)
{
	Strings objects = {0};

	for (int i = 0; i < PQntuples(rows); i++)
	{
		const char *kind = query_value(rows, i, "kind");
		const char *object = text_format("%s %s", kind, query_value(rows, i, "identity"));

		if ((hazard == NULL || text_equals(query_value(rows, i, "hazard"), hazard)) &&
			!text_equals(kind, "setting") &&
			(objects.count == 0 ||
			 !text_equals(objects.items[objects.count - 1], object)))
			strings_add(&objects, object);
	}
	return objects;
}

/* The objects in the result of diff(), or why it was refused; NULL if there are none */
const char *
compare_describe(const PGresult *rows)
{
	Strings objects = compare_list_objects(rows, NULL);

	if (fault_is(rows, "MG019"))
		return PQresultErrorField(rows, PG_DIAG_MESSAGE_DETAIL);
	if (query_failed(rows))
		query_fail(rows);
	return objects.count > 0 ? strings_join(&objects, ", ") : NULL;
}

/* How the database that we are in differs from a snapshot; NULL if it does not */
const char *
compare_with_present(const char *expected)
{
	return compare_describe(query_try(QUERY(
		"SELECT * FROM migrator.diff($1, $2)",
		exclude_mark(query_text(PLAIN_QUERY(compare_snapshot_query()))), expected)));
}
