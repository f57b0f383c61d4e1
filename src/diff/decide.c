/*
 * decide.c
 *	  What is to become of each fact.
 *
 * Facts are paired by kind and identity.  One that cannot be altered is replaced, and
 * so is all that hangs on it.  That stops at what holds data: the object under it is
 * renamed aside, so that a column can go from the old type to the new, or else the
 * diff is refused.
 *
 * A copy is a part that a table has from the one that it inherits.  The server creates,
 * alters and drops it with its origin, so only what it has of its own needs a statement.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "diff/alter.h"
#include "diff/carried.h"
#include "diff/decide.h"
#include "diff/implied.h"
#include "diff/rename.h"
#include "diff/tidy.h"
#include "migrator.h"

#define MOST_LISTED 50
#define MOST_RENAME_ROUNDS 4

static Change *
add_change(Comparison *comparison, Fact *old, Fact *new)
{
	Change *change = palloc0(sizeof(Change));

	change->old = old;
	change->new = new;
	comparison->changes = lappend(comparison->changes, change);
	return change;
}

/* Two texts can be one definition, before and after a dump and restore. */
static bool
means_the_same(const Fact *old, const Fact *new, const char *name)
{
	const char *before = fact_text(old, name);
	const char *after = fact_text(new, name);
	Fact *mixed;

	if (before == NULL || after == NULL || !tidy_look_alike(before, after))
		return false;
	mixed = fact_copy(new);
	fact_put_text(mixed, name, before);
	before = template_of(new->kind->create, mixed);
	after = template_of(new->kind->create, new);
	return before != NULL && after != NULL && strcmp(before, after) != 0 &&
		   tidy_mean_the_same(before, after);
}

static void
compare(Change *change)
{
	ListCell *cell;

	foreach(cell, alter_differences(change->old, change->new))
	{
		const char *name = lfirst(cell);

		if (means_the_same(change->old, change->new, name) ||
			carried_becomes(change, name))
			fact_put(change->old, name, fact_attribute(change->new, name));
		else
		{
			change->differs = true;
			change->disturbs |= kinds_list_has(change->new->kind->disturbs, name);
		}
	}
}

static void
pair_facts(Comparison *comparison)
{
	NameMap *keys = fact_map_create(list_length(comparison->target->facts));
	ListCell *cell;

	comparison->changes = NIL;
	comparison->target_identities = NULL;
	foreach(cell, comparison->source->facts)
		((Fact *) lfirst(cell))->change = NULL;
	foreach(cell, comparison->target->facts)
	{
		Fact *new = lfirst(cell);

		*fact_map_place(keys, fact_key(new)) = new->change =
			add_change(comparison, NULL, new);
	}
	foreach(cell, comparison->source->facts)
	{
		Fact *old = lfirst(cell);
		char *key = fact_key(old);
		Change *change = fact_map_get(keys, key);

		CHECK_FOR_INTERRUPTS();
		pfree(key);
		old->change = change != NULL && change->old == NULL
						  ? change
						  : add_change(comparison, old, NULL);
		old->change->old = old;
		if (old->change->new != NULL)
			compare(old->change);
	}
}

static Change *
find_link(const Fact *copy)
{
	const Fact *origin = copy != NULL ? copy->ties[TIE_ORIGIN] : NULL;
	ListCell *cell;

	foreach(cell, origin != NULL ? fact_root(copy)->parts : NIL)
	{
		const Fact *part = lfirst(cell);

		if (part->kind->passes_copies != NULL &&
			list_member_ptr(part->needs, fact_root(origin)))
			return part->change;
	}
	return NULL;
}

static void
add_dependent(const Fact *needed, Change *change)
{
	if (needed != NULL)
		needed->change->dependents = lappend(needed->change->dependents, change);
}

static void
connect_change(Change *change)
{
	const Fact *sides[] = {change->old, change->new};
	ListCell *cell;

	change->old_link = find_link(change->old);
	change->new_link = find_link(change->new);
	if (change->old_link != NULL)
		add_dependent(change->old_link->old, change);
	for (int i = 0; i < lengthof(sides); i++)
	{
		if (sides[i] == NULL)
			continue;
		add_dependent(sides[i]->ties[TIE_ORIGIN], change);
		if (sides[i] == change->old || change->old == NULL)
			add_dependent(fact_parent(sides[i]), change);
	}
	foreach(cell, change->old != NULL ? change->old->needs : NIL)
		add_dependent(lfirst(cell), change);
}

