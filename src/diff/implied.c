/*
 * implied.c
 *	  Renames that are no guess.
 *
 * When a table or a column is renamed in a schema file, the names that the server makes
 * from it change too.  To drop what has them would build indexes again under a lock, and
 * start a counter anew under the rows that it has numbered.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "diff/alter.h"
#include "diff/implied.h"
#include "diff/rename.h"

static const Change *
change_of(const Fact *fact)
{
	return fact != NULL ? fact->change : NULL;
}

static bool
is_unpaired(const Fact *fact)
{
	return (fact->change->old == NULL || fact->change->new == NULL) &&
		   fact->kind->rename != NULL && fact_text(fact, "name") != NULL;
}

static bool
is_copy(const Fact *fact)
{
	return fact->ties[TIE_ORIGIN] != NULL && fact_has(fact, "_is_copy");
}

/* What the two must share: a part's whole, or the column that owns a sequence */
static const Fact *
find_holder(const Fact *fact)
{
	if (fact_parent(fact) != NULL)
		return fact_parent(fact);
	return fact->kind->holds_data != NULL ? fact->ties[TIE_GOES_WITH] : NULL;
}

static bool
is_successor(const Fact *old, const Fact *new, NameMap *origins)
{
	if (old->kind != new->kind)
		return false;
	if (fact_parent(old) == NULL)
		return true;
	if (is_copy(old) && is_copy(new))
		return change_of(old->ties[TIE_ORIGIN]) == change_of(new->ties[TIE_ORIGIN]);

	/* Whether copies follow the name of their origin depends on the kind of constraint.
	 */
	return old->kind->carried != NULL && old->ties[TIE_ORIGIN] == NULL &&
		   new->ties[TIE_ORIGIN] ==
			   NULL &&fact_map_get(origins, fact_root(old)->identity) == NULL &&
		   !fact_has(old, "invalid") && alter_differences(old, new) == NIL;
}

/* A list of Rename *, for facts that have been paired */
List *
implied_renames(const Comparison *comparison)
{
	NameMap *origins = fact_map_create(0);
	NameMap *candidates = fact_map_create(0);
	List *renames = NIL;
	ListCell *cell;
	ListCell *other;

	foreach(cell, comparison->changes)
	{
		const Change *change = lfirst(cell);
		const Fact *holder = change->old == NULL ? find_holder(change->new) : NULL;

		if (change->old != NULL && change->old->ties[TIE_ORIGIN] != NULL)
			*fact_map_place(origins, fact_root(change->old->ties[TIE_ORIGIN])->identity) =
				change->old;
		if (holder != NULL && holder->change->old != NULL && is_unpaired(change->new))
		{
			List **place = (List **) fact_map_place(candidates, fact_key(holder));

			*place = lappend(*place, change->new);
		}
	}
	foreach(cell, comparison->source->facts)
	{
		Fact *old = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (find_holder(old) == NULL || !is_unpaired(old))
			continue;
		foreach(other, (List *) fact_map_get(candidates, fact_key(find_holder(old))))
		{
			if (lfirst(other) == NULL || !is_successor(old, lfirst(other), origins))
				continue;
			renames = rename_add(renames, old, lfirst(other));
			lfirst(other) = NULL;
			break;
		}
	}
	return renames;
}
