/*
 * rename.c
 *	  Renaming an object of the source, in SQL and in the snapshot.
 *
 * Renames come before all else, and the source is then made to read as it would after
 * them.  In an expression a column cannot be told from another of its name, so both get
 * the new one.  At worst that replaces something without need: a fact that was touched
 * counts as unchanged only if it also needs what the target's does.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/hsearch.h"

#include "diff/alter.h"
#include "diff/lexemes.h"
#include "diff/rename.h"
#include "schema/needs.h"

#define ASIDE_SUFFIX_ROOM 16

typedef enum Reach
{
	REACH_SCHEMA, /* the first part of any qualified name */
	REACH_QUALIFIED, /* a name with its schema, and as the qualifier of a column */
	REACH_BARE /* the name of a part, or of what has no schema */
} Reach;

typedef struct Rewriting
{
	const Fact *renamed;
	Reach reach;
	Lexemes pattern;
	const char *replacement;
	const char *old_name;
	const char *new_name;
} Rewriting;

List *
rename_add(List *renames, Fact *old, const Fact *new)
{
	Rename *rename = palloc(sizeof(Rename));

	*rename = (Rename){old, new};
	return lappend(renames, rename);
}

static bool
can_be_renamed(const Fact *fact)
{
	return fact->kind->rename != NULL && fact_text(fact, "name") != NULL;
}

/* For two snapshots of this database */
List *
rename_find_by_address(const SchemaSnapshot *source, const SchemaSnapshot *target)
{
	HTAB *places = needs_begin();
	List *renames = NIL;
	ListCell *cell;

	foreach(cell, target->facts)
		needs_register(places, ((Fact *) lfirst(cell))->address, lfirst(cell));
	foreach(cell, source->facts)
	{
		Fact *old = lfirst(cell);
		const Fact *new = needs_find_exactly(places, old->address);

		if (OidIsValid(old->address.objectId) && new != NULL &&new->kind == old->kind &&
			can_be_renamed(old) &&
			(fact_differs_in(old, new, "name") || fact_differs_in(old, new, "schema")))
			renames = rename_add(renames, old, new);
	}
	hash_destroy(places);
	return renames;
}

/* By its identity, with or without its kind before it */
static Fact *
find_named(const SchemaSnapshot *snapshot, const char *side, const char *name,
		   const Kind *kind)
{
	Fact *found = NULL;
	ListCell *cell;

	foreach(cell, snapshot->facts)
	{
		Fact *fact = lfirst(cell);
		const char *label = kinds_label(fact->kind);
		size_t length = strlen(label);

		if (!can_be_renamed(fact) || (kind != NULL && fact->kind != kind) ||
			(strcmp(name, fact->identity) != 0 &&
			 (strncmp(name, label, length) != 0 || name[length] != ' ' ||
			  strcmp(name + length + 1, fact->identity) != 0)))
			continue;
		if (found != NULL)
			ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_ALIAS),
					errmsg("the %s has several objects named %s", side, name),
					errhint("Put the kind before it, as in \"%s %s\".", label, name));
		found = fact;
	}
	if (found == NULL)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("the %s has no %s named %s that can be renamed", side,
				   kind != NULL ? kinds_label(kind) : "object", name),
			errhint(
				"Give identities as diff() shows them, such as \"public.users\" or \"public.users.email\"."));
	return found;
}

List *
rename_find_by_name(List *renames, const SchemaSnapshot *source,
					const SchemaSnapshot *target, const char *from, const char *to)
{
	Fact *old = find_named(source, "source", from, NULL);
	const Fact *new = find_named(target, "target", to, old->kind);
	ListCell *cell;

	foreach(cell, renames)
	{
		if (((Rename *) lfirst(cell))->old == old ||
			((Rename *) lfirst(cell))->new == new)
			ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("the rename of %s to %s conflicts with another", from, to),
					errhint("Name each object once."));
	}
	return rename_add(renames, old, new);
}

