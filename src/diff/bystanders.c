/*
 * bystanders.c
 *	  Keeping excluded facts out of a diff, and out of harm's way.
 *
 * The facts that schema/exclude.c has marked are taken out of both snapshots before the
 * diff.  Those that stay may still point to them, as a trigger does to a platform's
 * table, so each gets a Change that says that nothing happens to it.
 *
 * The server would still drop or alter such a fact with what it hangs on, which we call
 * its anchor.  So the anchors are noted, and a diff that touches one is refused.
 */
#include "postgres.h"

#include <ctype.h>

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "diff/bystanders.h"
#include "diff/decide.h"
#include "migrator.h"
#include "schema/exclude.h"

#define MOST_LISTED 20

typedef struct Anchor
{
	const Fact *fact; /* of the source, and not excluded */
	const char *identity; /* that it had before any rename */
	const Fact *bystander;
} Anchor;

static NameMap *
map_facts(const SchemaSnapshot *snapshot)
{
	NameMap *keys = fact_map_create(list_length(snapshot->facts));
	ListCell *cell;

	foreach(cell, snapshot->facts)
		*fact_map_place(keys, fact_key(lfirst(cell))) = lfirst(cell);
	return keys;
}

static bool
has_mark(const SchemaSnapshot *snapshot, const char *mark)
{
	ListCell *cell;

	foreach(cell, snapshot->facts)
	{
		if (fact_has(lfirst(cell), mark))
			return true;
	}
	return false;
}

/* What one side excludes, the other must not create or drop.  Returns whether any did. */
static bool
share_marks(const SchemaSnapshot *from, SchemaSnapshot *to, NameMap *keys)
{
	bool has_shared = false;
	ListCell *cell;

	foreach(cell, from->facts)
	{
		const Attribute *mark = fact_attribute(lfirst(cell), EXCLUDE_MARK);
		Fact *other = mark != NULL ? fact_map_get(keys, fact_key(lfirst(cell))) : NULL;

		if (other == NULL || exclude_is_marked(other))
			continue;
		fact_put(other, EXCLUDE_MARK, mark);
		has_shared = true;
	}
	if (has_shared)
		exclude_spread(to);
	return has_shared;
}

/* A role as an aclitem spells it */
static const char *
spell_role(const char *role)
{
	const char *plain = pattern_unquote(role);

	for (const char *c = plain; *c != '\0'; c++)
	{
		if (!isalnum((unsigned char) *c) && *c != '_')
			return role;
	}
	return plain;
}

/* The grants of a fact, as they would read if it went from one owner to another */
static const Attribute *
hand_over(const Attribute *grants, const char *from, const char *to)
{
	Attribute *result;
	ListCell *cell;

	if (grants == NULL || from == NULL || to == NULL)
		return grants;
	result = palloc0(sizeof(Attribute));
	from = spell_role(from);
	to = spell_role(to);
	foreach(cell, grants->items)
	{
		char *item = lfirst(cell);
		int grantor = (int) strlen(item) - (int) strlen(from);

		if (grantor > 0 && item[grantor - 1] == '/' && strcmp(item + grantor, from) == 0)
			item = psprintf("%.*s%s", grantor, item, to);
		if (strncmp(item, from, strlen(from)) == 0 && item[strlen(from)] == '=')
			item = psprintf("%s%s", to, item + strlen(from));
		result->items = lappend(result->items, item);
	}
	return result;
}

static const char *
owner_of(const Fact *fact)
{
	return fact != NULL ? fact_text(fact_root(fact), "owner") : NULL;
}

/*
 * Excluded owners and privileges are made the source's, and not just forgotten, so an
 * object that is replaced gets its own back.  Going backwards does parts first, while
 * their whole still has the owner that their grants name.
 */
static void
keep_aspects(SchemaSnapshot *target, NameMap *old_facts, bool grants, bool owners)
{
	const char *role = quote_identifier(GetUserNameFromId(GetUserId(), false));

	for (int i = list_length(target->facts) - 1; i >= 0; i--)
	{
		Fact *new = list_nth(target->facts, i);
		const Fact *old = fact_map_get(old_facts, fact_key(new));
		const char *owner = owner_of(new);
		const Fact *model = grants ? old : new;

		if (owners && owner != NULL)
		{
			owner = owner_of(fact_map_get(old_facts, fact_key(fact_root(new))));
			owner = owner != NULL ? owner : role;
		}
		fact_put(new, "grants",
				 hand_over(fact_attribute(model, "grants"), owner_of(model), owner));
		if (owners && fact_has(new, "owner"))
			fact_put_text(new, "owner", owner);
	}
}

static List *
add_anchor(List *anchors, const Fact *fact, const Fact *bystander)
{
	Anchor *anchor;

	if (fact == NULL || exclude_is_marked(fact))
		return anchors;
	anchor = palloc(sizeof(Anchor));
	*anchor = (Anchor){fact, pstrdup(fact->identity), bystander};
	return lappend(anchors, anchor);
}

static List *
find_anchors(const SchemaSnapshot *source)
{
	List *anchors = NIL;
	ListCell *cell;
	ListCell *need;

	foreach(cell, source->facts)
	{
		const Fact *fact = lfirst(cell);

		if (!exclude_is_marked(fact))
			continue;
		for (Tie tie = 0; tie < TIES; tie++)
			anchors = add_anchor(anchors, fact->ties[tie], fact);
		foreach(need, fact->needs)
			anchors = add_anchor(anchors, lfirst(need), fact);
	}
	return anchors;
}

