/*
 * exclude.c
 *	  Marking the facts that are not the user's to compare.
 *
 * This is the one place that says what is excluded.  The facts stay in the snapshot,
 * because a diff has to know what they hang on in order to leave them unharmed; see
 * diff/bystanders.c.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/hsearch.h"

#include "schema/exclude.h"
#include "schema/needs.h"
#include "schema/objects.h"
#include "schema/snapshot.h"

/* The values of the mark.  They differ in what goes along. */
#define BY_NAME "name"
#define BY_SCHEMA "schema"
#define BY_PLATFORM "platform"
#define BY_EXACT_PLATFORM "exact platform"

static bool
is_kind(const Fact *fact, const char *name)
{
	return strcmp(fact->kind->name, name) == 0;
}

static bool
is_marked_as(const Fact *fact, const char *reason)
{
	const char *mark = fact_text(fact, EXCLUDE_MARK);

	return mark != NULL && strcmp(mark, reason) == 0;
}

static bool
takes_along(const Fact *fact)
{
	return exclude_is_marked(fact) && !is_marked_as(fact, BY_EXACT_PLATFORM);
}

static bool
has_text(const Fact *fact, const char *name, const char *text)
{
	return fact_text(fact, name) != NULL && strcmp(fact_text(fact, name), text) == 0;
}

/* Whether it is nothing but a list of privileges */
bool
exclude_is_about_privileges(const Fact *fact)
{
	return is_kind(fact, "default privileges") || is_kind(fact, "member privileges");
}

/* A name and a single column prove little, so such a table must have no other column. */
static bool
has_shape(const Fact *table, const HistoryShape *shape)
{
	int found = 0;
	int others = 0;
	ListCell *cell;

	if (!is_kind(table, "table") || !has_text(table, "name", shape->table) ||
		(shape->schema != NULL && !has_text(table, "schema", shape->schema)))
		return false;
	foreach(cell, table->parts)
	{
		const Fact *part = lfirst(cell);

		if (!is_kind(part, "column") || fact_text(part, "name") == NULL)
			continue;
		if (fact_items_have(shape->columns, pattern_unquote(fact_text(part, "name"))))
			found++;
		else
			others++;
	}
	return found == list_length(shape->columns) &&
		   (found > 1 || others == 0 || shape->schema != NULL);
}

static void
mark_if_history(Fact *fact, List *histories)
{
	ListCell *cell;
	ListCell *need;

	foreach(cell, histories)
	{
		const HistoryShape *shape = lfirst(cell);

		if (!has_shape(fact, shape))
			continue;
		fact_put_text(fact, EXCLUDE_MARK, BY_NAME);
		foreach(need, shape->schema != NULL ? fact->needs : NIL)
		{
			if (is_kind(lfirst(need), "schema"))
				fact_put_text(lfirst(need), EXCLUDE_MARK, BY_NAME);
		}
	}
}

static bool
needs_unmarked(const Fact *fact)
{
	ListCell *cell;

	foreach(cell, fact->needs)
	{
		if (!exclude_is_marked(lfirst(cell)))
			return true;
	}
	return false;
}

/*
 * A trigger or policy on a platform's table is the user's.  In an excluded schema, it is
 * so only if it also hangs on something of the user's, such as a function.
 */
static bool
goes_with_parent(const Fact *part)
{
	const Fact *parent = fact_parent(part);

	if (!takes_along(parent))
		return false;
	if ((!is_kind(part, "trigger") && !is_kind(part, "policy")) ||
		is_marked_as(parent, BY_NAME))
		return true;
	return is_marked_as(parent, BY_SCHEMA) && !needs_unmarked(part);
}

/*
 * Why it goes with an excluded fact, or NULL.  A schema that the platform has made does
 * not take its contents along, since migrations may put theirs there.
 */
static const char *
find_reason(const Fact *fact)
{
	bool is_accessory = is_kind(fact, "statistics") || is_kind(fact, "published table") ||
						is_kind(fact, "member privileges");
	ListCell *cell;

	foreach(cell, fact->needs)
	{
		const Fact *needed = lfirst(cell);

		if (is_kind(needed, "schema") && is_marked_as(needed, BY_NAME) &&
			fact_parent(fact) == NULL)
			return BY_SCHEMA;
	}
	if (exclude_is_marked(fact))
		return NULL;
	if (goes_with_parent(fact) || takes_along(fact->ties[TIE_GOES_WITH]) ||
		(fact_has(fact, "_is_copy") && exclude_is_marked(fact->ties[TIE_ORIGIN])))
		return BY_NAME;
	foreach(cell, is_accessory ? fact->needs : NIL)
	{
		if (!is_kind(lfirst(cell), "schema") && takes_along(lfirst(cell)))
			return BY_NAME;
	}
	foreach(cell, fact->parts)
	{
		const Fact *part = lfirst(cell);

		if (is_kind(part, "partition") && part->needs != NIL &&
			takes_along(linitial(part->needs)))
			return BY_NAME;
	}
	return NULL;
}

