/*
 * fact.c
 *	  A schema as a set of facts.
 */
#include "postgres.h"

#include "common/hashfn.h"

#include "schema/fact.h"

typedef struct NameEntry
{
	const char *name;
	void *value;
	uint32 hash;
	char status;
} NameEntry;

#define SH_PREFIX names
#define SH_ELEMENT_TYPE NameEntry
#define SH_KEY_TYPE const char *
#define SH_KEY name
#define SH_HASH_KEY(map, key) hash_bytes((const unsigned char *) (key), (int) strlen(key))
#define SH_EQUAL(map, a, b) (strcmp(a, b) == 0)
#define SH_STORE_HASH
#define SH_GET_HASH(map, entry) (entry)->hash
#define SH_SCOPE static inline pg_attribute_unused()
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

const char *const fact_tie_names[TIES] = {[TIE_PARENT] = "parent",
										  [TIE_ORIGIN] = "origin",
										  [TIE_COMES_WITH] = "comes_with",
										  [TIE_GOES_WITH] = "goes_with"};

/* NULL if it has none, or is itself NULL */
const Attribute *
fact_attribute(const Fact *fact, const char *name)
{
	ListCell *cell;

	foreach(cell, fact != NULL ? fact->attributes : NIL)
	{
		const Attribute *attribute = lfirst(cell);

		if (*attribute->name == *name && strcmp(attribute->name, name) == 0)
			return attribute;
	}
	return NULL;
}

/* Also NULL for a list */
const char *
fact_text(const Fact *fact, const char *name)
{
	const Attribute *attribute = fact_attribute(fact, name);

	return attribute != NULL ? attribute->text : NULL;
}

/* For one that it does not have yet */
void
fact_add(Fact *fact, const char *name, const char *text, List *items)
{
	Attribute *attribute = palloc(sizeof(Attribute));

	*attribute = (Attribute){name, text, items};
	fact->attributes = lappend(fact->attributes, attribute);
}

/* With no value, removes it. */
void
fact_put(Fact *fact, const char *name, const Attribute *value)
{
	fact->attributes = list_delete_ptr(
		fact->attributes, unconstify(Attribute *, fact_attribute(fact, name)));
	if (value != NULL)
		fact_add(fact, name, value->text, value->items);
}

void
fact_put_text(Fact *fact, const char *name, const char *text)
{
	fact_put(fact, name, text != NULL ? &(Attribute){.text = text} : NULL);
}

/* One whose attributes can be put without a change to the original */
Fact *
fact_copy(const Fact *fact)
{
	Fact *copy = palloc(sizeof(Fact));

	*copy = *fact;
	copy->attributes = list_copy(fact->attributes);
	return copy;
}

/* Either may be NULL. */
bool
fact_attributes_agree(const Attribute *a, const Attribute *b)
{
	ListCell *left;
	ListCell *right;

	if (a == NULL || b == NULL)
		return a == b;
	if (a->text != NULL || b->text != NULL)
		return a->text != NULL && b->text != NULL && strcmp(a->text, b->text) == 0;
	forboth(left, a->items, right, b->items)
	{
		if (strcmp(lfirst(left), lfirst(right)) != 0)
			return false;
	}
	return list_length(a->items) == list_length(b->items);
}

bool
fact_differs_in(const Fact *a, const Fact *b, const char *name)
{
	return !fact_attributes_agree(fact_attribute(a, name), fact_attribute(b, name));
}

/* No two facts of a snapshot have the same. */
char *
fact_key(const Fact *fact)
{
	size_t kind = strlen(fact->kind->name);
	size_t identity = strlen(fact->identity);
	char *key = palloc(kind + identity + 2);

	memcpy(key, fact->kind->name, kind);
	key[kind] = ':';
	memcpy(key + kind + 1, fact->identity, identity + 1);
	return key;
}

/* Whether it is that one, or a part of it at any depth */
bool
fact_is_within(const Fact *fact, const Fact *whole)
{
	while (fact != NULL && fact != whole)
		fact = fact_parent(fact);
	return fact != NULL;
}

Fact *
fact_root(const Fact *fact)
{
	while (fact_parent(fact) != NULL)
		fact = fact_parent(fact);
	return unconstify(Fact *, fact);
}

bool
fact_items_have(List *items, const char *item)
{
	ListCell *cell;

	foreach(cell, items)
	{
		if (strcmp(lfirst(cell), item) == 0)
			return true;
	}
	return false;
}

NameMap *
fact_map_create(int size)
{
	return names_create(CurrentMemoryContext, Max(size, 16), NULL);
}

/* Where the name's value goes, which starts as NULL.  The name must last. */
void **
fact_map_place(NameMap *map, const char *name)
{
	bool found;
	NameEntry *entry = names_insert(map, name, &found);

	if (!found)
		entry->value = NULL;
	return &entry->value;
}

void *
fact_map_get(NameMap *map, const char *name)
{
	const NameEntry *entry = names_lookup(map, name);

	return entry != NULL ? entry->value : NULL;
}