/* Whether its table stays, but stops inheriting it */
bool
change_is_detaching(const Change *change)
{
	return change->old_link != NULL && change_drops(change->old_link) &&
		   !change_is_dropped(fact_root(change->old));
}

/* Whether its table is there, and starts to inherit it */
bool
change_is_attaching(const Change *change)
{
	return change->new_link != NULL && change_creates(change->new_link) &&
		   !change_is_created(fact_root(change->new));
}

static bool
is_copy(const Fact *fact)
{
	return fact != NULL && fact->ties[TIE_ORIGIN] != NULL && fact_has(fact, "_is_copy");
}

/* Whether only the drop of its origin, or of its table, can remove it */
bool
change_drops_with_origin(const Change *change)
{
	return is_copy(change->old) &&
		   (!change_is_detaching(change) || change->old->kind->implicit != NULL);
}

/* Whether the server creates it.  A table that is attached must have its parts before. */
bool
change_comes_with_origin(const Change *change)
{
	return is_copy(change->new) &&
		   (!change_is_attaching(change) || change->new->kind->implicit != NULL ||
			(fact_has(change->new, "inherited") &&
			 change_is_created(change->new->ties[TIE_ORIGIN])));
}

static bool
is_passed_on(const Fact *origin, const char *name)
{
	for (; origin != NULL; origin = origin->ties[TIE_ORIGIN])
	{
		if (change_is_created(origin)
				? origin->kind->essential == NULL
				: fact_differs_in(origin->change->old, origin, name))
			return true;
	}
	return false;
}

static void
take_attributes(Fact *fact, const Fact *from, const char *names, bool only_passed_on)
{
	char *rest = NULL;

	for (char *name = names != NULL ? strtok_r(pstrdup(names), " ", &rest) : NULL;
		 name != NULL; name = strtok_r(NULL, " ", &rest))
	{
		if (!only_passed_on || is_passed_on(from, name))
			fact_put(fact, name, fact_attribute(from, name));
	}
}

/*
 * What it is like when its own statements start, after those for its origin.  For one
 * that is created, this is of use only if that takes no statement.
 */
const Fact *
change_baseline(const Change *change)
{
	const Fact *new = change->new != NULL ? change->new : change->old;
	const Fact *origin = new->ties[TIE_ORIGIN];
	Fact *baseline;
	ListCell *cell;

	if (change_creates(change) || change->new == NULL)
	{
		baseline = fact_copy(new);
		baseline->attributes = NIL;
		foreach(cell, (origin != NULL ? origin : new)->attributes)
		{
			const Attribute *attribute = lfirst(cell);

			if (*attribute->name == '_' || strcmp(attribute->name, "name") == 0)
				fact_put(baseline, attribute->name, attribute);
		}
		if (origin != NULL)
			take_attributes(baseline, origin, new->kind->copied, false);
		return baseline;
	}
	if (origin == NULL && change->old_link == NULL && !change->disturbs)
		return change->old;
	baseline = fact_copy(change->old);
	if (change->disturbs)
		take_attributes(baseline, NULL, new->kind->resets, false);
	if (change_is_detaching(change))
		fact_put(baseline, "inherited", NULL);
	if (origin != NULL && !change_is_attaching(change))
		take_attributes(baseline, origin, new->kind->passed_on, true);
	return baseline;
}

static void
enqueue(Comparison *comparison, Change *change)
{
	if (!change->is_queued)
		comparison->queue = lappend(comparison->queue, change);
	change->is_queued = true;
}

static bool
holds_data(const Fact *fact)
{
	return fact != NULL && template_of(fact->kind->holds_data, fact) != NULL;
}

/* What a migration has itself created again is no loss to undo the same way. */
static bool
is_expendable(const Comparison *comparison, const Change *change)
{
	return comparison->may_replace_new &&
		   memcmp(&change->old->address, &change->new->address, sizeof(ObjectAddress)) !=
			   0;
}

static void
mark_replaced(Comparison *comparison, Change *change)
{
	ListCell *cell;

	Assert(!change->is_replaced);
	Assert(!holds_data(change->new) || is_expendable(comparison, change) ||
		   change_is_dropped(fact_parent(change->old)) ||
		   change_is_created(fact_parent(change->new)));
	change->is_replaced = true;
	change->refusal = NULL;
	enqueue(comparison, change);
	foreach(cell, change->dependents)
		enqueue(comparison, lfirst(cell));
}