/*
 * Marks what hangs on marked facts alone.  This ends, since a mark can only go from none
 * to one, or from the platform's to a schema's.
 */
void
exclude_spread(SchemaSnapshot *snapshot)
{
	ListCell *cell;

	for (bool has_spread = true; has_spread;)
	{
		has_spread = false;
		foreach(cell, snapshot->facts)
		{
			Fact *fact = lfirst(cell);
			const char *reason =
				!is_marked_as(fact, BY_NAME) && !is_marked_as(fact, BY_SCHEMA)
					? find_reason(fact)
					: NULL;

			CHECK_FOR_INTERRUPTS();
			if (reason != NULL)
				fact_put_text(fact, EXCLUDE_MARK, reason);
			has_spread |= reason != NULL;
		}
	}
}

/* Every database starts with the schema "public", so no platform has made that. */
static NameMap *
map_platform(const SchemaSnapshot *platform)
{
	NameMap *keys = fact_map_create(0);
	ListCell *cell;

	foreach(cell, platform != NULL ? platform->facts : NIL)
	{
		Fact *fact = lfirst(cell);

		if (!is_kind(fact, "schema") || strcmp(fact->identity, "public") != 0)
			*fact_map_place(keys, fact_key(fact)) = fact;
	}
	return keys;
}

void
exclude_mark(SchemaSnapshot *snapshot, const Exclusions *exclusions)
{
	NameMap *platform = map_platform(exclusions->platform);
	ListCell *cell;

	foreach(cell, snapshot->facts)
	{
		Fact *fact = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (pattern_matches(&exclusions->patterns, fact))
			fact_put_text(fact, EXCLUDE_MARK, BY_NAME);
		else if (exclusions->platform != NULL && !exclude_is_marked(fact) &&
				 fact_map_get(platform, fact_key(fact)) != NULL)
			fact_put_text(fact, EXCLUDE_MARK,
						  exclusions->is_exact ? BY_EXACT_PLATFORM : BY_PLATFORM);
		mark_if_history(fact, exclusions->histories);
		if (exclusions->patterns.has_privileges && fact->kind->acl != NULL)
			fact_put_text(fact, EXCLUDE_GRANTS_MARK, "true");
		if (exclusions->patterns.has_owners && fact_has(fact, "owner"))
			fact_put_text(fact, EXCLUDE_OWNER_MARK, "true");
	}
	exclude_spread(snapshot);
}

/*
 * A row that is no fact of its own, such as the index of a key, goes by its whole.
 * "wholes" has the identities of the excluded ones.
 */
static bool
is_object_excluded(const SchemaObject *object, const Patterns *patterns, HTAB *places,
				   NameMap *wholes)
{
	const Fact *fact = needs_find_exactly(places, object->address);

	if (strcmp(object->kind, "owner") == 0 && patterns->has_owners)
		return true;
	if (patterns->has_privileges && (strcmp(object->kind, "grant") == 0 ||
									 strstr(object->kind, "privileges") != NULL))
		return true;
	if (fact != NULL)
		return exclude_is_marked(fact);
	return fact_map_get(wholes, object->parent) != NULL ||
		   fact_map_get(wholes, object->identity) != NULL;
}

/* The rows of schema_state() that are excluded, as a list of SchemaObject * */
List *
exclude_list_objects(const Exclusions *exclusions)
{
	SchemaSnapshot *snapshot = snapshot_take(false, NIL);
	HTAB *places = needs_begin();
	NameMap *wholes = fact_map_create(0);
	List *excluded = NIL;
	ListCell *cell;

	exclude_mark(snapshot, exclusions);
	foreach(cell, snapshot->facts)
	{
		Fact *fact = lfirst(cell);
		const char *identity = fact->identity;

		if (OidIsValid(fact->address.objectId))
			needs_register(places, fact->address, fact);

		/* This kind's identity has the word of a GRANT first, as in "TABLE cron.job". */
		if (is_kind(fact, "member privileges") && strchr(identity, ' ') != NULL)
			identity = strchr(identity, ' ') + 1;
		if (fact_parent(fact) == NULL && exclude_is_marked(fact))
			*fact_map_place(wholes, identity) = fact;
	}
	foreach(cell, objects_read_names())
	{
		if (is_object_excluded(lfirst(cell), &exclusions->patterns, places, wholes))
			excluded = lappend(excluded, lfirst(cell));
	}
	hash_destroy(places);
	return excluded;
}
