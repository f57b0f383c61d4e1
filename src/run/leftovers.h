/*
 * leftovers.h
 *	  Clearing up after a concurrent statement that was cut short.
 */
#ifndef MIGRATOR_LEFTOVERS_H
#define MIGRATOR_LEFTOVERS_H

#include "script/statement.h"

extern List *leftovers_note_index(List *building, Oid relid);
extern List *leftovers_invalid_indexes(List *building);
extern bool leftovers_clear(List *building);
extern void leftovers_drop_now(Oid relid);
extern void leftovers_adapt(const Parsed *parsed);

#endif /* MIGRATOR_LEFTOVERS_H */