static char *rewrite(const Rewriting *rewriting, const char *text, bool keeps_start);

/* NOLINTBEGIN(misc-no-recursion): it checks the stack */
/* As in 'public.users_id_seq'::regclass */
static const char *
rewrite_literal(const Rewriting *rewriting, const Lexemes *tokens, int at)
{
	const Span *token = &tokens->items[at];

	if (*token->start != '\'' || token->length < 3 || !lexemes_is(tokens, at + 1, "::") ||
		!lexemes_is(tokens, at + 2, "regclass") || rewriting->reach == REACH_BARE ||
		memchr(token->start + 1, '\'', token->length - 2) != NULL)
		return NULL;
	return quote_literal_cstr(
		rewrite(rewriting, pnstrdup(token->start + 1, token->length - 2), false));
}

static char *
rewrite(const Rewriting *rewriting, const char *text, bool keeps_start)
{
	Lexemes tokens = lexemes_split(text);
	const char **replacements = palloc0(tokens.count * sizeof(char *));

	check_stack_depth();
	for (int i = keeps_start ? 1 : 0; i < tokens.count; i++)
	{
		bool is_first = !lexemes_is(&tokens, i - 1, ".");

		if (lexemes_match(&tokens, i, &rewriting->pattern) &&
			(rewriting->reach == REACH_BARE ? !lexemes_is(&tokens, i + 1, ".")
											: is_first))
		{
			replacements[i] = rewriting->replacement;
			for (int j = 1; j < rewriting->pattern.count; j++)
				replacements[++i] = "";

			/* A view keeps its column's name, which the server then need not repeat. */
			if (rewriting->reach == REACH_BARE && lexemes_is(&tokens, i + 1, "AS") &&
				lexemes_is(&tokens, i + 2, rewriting->new_name))
				replacements[i + 1] = replacements[i + 2] = "";
		}
		else if (rewriting->reach == REACH_QUALIFIED && is_first &&
				 lexemes_is(&tokens, i, rewriting->old_name) &&
				 lexemes_is(&tokens, i + 1, ".") && !lexemes_is(&tokens, i + 3, ".") &&
				 fact_has(rewriting->renamed, "schema") &&
				 strcmp(fact_text(rewriting->renamed, "schema"), rewriting->old_name) !=
					 0)
			replacements[i] = rewriting->new_name;
		else if (replacements[i] == NULL)
			replacements[i] = rewrite_literal(rewriting, &tokens, i);
	}
	return lexemes_replace(&tokens, replacements);
}
/* NOLINTEND(misc-no-recursion) */

static bool
is_related(const Rewriting *rewriting, const Fact *fact)
{
	ListCell *cell;

	if (rewriting->reach == REACH_SCHEMA || fact_is_within(fact, rewriting->renamed))
		return true;
	for (; fact != NULL; fact = rewriting->reach != REACH_BARE ? fact_parent(fact) : NULL)
	{
		foreach(cell, fact->needs)
		{
			if (fact_is_within(lfirst(cell), rewriting->renamed))
				return true;
		}
	}
	return false;
}

static const char *
rewrite_value(const Rewriting *rewriting, Fact *fact, const char *text)
{
	const char *result;

	if (text == NULL || strstr(text, rewriting->old_name) == NULL)
		return text;
	result = rewrite(rewriting, text, false);
	if (strcmp(result, text) != 0)
		fact_put_text(fact, "_is_rewritten", "true");
	return result;
}

static bool
may_hold_name(const Rewriting *rewriting, const Fact *fact, const char *attribute)
{
	if (!alter_is_compared(attribute) || strstr(attribute, "comment") != NULL)
		return false;
	return rewriting->reach != REACH_BARE ||
		   (!kinds_list_has(fact->kind->own_names, attribute) &&
			(fact != rewriting->renamed || strcmp(attribute, "body") == 0));
}

