/*
 * snapshot.c
 *	  Putting together the facts of this database.
 *
 * Drafts refer to other facts by address.  Those are turned into pointers here, and no
 *OID is left in an attribute.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "schema/draft.h"
#include "schema/memo.h"
#include "schema/needs.h"
#include "schema/query.h"
#include "schema/snapshot.h"
#include "schema/template.h"

/* A parent's kind comes before its parts'.  Returns the drafts whose parent is there. */
static List *
place_drafts(HTAB *address_map, List *drafts)
{
	List *placed = NIL;
	ListCell *cell;

	foreach(cell, drafts)
	{
		Draft *draft = lfirst(cell);
		Fact *fact = &draft->fact;

		if (draft->ties[TIE_PARENT].count > 0 &&
			(fact->ties[TIE_PARENT] =
				 needs_find_exactly(address_map, *draft->ties[TIE_PARENT].items)) == NULL)
			continue;
		Assert(fact_parent(fact) == NULL ||
			   fact_parent(fact)->kind->rank < fact->kind->rank);
		if (fact->identity == NULL &&
			(fact->identity = template_of(fact->kind->identity, fact)) == NULL)
			continue;
		if (draft->own.count > 0)
			fact->address = *draft->own.items;
		for (int i = 0; i < draft->own.count; i++)
			needs_register(address_map, draft->own.items[i], fact);
		placed = lappend(placed, draft);
	}
	return placed;
}

/* For facts of one kind, whose parents have their final positions */
static int
in_order(const void *a, const void *b)
{
	const Fact *left = lfirst((const ListCell *) a);
	const Fact *right = lfirst((const ListCell *) b);
	int order = (fact_parent(left) != NULL ? fact_parent(left)->position : -1) -
				(fact_parent(right) != NULL ? fact_parent(right)->position : -1);

	if (order == 0)
		order = left->position - right->position;
	return order != 0 ? order : strcmp(left->identity, right->identity);
}

/* They are in the order of their kinds already. */
static void
number_facts(List *facts)
{
	for (int first = 0, end = 0; first < list_length(facts); first = end)
	{
		while (end < list_length(facts) && ((Fact *) list_nth(facts, end))->kind ==
											   ((Fact *) list_nth(facts, first))->kind)
			end++;
		qsort(list_nth_cell(facts, first), end - first, sizeof(ListCell), in_order);
		for (int i = first; i < end; i++)
			((Fact *) list_nth(facts, i))->position = i;
	}
}

static int
by_position(const ListCell *a, const ListCell *b)
{
	return ((const Fact *) lfirst(a))->position - ((const Fact *) lfirst(b))->position;
}

static void
resolve(HTAB *address_map, Draft *draft)
{
	Fact *fact = &draft->fact;
	List *spared = NIL;
	List *needs = NIL;
	ListCell *cell;

	for (Tie tie = TIE_ORIGIN; tie < TIES; tie++)
	{
		if (draft->ties[tie].count > 0)
			fact->ties[tie] = needs_find_exactly(address_map, *draft->ties[tie].items);
	}
	for (int i = 0; i < draft->spares.count; i++)
		spared = lappend(spared, needs_find(address_map, draft->spares.items[i]));
	foreach(cell, fact->needs)
	{
		if (lfirst(cell) == fact->ties[TIE_GOES_WITH] ||
			list_member_ptr(spared, lfirst(cell)))
			fact->needs = foreach_delete_current(fact->needs, cell);
	}
	for (int i = 0; i < draft->needs.count; i++)
		needs_add(fact, needs_find(address_map, draft->needs.items[i]));

	list_sort(fact->needs, by_position);
	foreach(cell, fact->needs)
	{
		if (needs == NIL || llast(needs) != lfirst(cell))
			needs = lappend(needs, lfirst(cell));
	}
	list_free(fact->needs);
	fact->needs = needs;
	if (fact_parent(fact) != NULL)
		fact_parent(fact)->parts = lappend(fact_parent(fact)->parts, fact);
}