/* NOLINTBEGIN(misc-no-recursion): it checks the stack */
static void
replace(Comparison *comparison, Change *change, const char *reason)
{
	const Fact *parent = change->new != NULL ? fact_parent(change->new) : NULL;

	check_stack_depth();
	if (change->old == NULL || change->new == NULL || change->is_replaced)
		return;
	if (!holds_data(change->new) || is_expendable(comparison, change))
		mark_replaced(comparison, change);
	else if (parent != NULL && change->new->kind->essential != NULL &&
			 !holds_data(parent))
		replace(comparison, parent->change, reason);
	else
		change->refusal = psprintf("%s, and to replace it would lose its data", reason);
}
/* NOLINTEND(misc-no-recursion) */

static char *
describe(const Fact *fact)
{
	return psprintf("%s %s", kinds_label(fact->kind), fact->identity);
}

/* Whether it can give its name up to something that the target has under it */
static bool
can_move_aside(Comparison *comparison, const Fact *old)
{
	ListCell *cell;

	if (old->kind->rename == NULL || fact_text(old, "name") == NULL ||
		fact_parent(old) != NULL || holds_data(old) || fact_has(old, "_is_aside"))
		return false;

	if (comparison->target_identities == NULL)
	{
		comparison->target_identities =
			fact_map_create(list_length(comparison->target->facts));
		foreach(cell, comparison->target->facts)
			*fact_map_place(comparison->target_identities,
							((Fact *) lfirst(cell))->identity) = lfirst(cell);
	}
	return fact_map_get(comparison->target_identities, old->identity) != NULL;
}

/* Whether to alter it makes it let go of what it no longer needs */
static bool
is_rebound(const Change *change)
{
	ListCell *cell;

	foreach(cell, change->differs ? alter_differences(change->old, change->new) : NIL)
	{
		if (holds_data(change->new) ||
			kinds_list_has(change->new->kind->rebind, lfirst(cell)))
			return true;
	}
	return false;
}

static void
follow_need(Comparison *comparison, Change *change, Fact *needed)
{
	const Change *other = needed->change;
	bool is_parent = needed == fact_parent(change->old);

	if (change_drops(other) ? needed->kind->implicit != NULL
							: !other->disturbs || carried_survives(change))
		return;
	if (change_drops(other) && holds_data(change->new) &&
		can_move_aside(comparison, needed))
		comparison->in_the_way = list_append_unique_ptr(comparison->in_the_way, needed);
	else if (is_parent || list_member_ptr(change->new->needs, other->new) ||
			 !is_rebound(change))
		replace(comparison, change,
				psprintf("it needs %s, which has to %s", describe(needed),
						 change_drops(other) ? "be dropped" : "change"));
}

static bool
has_same_needs(const Change *change)
{
	ListCell *cell;

	foreach(cell, change->old->needs)
	{
		const Fact *needed = lfirst(cell);

		if (fact_parent(needed) != NULL &&
			!list_member_ptr(change->new->needs, needed->change->new))
			return false;
	}
	return true;
}

static void
judge_kept(Comparison *comparison, Change *change)
{
	Fact *old = change->old;
	const char *attribute = NULL;
	ListCell *cell;

	if (change_is_dropped(fact_parent(old)) ||
		change_is_created(fact_parent(change->new)) ||
		(old->kind->implicit != NULL && change_is_detaching(change)))
	{
		mark_replaced(comparison, change);
		return;
	}
	if (change_drops_with_origin(change) && change_is_dropped(old->ties[TIE_ORIGIN]))
		replace(comparison, change, "it goes with the column that it inherits");
	if (fact_parent(old) != NULL)
		follow_need(comparison, change, fact_parent(old));
	foreach(cell, old->needs)
		follow_need(comparison, change, lfirst(cell));
	if (!change->differs && fact_has(old, "_is_rewritten") && !has_same_needs(change))
		replace(comparison, change, "it names another object than before");

	if (!change->is_replaced &&
		(change->differs || change->new->ties[TIE_ORIGIN] != NULL))
	{
		const Fact *baseline = change_baseline(change);

		if (old->kind->implicit == NULL)
			attribute = alter_find_unruled(baseline, change->new);
		if (attribute == NULL)
			attribute = alter_write(&(Output){0}, baseline, change->new);
	}
	if (attribute != NULL)
		replace(comparison, change,
				psprintf("its \"%s\" cannot be altered so", attribute));
}

