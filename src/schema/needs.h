/*
 * needs.h
 *	  From the server's dependencies between objects to those between facts.
 */
#ifndef MIGRATOR_NEEDS_H
#define MIGRATOR_NEEDS_H

#include "utils/hsearch.h"

#include "schema/fact.h"

extern HTAB *needs_begin(void);
extern void needs_register(HTAB *address_map, ObjectAddress address, Fact *fact);
extern Fact *needs_find_exactly(HTAB *address_map, ObjectAddress address);
extern Fact *needs_find(HTAB *address_map, ObjectAddress address);
extern void needs_add(Fact *fact, Fact *needed);
extern List *needs_read(void);
extern void needs_apply(HTAB *address_map, List *rows);

#endif /* MIGRATOR_NEEDS_H */