/* Returns the facts that it has taken out. */
static List *
take_out(SchemaSnapshot *snapshot, NameMap *others, bool is_source, bool grants)
{
	List *staying = NIL;
	List *taken = NIL;
	ListCell *cell;

	foreach(cell, snapshot->facts)
	{
		Fact *fact = lfirst(cell);
		Fact *parent = fact_parent(fact);
		Fact *other;

		CHECK_FOR_INTERRUPTS();
		if (!exclude_is_marked(fact) && !(grants && exclude_is_about_privileges(fact)))
		{
			staying = lappend(staying, fact);
			continue;
		}
		taken = lappend(taken, fact);
		if (parent != NULL && !exclude_is_marked(parent))
			parent->parts = list_delete_ptr(parent->parts, fact);
		if (fact->change != NULL)
			continue;
		other = fact_map_get(others, fact_key(fact));
		other = other != NULL ? other : fact;
		fact->change = other->change = palloc0(sizeof(Change));
		fact->change->old = is_source ? fact : other;
		fact->change->new = is_source ? other : fact;
	}
	snapshot->facts = staying;
	return taken;
}

/* Returns the anchors, for bystanders_protect(). */
List *
bystanders_remove(SchemaSnapshot *source, SchemaSnapshot *target)
{
	bool grants =
		has_mark(source, EXCLUDE_GRANTS_MARK) || has_mark(target, EXCLUDE_GRANTS_MARK);
	bool owners =
		has_mark(source, EXCLUDE_OWNER_MARK) || has_mark(target, EXCLUDE_OWNER_MARK);
	NameMap *old_facts;
	NameMap *new_facts;
	List *anchors;
	List *taken;
	ListCell *cell;

	if (!grants && !owners && !has_mark(source, EXCLUDE_MARK) &&
		!has_mark(target, EXCLUDE_MARK))
		return NIL;
	old_facts = map_facts(source);
	new_facts = map_facts(target);
	while (share_marks(source, target, new_facts) ||
		   share_marks(target, source, old_facts))
		;
	if (grants || owners)
		keep_aspects(target, old_facts, grants, owners);
	anchors = find_anchors(source);
	taken = take_out(source, new_facts, true, grants);
	(void) take_out(target, old_facts, false, grants);

	/* Excluded default privileges still apply to what is created, so both sides keep
	 * them. */
	foreach(cell, grants ? NIL : taken)
	{
		Fact *fact = lfirst(cell);

		if (fact->kind->before_grant == NULL)
			continue;
		fact->needs = NIL;
		source->facts = lappend(source->facts, fact);
		target->facts = lappend(target->facts, fact_copy(fact));
	}
	return anchors;
}

/* The identities of the tables with a statement that the server passes on to children */
static NameMap *
find_reshaped(List *statements)
{
	NameMap *tables = fact_map_create(0);
	ListCell *cell;

	foreach(cell, statements)
	{
		DiffStatement *statement = lfirst(cell);

		if (kinds_list_has("column default constraint index trigger", statement->kind))
			*fact_map_place(tables, fact_root(statement->fact)->identity) = statement;
	}
	return tables;
}

/* The values of a composite type change with its attributes. */
static bool
loses_attribute(const Fact *type)
{
	ListCell *cell;

	foreach(cell, type->parts)
	{
		const Fact *part = lfirst(cell);

		if (strcmp(part->kind->name, "attribute") == 0 &&
			(change_drops(part->change) || part->change->disturbs))
			return true;
	}
	return false;
}

/* What would happen to the anchor, or NULL if that leaves the bystander as it is */
static const char *
find_harm(const Anchor *anchor, NameMap *reshaped)
{
	const Fact *fact = anchor->fact;

	/* A partition holds rows of its table, so it follows that table's shape. */
	if (fact_has(fact_root(anchor->bystander), "_partition_of") &&
		fact_has(fact_root(fact), "partition_key") &&
		!change_drops(fact_root(fact)->change) &&
		(anchor->bystander->ties[TIE_ORIGIN] == fact ||
		 anchor->bystander->kind->passes_copies != NULL))
		return NULL;
	if (change_drops(fact->change))
		return "be dropped";
	if (fact->change->disturbs || loses_attribute(fact) ||
		(anchor->bystander->kind->passes_copies != NULL &&
		 fact_map_get(reshaped, fact->identity) != NULL))
		return "change";
	if (strcmp(fact->kind->name, "schema") == 0 &&
		strcmp(fact->identity, anchor->identity) != 0)
		return "be renamed";
	return NULL;
}

/* Raises an error if the statements of the diff would reach an excluded object. */
void
bystanders_protect(List *anchors, List *statements)
{
	NameMap *reshaped = find_reshaped(anchors != NIL ? statements : NIL);
	NameMap *listed = fact_map_create(0);
	StringInfoData detail;
	int count = 0;
	ListCell *cell;

	initStringInfo(&detail);
	foreach(cell, anchors)
	{
		Anchor *anchor = lfirst(cell);
		const char *harm = find_harm(anchor, reshaped);
		const Fact *named = anchor->bystander;

		if (exclude_is_marked(fact_root(named)))
			named = fact_root(named);
		if (harm == NULL || fact_map_get(listed, fact_key(named)) != NULL)
			continue;
		*fact_map_place(listed, fact_key(named)) = anchor;
		if (count++ < MOST_LISTED)
			appendStringInfo(
				&detail, "%s%s %s: it is excluded, and hangs on %s %s, which has to %s",
				count > 1 ? "\n" : "", kinds_label(named->kind), named->identity,
				kinds_label(anchor->fact->kind), anchor->identity, harm);
	}
	if (count > 0)
		ereport(
			ERROR, errcode(ERRCODE_MG_INEXPRESSIBLE),
			errmsg_plural("the SQL would drop or alter %d excluded object",
						  "the SQL would drop or alter %d excluded objects", count,
						  count),
			errdetail_internal("%s", detail.data),
			errhint("Make that change in a migration of your own, and compare again."));
}