/* A copy cannot come or go while its origin, its table and the tie between them stay. */
static void
judge_copy(Comparison *comparison, Change *change)
{
	const Fact *stuck = NULL;

	if (change_drops(change) && change_drops_with_origin(change) &&
		!change_is_detaching(change) && !change_is_dropped(fact_parent(change->old)) &&
		!change_is_dropped(change->old->ties[TIE_ORIGIN]))
		stuck = change->old;
	else if (change_creates(change) && change_comes_with_origin(change) &&
			 !change_is_attaching(change) &&
			 (!change_is_created(fact_parent(change->new)) ||
			  fact_has(change->new, "_comes_after_table")) &&
			 !change_is_created(change->new->ties[TIE_ORIGIN]))
		stuck = change->new;
	if (stuck != NULL)
		replace(comparison, stuck->ties[TIE_ORIGIN]->change,
				psprintf("%s has to change with it", describe(stuck)));
}

static void
settle(Comparison *comparison)
{
	for (int i = 0; i < list_length(comparison->queue); i++)
	{
		Change *change = list_nth(comparison->queue, i);

		CHECK_FOR_INTERRUPTS();
		change->is_queued = false;
		if (change->old != NULL && change->new != NULL && !change->is_replaced)
			judge_kept(comparison, change);
		judge_copy(comparison, change);
	}
	comparison->queue = NIL;
}

static void
check_possible(Change *change)
{
	const Fact *old = change->old;
	const Fact *new = change->new;
	const Kind *kind = (new != NULL ? new : old)->kind;
	bool can_create =
		!change_creates(change) || change_comes_with_origin(change) ||
		(template_of(kind->create, new) != NULL && !fact_has(new, "inherited"));
	bool can_drop = !change_drops(change) || change_drops_with_origin(change) ||
					template_of(kind->drop, old) != NULL;

	if (kind->implicit != NULL || (can_create && can_drop))
		return;
	if (kind->refusal != NULL)
		change->refusal = kind->refusal;
	else if (!can_create && fact_has(new, "inherited"))
		change->refusal = "a table that starts to inherit it keeps it as its own";
	else
		change->refusal = "the snapshot lacks a part of its definition";
}

/* One rename can show the next, as that of a partition's index does for those below it.
 */
static void
pair_and_rename(Comparison *comparison)
{
	for (int round = 0;; round++)
	{
		List *renames;

		pair_facts(comparison);
		if (round == MOST_RENAME_ROUNDS || (renames = implied_renames(comparison)) == NIL)
			break;
		rename_apply(comparison->output, comparison->source, comparison->target, renames);
	}
}

/*
 * Fills in the changes.  What is in the way is renamed, and then all is decided afresh.
 */
void
change_decide(Comparison *comparison)
{
	ListCell *cell;

	do
	{
		foreach(cell, comparison->in_the_way)
		{
			rename_aside(comparison->output, comparison->source, comparison->target,
						 lfirst(cell));
			fact_put_text(lfirst(cell), "_is_aside", "true");
		}
		comparison->in_the_way = NIL;
		pair_and_rename(comparison);
		foreach(cell, comparison->changes)
		{
			connect_change(lfirst(cell));
			enqueue(comparison, lfirst(cell));
		}
		settle(comparison);
	} while (comparison->in_the_way != NIL);
}

/*
 * Has it replaced though it could be altered, to break a cycle.  False if it holds data.
 */
bool
change_insist(Comparison *comparison, Change *change)
{
	if (change_creates(change) || change_drops(change) || holds_data(change->new) ||
		change->new->kind->rebind == NULL)
		return false;
	mark_replaced(comparison, change);
	settle(comparison);
	if (comparison->in_the_way != NIL)
		change_decide(comparison);
	return true;
}

/* Has its successor not wait for its drop, to break a cycle.  False if that cannot be. */
bool
change_move_aside(Comparison *comparison, Fact *old)
{
	if (!can_move_aside(comparison, old))
		return false;
	comparison->in_the_way = list_make1(old);
	change_decide(comparison);
	return true;
}

void
change_raise_refusals(const Comparison *comparison)
{
	StringInfoData detail;
	int count = 0;
	ListCell *cell;

	initStringInfo(&detail);
	foreach(cell, comparison->changes)
	{
		Change *change = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (change->refusal == NULL && (change_creates(change) || change_drops(change)))
			check_possible(change);
		if (change->refusal != NULL && count++ < MOST_LISTED)
			appendStringInfo(&detail, "%s%s: %s", count > 1 ? "\n" : "",
							 describe(change->new != NULL ? change->new : change->old),
							 change->refusal);
	}
	if (count > 0)
		ereport(
			ERROR, errcode(ERRCODE_MG_INEXPRESSIBLE),
			errmsg_plural("cannot write the SQL for %d difference",
						  "cannot write the SQL for %d differences", count, count),
			errdetail_internal("%s", detail.data),
			errhint("Make those changes in a migration of your own, and compare again."));
}
