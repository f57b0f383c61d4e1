/*
 * alter.c
 *	  The statements that change a fact's attributes in place.
 */
#include "postgres.h"

#include "utils/builtins.h"

#include "diff/alter.h"
#include "diff/conversion.h"
#include "diff/privileges.h"

/* Names are in the identity, and the others are the same for all kinds. */
bool
alter_is_compared(const char *attribute)
{
	return *attribute != '_' &&
		   !kinds_list_has("name schema owner grants comment", attribute);
}

/* The names of the compared attributes that differ */
List *
alter_differences(const Fact *old, const Fact *new)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, old->attributes)
	{
		const Attribute *own = lfirst(cell);

		if (!fact_attributes_agree(own, fact_attribute(new, own->name)) &&
			alter_is_compared(own->name))
			names = lappend(names, unconstify(char *, own->name));
	}
	foreach(cell, new->attributes)
	{
		const Attribute *own = lfirst(cell);

		if (!fact_has(old, own->name) && alter_is_compared(own->name))
			names = lappend(names, unconstify(char *, own->name));
	}
	return names;
}

/* An attribute that differs and has no rule, or NULL */
const char *
alter_find_unruled(const Fact *old, const Fact *new)
{
	ListCell *name;
	ListCell *cell;

	foreach(name, alter_differences(old, new))
	{
		bool has_rule = false;

		foreach(cell, new->kind->rules)
			has_rule |=
				fact_items_have(((AlterRule *) lfirst(cell))->attributes, lfirst(name));
		if (!has_rule)
			return lfirst(name);
	}
	return NULL;
}

/* Runs of digits are compared as numbers. */
static bool
is_below(const char *a, const char *b)
{
	while (*a != '\0' && *b != '\0')
	{
		size_t left = strspn(a, "0123456789");
		size_t right = strspn(b, "0123456789");
		int order = left != right ? (left < right ? -1 : 1) : strncmp(a, b, Max(left, 1));

		if (order != 0)
			return order < 0;
		a += Max(left, 1);
		b += Max(left, 1);
	}
	return *b != '\0';
}

static bool
has_grown(Growth growth, const Attribute *old, const Attribute *new)
{
	List *before = old != NULL ? old->items : NIL;
	List *after = new != NULL ? new->items : NIL;
	int next = 0;
	ListCell *cell;

	if (growth == GROWTH_RISING)
		return old != NULL && new != NULL &&
			   old->text != NULL &&new->text != NULL &&is_below(old->text, new->text);
	foreach(cell, before)
	{
		if (growth == GROWTH_APPENDED && !fact_items_have(after, lfirst(cell)))
			continue;
		while (growth == GROWTH_INSERTED && next < list_length(after) &&
			   strcmp(list_nth(after, next), lfirst(cell)) != 0)
			next++;
		if (next == list_length(after) ||
			strcmp(list_nth(after, next++), lfirst(cell)) != 0)
			return false;
	}
	return true;
}

static bool
write_once(Output *output, const AlterRule *rule, Filling filling)
{
	const char *sql = template_fill(rule->template, &filling);
	DiffStatement *statement =
		sql != NULL ? output_add(output, filling.fact, sql, filling.hazard) : NULL;

	if (statement != NULL)
	{
		statement->new_label = filling.item;
		statement->attribute = linitial(rule->attributes);
	}
	return sql != NULL;
}

static bool
write_rule(Output *output, const AlterRule *rule, const Fact *old, const Fact *new)
{
	Filling filling = {new, old, .role = output->role, .conversion = conversion_write};
	const Attribute *before = fact_attribute(old, linitial(rule->attributes));
	const Attribute *after = fact_attribute(new, linitial(rule->attributes));
	int next = 0;
	ListCell *cell;

	if (rule->growth != GROWTH_INSERTED)
		return write_once(output, rule, filling);
	foreach(cell, after != NULL ? after->items : NIL)
	{
		filling.item = lfirst(cell);
		filling.next = before != NULL && next < list_length(before->items)
						   ? list_nth(before->items, next)
						   : NULL;
		if (filling.next != NULL && strcmp(filling.item, filling.next) == 0)
			next++;
		else if (!write_once(output, rule, filling))
			return false;
	}
	return true;
}

/* The first of the rule's attributes that differs, or NULL */
static const char *
find_cause(const AlterRule *rule, const Fact *old, const Fact *new)
{
	ListCell *cell;

	foreach(cell, rule->attributes)
	{
		if (fact_differs_in(old, new, lfirst(cell)))
			return lfirst(cell);
	}
	return NULL;
}

/* Returns the attribute whose rule cannot make this change, or NULL. */
const char *
alter_write(Output *output, const Fact *old, const Fact *new)
{
	ListCell *cell;

	foreach(cell, new->kind->rules)
	{
		const AlterRule *rule = lfirst(cell);
		const char *cause = find_cause(rule, old, new);

		if (cause == NULL)
			continue;
		if (rule->growth != GROWTH_ANY &&
			!has_grown(rule->growth, fact_attribute(old, cause),
					   fact_attribute(new, cause)))
			return cause;
		if (!write_rule(output, rule, old, new))
			return cause;
	}
	return NULL;
}

/* Sets what the statement that has created it could not say. */
void
alter_finish_creation(Output *output, const Fact *new)
{
	Fact blank = {new->kind, new->identity};
	ListCell *cell;

	foreach(cell, new->kind->rules)
	{
		const AlterRule *rule = lfirst(cell);

		if (!rule->is_in_create && rule->growth == GROWTH_ANY &&
			find_cause(rule, &blank, new) != NULL)
			(void) write_rule(output, rule, &blank, new);
	}
}

static bool
same_text(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

/* What belongs to a column has the owner of its table. */
static bool
follows_owner(const Fact *old, const Fact *new)
{
	return fact_parent(new) != NULL ||
		   (new->ties[TIE_GOES_WITH] != NULL &&new->kind->holds_data != NULL &&
			(old != NULL ? old->ties[TIE_GOES_WITH] != NULL
						 : fact_has(new, "_has_come")));
}

/* Owner, privileges and comment.  With no old one, the object has just been created. */
void
alter_write_aspects(Output *output, const Fact *old, const Fact *new,
					const Fact *old_parent)
{
	const char *owner = fact_text(new, "owner");
	const char *comment = fact_text(new, "comment");
	bool gives_away =
		owner != NULL && !follows_owner(old, new) &&
		!same_text(owner, old != NULL ? fact_text(old, "owner") : output->role);
	bool comments =
		!same_text(comment, old != NULL ? fact_text(old, "comment")
										: template_of(new->kind->default_comment, new));
	const char *object =
		gives_away || comments ? template_of(new->kind->object, new) : NULL;

	if (gives_away && object != NULL)
		output_add_aspect(output, new, "owner",
						  psprintf("ALTER %s OWNER TO %s", object, owner));
	privileges_write(output, old, new, old_parent);
	if (comments && object != NULL)
		output_add_aspect(
			output, new, "comment",
			psprintf("COMMENT ON %s IS %s", object,
					 comment != NULL ? quote_literal_cstr(comment) : "NULL"));
}
