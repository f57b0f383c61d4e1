/*
 * lookup.c
 *	  Finding the migration that a serial, a name or a dependency means.
 *
 * Another tool's folder can identify a migration by a whole file name, and
 * order it as text.  So a serial is looked up by the number that an identity
 * starts with, never by the stored sort key.
 */
#include "postgres.h"

#include "plan/dependency.h"
#include "plan/lookup.h"
#include "plan/serial.h"

/* An entry of Namespace.by_name, by_serial or by_number */
typedef struct Entry
{
	const char *key;
	Migration *migration;
} Entry;

static int
compare_entries(const ListCell *a, const ListCell *b)
{
	const Entry *left = lfirst(a);
	const Entry *right = lfirst(b);
	int result = strcmp(left->key, right->key);

	return result != 0 ? result : left->migration->index - right->migration->index;
}

static const char *
name_key(const Migration *migration)
{
	return migration->id.name;
}

/* Identities that start with no number share the empty key. */
static const char *
number_key(const char *identity)
{
	char *number = serial_leading_number(identity);

	return number != NULL ? serial_sort_key(number) : "";
}

static const char *
serial_key(const Migration *migration)
{
	return migration->id.serial;
}

static const char *
leading_number_key(const Migration *migration)
{
	return number_key(migration->id.serial);
}

static List *
build_index(const Graph *graph, List *some, List *more,
			const char *(*key)(const Migration *) )
{
	MemoryContext caller = MemoryContextSwitchTo(graph->memory);
	List *index = list_concat_copy(some, more);
	Entry *entries = palloc(list_length(index) * sizeof(Entry));
	ListCell *cell;

	foreach(cell, index)
	{
		entries->migration = lfirst(cell);
		entries->key = key(entries->migration);
		lfirst(cell) = entries++;
	}
	list_sort(index, compare_entries);
	MemoryContextSwitchTo(caller);
	return index;
}