static void
rewrite_attributes(const Rewriting *rewriting, Fact *fact)
{
	ListCell *cell;
	ListCell *item;

	foreach(cell, list_copy(fact->attributes))
	{
		Attribute *attribute = lfirst(cell);

		if (!may_hold_name(rewriting, fact, attribute->name))
			continue;
		attribute->text = rewrite_value(rewriting, fact, attribute->text);
		foreach(item, attribute->items)
			lfirst(item) =
				unconstify(char *, rewrite_value(rewriting, fact, lfirst(item)));
	}
}

/* A type lists its labels or attributes. */
static void
rewrite_lists(const Rewriting *rewriting, const Fact *whole)
{
	ListCell *cell;
	ListCell *item;

	foreach(cell, whole != NULL ? whole->attributes : NIL)
	{
		foreach(item, ((Attribute *) lfirst(cell))->items)
		{
			if (strcmp(lfirst(item), rewriting->old_name) == 0)
				lfirst(item) = unconstify(char *, rewriting->new_name);
		}
	}
}

/* The identity of a part has its name at one end, and that of its parent at the other. */
static const char *
identity_with(const Fact *fact, const char *schema, const char *name)
{
	const char *old_name = fact_text(fact, "name");
	const char *prefix = template_of("{schema}.{name}", fact);
	const char *identity = fact->identity;
	size_t length = strlen(old_name);
	bool ends_with_name = strlen(identity) > length &&
						  strcmp(identity + strlen(identity) - length, old_name) == 0;

	if (fact_parent(fact) != NULL && ends_with_name &&
		strlen(identity) == strlen(fact_parent(fact)->identity) + 1 + length)
		return psprintf("%.*s%s", (int) (strlen(identity) - length), identity, name);
	if (prefix != NULL && strncmp(identity, prefix, strlen(prefix)) == 0)
		return psprintf("%s.%s%s", schema, name, identity + strlen(prefix));
	return psprintf("%s%s", name, identity + Min(length, strlen(identity)));
}

static void
rewrite_identity(const Rewriting *rewriting, Fact *fact, const char *old_identity)
{
	const char *found = strstr(fact->identity, old_identity);

	if (rewriting->reach != REACH_BARE)
		fact->identity =
			rewrite(rewriting, fact->identity,
					rewriting->reach == REACH_QUALIFIED && fact_has(fact, "schema"));
	else if (found != NULL && fact_is_within(fact, rewriting->renamed))
		fact->identity =
			psprintf("%.*s%s%s", (int) (found - fact->identity), fact->identity,
					 rewriting->renamed->identity, found + strlen(old_identity));
}

static Rewriting
plan_rewriting(const Fact *fact, const char *schema, const char *name)
{
	const char *old_name = fact_text(fact, "name");
	const char *qualified = template_of("{schema}.{name}", fact);

	if (strcmp(fact->kind->name, "schema") == 0)
		return (Rewriting){fact,
						   REACH_SCHEMA,
						   lexemes_split(psprintf("%s.", old_name)),
						   psprintf("%s.", name),
						   old_name,
						   name};
	if (fact_has(fact, "schema") && qualified != NULL)
		return (Rewriting){fact,
						   REACH_QUALIFIED,
						   lexemes_split(qualified),
						   psprintf("%s.%s", schema, name),
						   old_name,
						   name};
	return (Rewriting){fact, REACH_BARE, lexemes_split(old_name), name, old_name, name};
}

static void rename_in_snapshot(SchemaSnapshot *source, Fact *fact, const char *schema,
							   const char *name);

/* NOLINTBEGIN(misc-no-recursion): it checks the stack */
/*
 * Copies take the name of their origin, and indexes and sequences their table's schema.
 */
