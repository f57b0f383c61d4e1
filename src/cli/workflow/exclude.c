/*
 * exclude.c
 *	  Leaving out of a comparison what is not the project's.
 *
 * The extension decides what that is.  We give it the patterns, and a snapshot of the
 * platform, which is a scratch database in which only the setup has run.
 */
#include <string.h>

#include "extension.h"
#include "project.h"
#include "scratch.h"
#include "workflow/exclude.h"

static Strings flags;
static const char *platform; /* NULL if there is no setup */
static bool is_marking;
static bool
	is_exact; /* no side is real, and so none has more of the platform than the setup */

const Option exclude_options[] = {
	{0, "exclude", "PATTERN", "leave out these objects; may be repeated", .list = &flags},
	{0}};

/* The key's words go as one text, since a kind and its pattern are two of them. */
static Strings
list_patterns(void)
{
	Strings words = project_list("exclude");
	Strings patterns = {0};

	if (words.count > 0)
		strings_add(&patterns, strings_join(&words, " "));
	for (int i = 0; i < flags.count; i++)
		strings_add(&patterns, flags.items[i]);
	for (int i = 0; i < patterns.count; i++)
		options_refuse_if(!text_is_utf8(patterns.items[i], strlen(patterns.items[i])),
						  "--exclude needs text in UTF-8");
	return patterns;
}

static const char *
pattern_array(void)
{
	Strings patterns = list_patterns();

	return strings_as_array(&patterns);
}

static bool
is_asked_for(void)
{
	return platform != NULL || list_patterns().count > 0;
}

/* Later statements may go elsewhere. */
static void
read_platform(const char *question)
{
	if (platform != NULL || scratch_setup_file() == NULL)
		return;
	(void) side_open_blank();
	platform = query_text(PLAIN_QUERY(question));
}

/* Its snapshot, or NULL if there is no setup.  This follows exclude_apply(). */
const char *
exclude_platform(void)
{
	return platform;
}

/* A snapshot with its exclusions.  Before exclude_apply(), it has none. */
const char *
exclude_mark(const char *snapshot)
{
	if (snapshot == NULL || !is_marking)
		return snapshot;
	return query_text(QUERY("SELECT migrator.with_exclusions($1, $2, $3, $4)", snapshot,
							pattern_array(), platform, query_bool(is_exact)));
}

/* A stand-in is no true copy of its table, so it must not be compared. */
static void
refuse_unread(const Side *side, const char *question)
{
	const PGresult *rows;

	if (side == NULL || side->unread.count == 0)
		return;
	side_visit(side);
	rows = query_run(QUERY(
		text_format(
			"SELECT f->>'identity' FROM jsonb_array_elements(migrator.with_exclusions((%s), $1, $2)->'facts') f "
			"WHERE f->>'kind' = 'table' AND f->>'identity' = ANY ($3) AND NOT f->'attributes' ? '_excluded'",
			question),
		pattern_array(), platform, strings_as_array(&side->unread)));
	if (PQntuples(rows) > 0)
		report_fail(
			EXIT_FAILED,
			text_format("pg_dump could not read table %s: permission denied",
						PQgetvalue(rows, 0, 0)),
			"The role needs SELECT on each table that is compared. Leave the others out with --exclude or --only-schema.");
}

/*
 * Marks the snapshots of one or two sides, which "question" has read.  Later statements
 * go where the two can be compared.  That is the first side, unless its extension is too
 * old to exclude anything.
 */
void
exclude_apply(Side *from, Side *to, const char *question)
{
	read_platform(question);
	refuse_unread(from, question);
	refuse_unread(to, question);
	side_visit(from);
	is_exact = !from->is_real && (to == NULL || !to->is_real);
	is_marking = extension_offers("with_exclusions");
	if (!is_marking && (is_asked_for() || scratch_is_available()))
	{
		(void) side_open_blank();
		is_marking = true;
	}
	from->text = exclude_mark(from->text);
	if (to != NULL)
		to->text = exclude_mark(to->text);
}

/* A side's excluded rows of schema_state(), as a JSON array.  Later statements go there.
 */
const char *
exclude_list(const Side *side)
{
	read_platform(SIDE_SNAPSHOT);
	refuse_unread(side, SIDE_SNAPSHOT);
	side_visit(side);
	if (!is_asked_for() && !extension_offers("excluded_objects"))
		return "[]";
	(void) extension_is_there();
	extension_require("excluded_objects", "leaving objects out of drift");
	return query_text(QUERY(
		"SELECT coalesce(pg_catalog.json_agg(x), '[]') FROM migrator.excluded_objects($1, $2) x",
		pattern_array(), platform));
}

/* SQL that holds for a kind and an identity that no pattern excludes; NULL with none */
const char *
exclude_condition(void)
{
	if (list_patterns().count == 0)
		return NULL;
	return text_format("NOT (kind, identity)" EQ
					   "ANY (SELECT * FROM migrator.excluded_objects(%s))",
					   text_quote_literal(pattern_array()));
}
