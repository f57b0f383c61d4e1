/*
 * rename.h
 *	  Renaming an object of the source, in SQL and in the snapshot.
 */
#ifndef MIGRATOR_RENAME_H
#define MIGRATOR_RENAME_H

#include "diff/output.h"

/* A fact of the source, and the one of the target whose name it is to have */
typedef struct Rename
{
	Fact *old;
	const Fact *new;
} Rename;

extern List *rename_add(List *renames, Fact *old, const Fact *new);
extern List *rename_find_by_address(const SchemaSnapshot *source,
									const SchemaSnapshot *target);
extern List *rename_find_by_name(List *renames, const SchemaSnapshot *source,
								 const SchemaSnapshot *target, const char *from,
								 const char *to);
extern void rename_apply(Output *output, SchemaSnapshot *source,
						 const SchemaSnapshot *target, List *renames);
extern void rename_move_extensions(Output *output, SchemaSnapshot *source,
								   const SchemaSnapshot *target);
extern void rename_aside(Output *output, SchemaSnapshot *source,
						 const SchemaSnapshot *target, Fact *fact);

#endif /* MIGRATOR_RENAME_H */