static void
take_along(SchemaSnapshot *source, const Rewriting *rewriting, Fact *other,
		   const char *schema)
{
	const Fact *partner = other->ties[TIE_GOES_WITH];

	if (!can_be_renamed(other))
		return;
	if (other->ties[TIE_ORIGIN] == rewriting->renamed &&
		strcmp(fact_text(other, "name"), rewriting->old_name) == 0)
		rename_in_snapshot(source, other, template_of("{schema}", other),
						   rewriting->new_name);
	else if (partner != NULL && fact_parent(partner) == rewriting->renamed &&
			 fact_differs_in(other, rewriting->renamed, "schema"))
		rename_in_snapshot(source, other, schema, fact_text(other, "name"));
}

static void
rename_in_snapshot(SchemaSnapshot *source, Fact *fact, const char *schema,
				   const char *name)
{
	Rewriting rewriting = plan_rewriting(fact, schema, name);
	const char *old_identity = fact->identity;
	ListCell *cell;

	check_stack_depth();
	fact->identity = identity_with(fact, schema, name);
	foreach(cell, fact->parts)
	{
		Fact *part = lfirst(cell);

		if (can_be_renamed(part) && fact_has(fact, "schema") &&
			strcmp(part->identity, template_of("[{schema}.{name}]", part)) == 0)
			part->identity = psprintf("%s.%s", schema, fact_text(part, "name"));
	}
	foreach(cell, source->facts)
	{
		Fact *other = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (!is_related(&rewriting, other))
			continue;
		if (other != fact && strstr(other->identity, rewriting.old_name) != NULL)
			rewrite_identity(&rewriting, other, old_identity);
		rewrite_attributes(&rewriting, other);
		if (rewriting.reach == REACH_SCHEMA && fact_text(other, "schema") != NULL &&
			strcmp(fact_text(other, "schema"), rewriting.old_name) == 0)
			fact_put_text(other, "schema", name);
	}
	rewrite_lists(&rewriting, fact_parent(fact));
	fact_put_text(fact, "name", name);
	if (fact_has(fact, "schema"))
		fact_put_text(fact, "schema", schema);
	foreach(cell, source->facts)
	{
		Fact *other = lfirst(cell);

		take_along(source, &rewriting, other, schema);
		if (fact_has(other, "_occupies") && can_be_renamed(other) &&
			(rewriting.reach == REACH_SCHEMA || fact_is_within(other, fact)))
			fact_put_text(other, "_occupies", template_of("{schema}.{name}", other));
	}
}
/* NOLINTEND(misc-no-recursion) */

/* A key has an index of its name, which no other relation of the schema can have. */
static const char *
index_name(const Fact *fact, const char *schema, const char *name)
{
	return fact_has(fact, "_occupies") ? psprintf("%s.%s", schema, name) : NULL;
}

/* What keeps a fact from having this name, or NULL */
static Fact *
find_occupant(const SchemaSnapshot *snapshot, const Fact *fact, const char *schema,
			  const char *name)
{
	const char *wanted[] = {identity_with(fact, schema, name),
							index_name(fact, schema, name)};
	ListCell *cell;

	foreach(cell, snapshot->facts)
	{
		Fact *other = lfirst(cell);

		for (int i = 0; i < lengthof(wanted) && wanted[i] != NULL; i++)
		{
			if (other != fact && can_be_renamed(other) &&
				(strcmp(other->identity, wanted[i]) == 0 ||
				 (fact_text(other, "_occupies") != NULL &&
				  strcmp(fact_text(other, "_occupies"), wanted[i]) == 0)))
				return other;
		}
	}
	return NULL;
}

static void
write_rename(Output *output, SchemaSnapshot *source, Fact *fact, const char *schema,
			 const char *name)
{
	Fact *old = fact_copy(fact);
	Fact *new = fact_copy(fact);
	const char *sql;

	fact_put_text(new, "name", name);
	sql =
		strcmp(name, fact_text(old, "name")) != 0
			? template_fill(fact->kind->rename, &(Filling){new, old})
			: psprintf("%s %s", template_of("[ALTER {object} SET SCHEMA]", old), schema);
	if (sql != NULL)
		output_add(output, old, sql, HAZARD_NONE);
	rename_in_snapshot(source, fact, schema, name);
}

