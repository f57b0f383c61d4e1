/*
 * exclude.h
 *	  Marking the facts that are not the user's to compare.
 */
#ifndef MIGRATOR_EXCLUDE_H
#define MIGRATOR_EXCLUDE_H

#include "schema/pattern.h"

/* The marks are attributes, so a snapshot keeps them as JSON. */
#define EXCLUDE_MARK "_excluded"
#define EXCLUDE_GRANTS_MARK "_grants_excluded"
#define EXCLUDE_OWNER_MARK "_owner_excluded"

/* How to know another tool's history table */
typedef struct HistoryShape
{
	const char *schema; /* one that is the tool's alone, or NULL for any */
	const char *table;
	List *columns; /* of char *: some that it has */
} HistoryShape;

typedef struct Exclusions
{
	Patterns patterns;
	const SchemaSnapshot *platform; /* what was there before any migration, or NULL */
	bool is_exact; /* it has all of the platform, so any other object is the user's */
	List *histories; /* of HistoryShape * */
} Exclusions;

extern void exclude_mark(SchemaSnapshot *snapshot, const Exclusions *exclusions);
extern void exclude_spread(SchemaSnapshot *snapshot);
extern bool exclude_is_about_privileges(const Fact *fact);
extern List *exclude_list_objects(const Exclusions *exclusions);

static inline bool
exclude_is_marked(const Fact *fact)
{
	return fact_has(fact, EXCLUDE_MARK);
}

#endif /* MIGRATOR_EXCLUDE_H */
