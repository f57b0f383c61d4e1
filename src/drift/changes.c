/*
 * changes.c
 *	  The record of who changed what, outside migrations.
 *
 * A command is compared with the objects that it names, never with the whole
 * schema.  That would take long, and two commands would deadlock, each waiting
 * to read the table that the other has locked.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/timestamp.h"

#include "catalog/policy.h"
#include "drift/changes.h"

static int
by_object_and_time(const ListCell *a, const ListCell *b)
{
	int order = objects_compare(a, b);

	return order != 0
			   ? order
			   : timestamptz_cmp_internal(((SchemaObject *) lfirst(a))->changed_at,
										  ((SchemaObject *) lfirst(b))->changed_at);
}

/* Sorts rows, and keeps the newest for each object. */
static List *
keep_latest(List *rows)
{
	List *latest = NIL;
	ListCell *cell;

	list_sort(rows, by_object_and_time);
	foreach(cell, rows)
	{
		if (lnext(rows, cell) == NULL || objects_compare(cell, lnext(rows, cell)) != 0)
			latest = lappend(latest, lfirst(cell));
	}
	return latest;
}

List *
changes_read_expected(void)
{
	return keep_latest(watched_read(WATCHED_EXPECTED, NULL));
}

/* "version" took the expected schema, and is NULL for 0.1.0. */
static bool
is_listed_by(const SchemaObject *object, const char *version)
{
	return object->since == NULL ||
		   (version != NULL && strcmp(object->since, version) <= 0);
}

/* An expected schema that an earlier version took says nothing of the kinds added since.
 */
List *
changes_keep_watched(List *actual)
{
	const char *version = policy_get(POLICY_WATCHED_KINDS);
	List *watched = NIL;
	ListCell *cell;

	foreach(cell, actual)
	{
		if (is_listed_by(lfirst(cell), version))
			watched = lappend(watched, lfirst(cell));
	}
	return watched;
}

/* Has such a schema expect those as they are now.  Needs watched_lock(). */
void
changes_widen(List *actual)
{
	const char *version = policy_get(POLICY_WATCHED_KINDS);
	ListCell *cell;

	if (version != NULL && strcmp(version, MIGRATOR_VERSION) >= 0)
		return;
	foreach(cell, actual)
	{
		if (!is_listed_by(lfirst(cell), version))
			watched_add(WATCHED_EXPECTED, lfirst(cell));
	}
	policy_set(POLICY_WATCHED_KINDS, MIGRATOR_VERSION);
}

List *
changes_read_latest(void)
{
	return keep_latest(watched_read(WATCHED_CHANGES, NULL));
}

/* The change behind a difference from the expected schema; NULL if none is on record */
const SchemaObject *
changes_explain(List *latest, const Difference *difference)
{
	const SchemaObject *change = objects_find(latest, difference_object(difference));

	/* The latest may have put the object back as it was. */
	if (change == NULL ||
		objects_agree(change->definition != NULL ? change : NULL, difference->before))
		return NULL;
	return change;
}

void
changes_add(const Difference *difference, const char *role, TimestampTz time)
{
	SchemaObject change = *difference_object(difference);

	if (difference->after == NULL)
		change.definition = NULL;
	change.changed_by = role;
	change.changed_at = time;
	watched_add(WATCHED_CHANGES, &change);
}

/* The objects that the expected ones have become, as far as we have seen */
static List *
last_seen(List *expected, List *changes)
{
	List *seen = NIL;
	ListCell *cell;

	changes = keep_latest(changes);
	foreach(cell, keep_latest(expected))
	{
		if (objects_find(changes, lfirst(cell)) == NULL)
			seen = lappend(seen, lfirst(cell));
	}
	foreach(cell, changes)
	{
		if (((SchemaObject *) lfirst(cell))->definition != NULL)
			seen = lappend(seen, lfirst(cell));
	}
	list_sort(seen, objects_compare);
	return seen;
}

static void
blame_caller(List *seen, List *actual, bool names_only)
{
	const char *role = GetUserNameFromId(GetOuterUserId(), false);
	TimestampTz now = GetCurrentTimestamp();
	ListCell *cell;

	foreach(cell, objects_diff(seen, changes_keep_watched(actual)))
	{
		const Difference *difference = lfirst(cell);

		if (!names_only || difference->before == NULL || difference->after == NULL)
			changes_add(difference, role, now);
	}
}

/*
 * Records what the running command has done to some objects and their parts.
 * It takes the OIDs of those that exist, and the identities of all.
 */
void
changes_note(List *parents, List *identities)
{
	List *expected = NIL;
	List *changes = NIL;
	ListCell *cell;

	foreach(cell, identities)
	{
		expected = list_concat(expected, watched_read(WATCHED_EXPECTED, lfirst(cell)));
		changes = list_concat(changes, watched_read(WATCHED_CHANGES, lfirst(cell)));
	}
	blame_caller(last_seen(expected, changes), objects_read_parts(parents), false);
}

/* An event trigger is not told a renamed object's old name, so we see what is missing. */
void
changes_note_renames(void)
{
	List *actual = objects_read_names();

	if (!watched_is_unsettled())
		blame_caller(last_seen(watched_read(WATCHED_EXPECTED, NULL),
							   watched_read(WATCHED_CHANGES, NULL)),
					 actual, true);
}