static char *
unquote(const char *name)
{
	char *bare = pstrdup(name);
	char *end = bare;

	if (*name != '"' && *name != '\'')
		return bare;
	for (const char *at = name + 1; *at != '\0' && at[1] != '\0';
		 at += 1 + (*at == *name))
		*end++ = *at;
	*end = '\0';
	return bare;
}

/* Gives it a name that neither side has, so that another object can take its own. */
void
rename_aside(Output *output, SchemaSnapshot *source, const SchemaSnapshot *target,
			 Fact *fact)
{
	const char *schema = template_of("{schema}", fact);
	const char *own = fact_text(fact, "name");
	char *stem = unquote(own);

	stem[pg_mbcliplen(stem, (int) strlen(stem), NAMEDATALEN - ASIDE_SUFFIX_ROOM)] = '\0';
	for (int number = 1;; number++)
	{
		const char *bare = psprintf(number > 1 ? "%s_old%d" : "%s_old", stem, number);
		const char *name =
			*own == '\'' ? quote_literal_cstr(bare) : quote_identifier(bare);

		CHECK_FOR_INTERRUPTS();
		if (strcmp(name, own) != 0 && find_occupant(source, fact, schema, name) == NULL &&
			find_occupant(target, fact, schema, name) == NULL)
		{
			write_rename(output, source, fact, schema, name);
			return;
		}
	}
}

static void
make_room(Output *output, SchemaSnapshot *source, const SchemaSnapshot *target,
		  const Fact *fact, const char *schema, const char *name)
{
	Fact *occupant;

	for (int i = 0;
		 i < 2 && (occupant = find_occupant(source, fact, schema, name)) != NULL; i++)
		rename_aside(output, source, target, occupant);
}

/* A schema that an object moves to has to be there by then. */
static void
ensure_schema(Output *output, SchemaSnapshot *source, const char *name)
{
	Fact *schema = palloc0(sizeof(Fact));
	ListCell *cell;

	*schema = (Fact){kinds_find("schema"), name, .position = list_length(source->facts)};
	foreach(cell, source->facts)
	{
		if (((Fact *) lfirst(cell))->kind == schema->kind &&
			strcmp(((Fact *) lfirst(cell))->identity, name) == 0)
			return;
	}
	fact_put_text(schema, "name", name);
	fact_put_text(schema, "owner", output->role);
	source->facts = lappend(source->facts, schema);
	output_add(output, schema, template_of(schema->kind->create, schema), HAZARD_NONE);
}

static void
forget_schema(Fact *fact)
{
	ListCell *cell;

	foreach(cell, fact->needs)
	{
		if (strcmp(((Fact *) lfirst(cell))->kind->name, "schema") == 0)
			fact->needs = foreach_delete_current(fact->needs, cell);
	}
}

static void
move(Output *output, SchemaSnapshot *source, const SchemaSnapshot *target, Fact *fact,
	 const char *schema)
{
	ListCell *cell;

	ensure_schema(output, source, schema);
	foreach(cell, source->facts)
	{
		const Fact *other = lfirst(cell);
		const Fact *whole =
			other->ties[TIE_GOES_WITH] != NULL ? other->ties[TIE_GOES_WITH] : other;

		if (fact_is_within(whole, fact) && can_be_renamed(other))
			make_room(output, source, target, other, schema, fact_text(other, "name"));
	}
	write_rename(output, source, fact, schema, fact_text(fact, "name"));
	forget_schema(fact);
}

static int
depth_of(const Fact *fact)
{
	int depth = 0;

	while ((fact = fact->ties[TIE_ORIGIN]) != NULL)
		depth++;
	return depth;
}