/* The drafts become the snapshot's facts. */
static SchemaSnapshot *
assemble(List *drafts, List *dependencies)
{
	SchemaSnapshot *snapshot = palloc0(sizeof(SchemaSnapshot));
	HTAB *address_map = needs_begin();
	ListCell *cell;

	snapshot->facts = place_drafts(address_map, drafts);
	needs_apply(address_map, dependencies);
	number_facts(snapshot->facts);
	foreach(cell, snapshot->facts)
		resolve(address_map, lfirst(cell));
	hash_destroy(address_map);
	return snapshot;
}

/* A partial one has those schemas, by OID, and nothing that is outside any schema. */
SchemaSnapshot *
snapshot_take(bool is_partial, List *namespaces)
{
	Querying querying = query_begin();
	List *drafts = draft_read(is_partial ? DRAFT_SCHEMAS : DRAFT_EVERYTHING, namespaces);
	List *dependencies = needs_read();
	SchemaSnapshot *snapshot = assemble(drafts, dependencies);

	query_end(querying);
	list_free_deep(dependencies);
	snapshot->is_partial = is_partial;
	return snapshot;
}

static List *
read_relations(List *relids)
{
	return draft_read(relids != NIL ? DRAFT_RELATIONS : DRAFT_EVERYTHING, relids);
}

static ObjectAddress
address_of(const void *draft)
{
	return ((const Draft *) draft)->object;
}

static Memo memo = {read_relations, draft_compare, address_of};
static Oid marked_by;

/* Remembers the schema as it is now, in place of the session's earlier mark. */
void
snapshot_mark(void)
{
	Querying querying = query_begin();

	memo_update(&memo);
	marked_by = GetUserId();
	query_end(querying);
}

/* A role may not see all that another has read. */
bool
snapshot_has_own_mark(void)
{
	return marked_by == GetUserId();
}

static SchemaSnapshot *
assemble_copies(List *drafts, List *relids, const Stamp *stamp, bool is_whole)
{
	List *copies = NIL;
	ListCell *cell;

	foreach(cell, drafts)
	{
		Oid relid = list_nth_oid(relids, foreach_current_index(cell));

		CHECK_FOR_INTERRUPTS();
		if (is_whole || !OidIsValid(relid) || stamp_is_affected(stamp, relid))
			copies = lappend(copies, draft_copy(lfirst(cell)));
	}
	return assemble(copies, stamp_dependencies(stamp, !is_whole));
}

/*
 * The schema at the mark, and now.  Unless they are to be whole, both may lack relations
 * that are the same in both, use nothing which has changed, and are not wanted.
 */
SnapshotPair
snapshot_since_mark(bool is_whole, List *wanted)
{
	Querying querying = query_begin();
	Reading now = memo_read(&memo, wanted);
	SnapshotPair pair = {.is_whole = is_whole || now.is_whole};

	pair.before = assemble_copies(memo.items, memo.relids, memo.stamp, pair.is_whole);
	pair.after = assemble_copies(now.items, now.relids, now.stamp, pair.is_whole);
	query_end(querying);
	return pair;
}

/* What CREATE DATABASE makes, within the schemas of another snapshot */
SchemaSnapshot *
snapshot_of_new_database(const SchemaSnapshot *like)
{
	SchemaSnapshot *snapshot = palloc0(sizeof(SchemaSnapshot));
	Fact *public = palloc0(sizeof(Fact));
	bool is_covered = !like->is_partial;
	ListCell *cell;

	*public = (Fact){kinds_find("schema"), "public"};
	fact_add(public, "name", "public", NIL);
	fact_add(public, "owner", "pg_database_owner", NIL);
	fact_add(public, "grants", NULL,
			 list_make2(pstrdup("pg_database_owner=UC/pg_database_owner"),
						pstrdup("=U/pg_database_owner")));
	fact_add(public, "comment", "standard public schema", NIL);
	foreach(cell, like->facts)
		is_covered |= ((Fact *) lfirst(cell))->kind == public->kind &&
					  strcmp(((Fact *) lfirst(cell))->identity, "public") == 0;
	snapshot->facts = is_covered ? list_make1(public) : NIL;
	snapshot->is_partial = like->is_partial;
	return snapshot;
}
