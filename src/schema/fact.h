/*
 * fact.h
 *	  A schema as a set of facts.
 */
#ifndef MIGRATOR_FACT_H
#define MIGRATOR_FACT_H

#include "catalog/objectaddress.h"

#include "schema/kinds.h"

/* One that is null or false is left out. */
typedef struct Attribute
{
	const char
		*name; /* with a leading underscore it helps to write SQL, and is not compared */
	const char *text; /* NULL for a list */
	List *items; /* of char * */
} Attribute;

typedef enum Tie
{
	TIE_PARENT, /* what it is a part of */
	TIE_ORIGIN, /* what it inherits from */
	TIE_COMES_WITH, /* what may create it, as a serial column does a sequence */
	TIE_GOES_WITH, /* what takes it along when dropped */
	TIES
} Tie;

typedef struct Fact
{
	const Kind *kind;
	const char *identity;
	List *attributes; /* of Attribute * */
	struct Fact *ties[TIES];
	List *needs; /* of Fact * */
	List *parts; /* of Fact *, whose parent it is */
	ObjectAddress address; /* all zeros unless it was read from this database's catalog */
	int position; /* among its like, while it is being read; then in the snapshot */
	struct Change *change; /* for the use of a diff */
} Fact;

typedef struct SchemaSnapshot
{
	List *facts; /* of Fact * */
	bool is_partial; /* it has only some schemas */
} SchemaSnapshot;

/* From text to anything */
typedef struct names_hash NameMap;

extern const char *const fact_tie_names[TIES];

extern const Attribute *fact_attribute(const Fact *fact, const char *name);
extern const char *fact_text(const Fact *fact, const char *name);
extern void fact_add(Fact *fact, const char *name, const char *text, List *items);
extern void fact_put(Fact *fact, const char *name, const Attribute *value);
extern void fact_put_text(Fact *fact, const char *name, const char *text);
extern Fact *fact_copy(const Fact *fact);
extern bool fact_attributes_agree(const Attribute *a, const Attribute *b);
extern bool fact_differs_in(const Fact *a, const Fact *b, const char *name);
extern char *fact_key(const Fact *fact);
extern bool fact_is_within(const Fact *fact, const Fact *whole);
extern Fact *fact_root(const Fact *fact);
extern bool fact_items_have(List *items, const char *item);

extern NameMap *fact_map_create(int size);
extern void **fact_map_place(NameMap *map, const char *name);
extern void *fact_map_get(NameMap *map, const char *name);

static inline Fact *
fact_parent(const Fact *fact)
{
	return fact->ties[TIE_PARENT];
}

static inline bool
fact_has(const Fact *fact, const char *name)
{
	return fact_attribute(fact, name) != NULL;
}

#endif /* MIGRATOR_FACT_H */