/* Wholes come before their parts and what goes with those, and origins before copies. */
static int
compare_renames(const ListCell *a, const ListCell *b)
{
	const Fact *left = ((const Rename *) lfirst(a))->old;
	const Fact *right = ((const Rename *) lfirst(b))->old;
	int order =
		(left->ties[TIE_GOES_WITH] != NULL) - (right->ties[TIE_GOES_WITH] != NULL);

	if (order == 0)
		order = depth_of(left) - depth_of(right);
	return order != 0 ? order : left->position - right->position;
}

void
rename_apply(Output *output, SchemaSnapshot *source, const SchemaSnapshot *target,
			 List *renames)
{
	ListCell *cell;

	list_sort(renames, compare_renames);
	foreach(cell, renames)
	{
		Fact *old = ((Rename *) lfirst(cell))->old;
		const Fact *new = ((Rename *) lfirst(cell))->new;

		if (fact_text(old, "schema") != NULL && fact_text(new, "schema") != NULL &&
			fact_differs_in(old, new, "schema"))
			move(output, source, target, old, fact_text(new, "schema"));
		if (!fact_differs_in(old, new, "name"))
			continue;
		make_room(output, source, target, old, template_of("{schema}", old),
				  fact_text(new, "name"));
		write_rename(output, source, old, template_of("{schema}", old),
					 fact_text(new, "name"));
	}
}

/* In "text", each name in the schema is a member's, unless a fact of the source has it.
 */
static const char *
requalify(const char *text, const char *from, const char *to, NameMap *own)
{
	Lexemes tokens = lexemes_split(text);
	const char **replacements = palloc0(tokens.count * sizeof(char *));

	for (int i = 0; i + 2 < tokens.count; i++)
	{
		if (lexemes_is(&tokens, i, from) && lexemes_is(&tokens, i + 1, ".") &&
			!lexemes_is(&tokens, i - 1, ".") &&
			fact_map_get(own, lexemes_text(&tokens, i, i + 2)) == NULL)
			replacements[i] = to;
	}
	return lexemes_replace(&tokens, replacements);
}

static void
move_extension(Output *output, SchemaSnapshot *source, Fact *extension, const char *to)
{
	const char *from = fact_text(extension, "home");
	NameMap *own = fact_map_create(0);
	ListCell *cell;
	ListCell *other;

	ensure_schema(output, source, to);
	output_add(output, extension,
			   psprintf("ALTER EXTENSION %s SET SCHEMA %s", extension->identity, to),
			   HAZARD_NONE);
	foreach(cell, source->facts)
	{
		if (fact_has(lfirst(cell), "schema"))
			*fact_map_place(own, template_of("[{schema}.{name}]", lfirst(cell))) =
				lfirst(cell);
	}
	foreach(cell, source->facts)
	{
		Fact *fact = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (!list_member_ptr(fact->needs, extension))
			continue;
		/* The identity of a part may look like a member's, as that of an index does. */
		if (fact_parent(fact) == NULL)
			fact->identity = requalify(fact->identity, from, to, own);
		foreach(other, fact->attributes)
		{
			Attribute *attribute = lfirst(other);

			if (attribute->text != NULL && alter_is_compared(attribute->name))
				attribute->text = requalify(attribute->text, from, to, own);
		}
	}
	fact_put_text(extension, "home", to);
	forget_schema(extension);
}

/* An extension's members move with it, so what uses them needs no statement. */
void
rename_move_extensions(Output *output, SchemaSnapshot *source,
					   const SchemaSnapshot *target)
{
	ListCell *cell;
	ListCell *other;

	foreach(cell, target->facts)
	{
		const Fact *new = lfirst(cell);

		if (fact_text(new, "home") == NULL || !fact_has(new, "_is_relocatable"))
			continue;
		foreach(other, source->facts)
		{
			Fact *old = lfirst(other);

			if (old->kind == new->kind && strcmp(old->identity, new->identity) == 0 &&
				fact_text(old, "home") != NULL &&fact_differs_in(old, new, "home") &&
				!fact_differs_in(old, new, "version"))
				move_extension(output, source, old, fact_text(new, "home"));
		}
	}
}