/* The position of the first entry at or above key */
static int
lower_bound(List *index, const char *key)
{
	int low = 0;
	int high = list_length(index);

	while (low < high)
	{
		int middle = low + (high - low) / 2;

		if (strcmp(((Entry *) list_nth(index, middle))->key, key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static List *
matches(List *index, const char *key)
{
	List *result = NIL;
	ListCell *cell;

	for_each_from(cell, index, lower_bound(index, key))
	{
		Entry *entry = lfirst(cell);

		if (strcmp(entry->key, key) != 0)
			break;
		result = lappend(result, entry->migration);
	}
	return result;
}

static List *
by_number(const Graph *graph, Namespace *ns)
{
	if (ns->by_number == NIL)
		ns->by_number = build_index(graph, ns->versioned, NIL, leading_number_key);
	return ns->by_number;
}

static List *
with_name(const Graph *graph, Namespace *ns, const char *name)
{
	if (ns->by_name == NIL)
		ns->by_name = build_index(graph, ns->versioned, ns->repeatables, name_key);
	return matches(ns->by_name, name);
}

static List *
with_identity(const Graph *graph, Namespace *ns, const char *serial)
{
	if (ns->by_serial == NIL)
		ns->by_serial = build_index(graph, ns->versioned, NIL, serial_key);
	return matches(ns->by_serial, serial);
}

/* The migration with just that identity, or else all that start with that number */
static List *
with_serial(const Graph *graph, Namespace *ns, const char *serial)
{
	List *exact = with_identity(graph, ns, serial);

	if (exact != NIL || serial_canonical(serial) == NULL)
		return exact;
	return matches(by_number(graph, ns), number_key(serial));
}

static int
detail_ambiguity(List *candidates)
{
	return errdetail("It could mean %s or %s.",
					 migration_title(&((Migration *) linitial(candidates))->id),
					 migration_title(&((Migration *) lsecond(candidates))->id));
}

/* NULL if there is none; an error if the text is no serial, or fits several */
Migration *
lookup_serial(const Graph *graph, Namespace *ns, const char *serial)
{
	List *candidates = ns != NULL ? with_serial(graph, ns, serial) : NIL;

	if (list_length(candidates) > 1)
		ereport(ERROR, errcode(ERRCODE_MG_NOT_FOUND),
				errmsg("serial %s is ambiguous in namespace \"%s\"", serial, ns->name),
				detail_ambiguity(candidates),
				errhint("Give the whole serial, as migrator.status shows it."));
	if (candidates != NIL)
		return linitial(candidates);
	if (serial_leading_number(serial) == NULL)
		serial_require(serial);
	return NULL;
}

Migration *
lookup_require_serial(const Graph *graph, const char *ns, const char *serial)
{
	Migration *migration = lookup_serial(graph, graph_namespace(graph, ns), serial);

	if (migration == NULL)
		ereport(ERROR, errcode(ERRCODE_MG_NOT_FOUND),
				errmsg("migration %s:%s is not registered", ns, serial),
				errhint("The view migrator.status lists what is registered."));
	return migration;
}

/* The migration that is stored under the same key, or NULL */
Migration *
lookup_id(const Graph *graph, const MigrationId *id)
{
	Namespace *ns = graph_namespace(graph, id->ns);
	Migration *found = NULL;
	List *candidates;

	if (ns == NULL)
		return NULL;
	candidates = id->serial != NULL ? with_identity(graph, ns, id->serial)
									: with_name(graph, ns, id->name);

	/* Of those that share a name, the repeatable sorts last. */
	if (candidates != NIL &&
		migration_is_repeatable(llast(candidates)) == (id->serial == NULL))
		found = llast(candidates);
	list_free(candidates);
	return found;
}

/* The key is a repeatable's name, or else a serial. */
Migration *
lookup_require_key(const Graph *graph, const char *ns, const char *key)
{
	Migration *migration = lookup_id(graph, &(MigrationId){.ns = ns, .name = key});

	return migration != NULL ? migration : lookup_require_serial(graph, ns, key);
}

static List *
dependency_candidates(const Graph *graph, Namespace *ns, const Dependency *dependency)
{
	List *index;
	int position;

	switch (dependency->form)
	{
		case DEPENDENCY_FIRST:
			return ns->versioned != NIL ? list_make1(linitial(ns->versioned)) : NIL;
		case DEPENDENCY_EXACT:
			return with_serial(graph, ns, dependency->operand);
		case DEPENDENCY_NAMED:
			return with_name(graph, ns, dependency->operand);
		case DEPENDENCY_AT_LEAST:
			break;
	}
	index = by_number(graph, ns);
	position = lower_bound(index, number_key(dependency->operand));
	if (position == list_length(index))
		return NIL;
	return list_make1(((Entry *) list_nth(index, position))->migration);
}

static char *
explain_missing(const Namespace *ns, const Dependency *dependency)
{
	if (ns == NULL)
		return psprintf("Namespace \"%s\" has no migrations.", dependency->ns);
	if (dependency->form == DEPENDENCY_NAMED)
		return psprintf("Namespace \"%s\" exists, but has no migration named \"%s\".",
						ns->name, dependency->operand);
	if (dependency->form == DEPENDENCY_FIRST)
		return psprintf("Namespace \"%s\" exists, but has no versioned migration.",
						ns->name);
	return psprintf("Namespace \"%s\" exists, but has no serial %s%s.", ns->name,
					dependency->operand,
					dependency->form == DEPENDENCY_AT_LEAST ? " or above" : "");
}

static void
check_dependency(const Migration *dependent, const char *text, List *candidates)
{
	const Migration *needed = linitial(candidates);
	bool ambiguous = list_length(candidates) > 1;
	bool too_late =
		migration_is_repeatable(needed) && !migration_is_repeatable(dependent);
	bool foreign = needed->owner->is_template && needed->owner != dependent->owner;

	if (ambiguous || too_late || foreign)
		ereport(ERROR, errcode(ERRCODE_MG_INVALID_DEPENDENCY),
				errmsg("migration %s cannot depend on \"%s\"",
					   migration_label(&dependent->id), text),
				ambiguous ? detail_ambiguity(candidates)
				: foreign
					? errdetail("A template is applied only to its own tenants.")
					: errdetail("Repeatable migrations run after all versioned ones."),
				errhint("Name one versioned migration of an ordinary namespace."));
}

/*
 * The migration that one of dependent's dependencies names.  With missing_ok,
 * one that is missing or ambiguous gives NULL, and nothing is an error.
 */
Migration *
lookup_dependency(const Graph *graph, const Migration *dependent, const char *text,
				  bool missing_ok)
{
	Dependency dependency = dependency_parse(text);
	Namespace *ns = graph_namespace(graph, dependency.ns);
	List *candidates = ns != NULL ? dependency_candidates(graph, ns, &dependency) : NIL;

	if (missing_ok)
		return list_length(candidates) == 1 ? linitial(candidates) : NULL;
	if (candidates == NIL)
		ereport(ERROR, errcode(ERRCODE_MG_UNSATISFIED_DEPENDENCY),
				errmsg("migration %s depends on \"%s\", which is not registered",
					   migration_label(&dependent->id), text),
				errdetail("%s", explain_missing(ns, &dependency)),
				errhint("Register the missing migration, or correct the dependency."));
	check_dependency(dependent, text, candidates);
	return linitial(candidates);
}
