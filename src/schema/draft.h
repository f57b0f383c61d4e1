/*
 * draft.h
 *	  Reading facts from the catalog, before they are tied to each other.
 */
#ifndef MIGRATOR_DRAFT_H
#define MIGRATOR_DRAFT_H

#include "schema/fact.h"

typedef struct Addresses
{
	int count;
	ObjectAddress *items;
} Addresses;

/* A fact, with what it says of others */
typedef struct Draft
{
	Fact fact;
	ObjectAddress object;
	bool has_own_address;
	Addresses own;
	Addresses ties[TIES];
	Addresses needs;
	Addresses spares;
} Draft;

typedef enum DraftScope
{
	DRAFT_EVERYTHING,
	DRAFT_SCHEMAS,
	DRAFT_RELATIONS
} DraftScope;

extern List *draft_read(DraftScope scope, List *oids);
extern int draft_compare(const ListCell *a, const ListCell *b);
extern Draft *draft_copy(const Draft *draft);

#endif /* MIGRATOR_DRAFT_H */
