/*
 * scaffold.h
 *	  The files for a folder's next migration.
 */
#ifndef MIGRATOR_SCAFFOLD_H
#define MIGRATOR_SCAFFOLD_H

#include "datatype/timestamp.h"

#include "source/folder.h"

typedef struct NewFile
{
	const char *path;
	const char *text;
	bool replaces; /* it is a new version of a file that is there */
} NewFile;

/* What goes in them; all NULL for files that are yet to be filled in */
typedef struct NewContents
{
	const char *up;
	const char *down; /* NULL if it cannot be undone */
	const char *plan;
} NewContents;

extern List *scaffold_files(const Folder *folder, const char *title, TimestampTz now,
							bool by_time, NewContents contents);
extern NewFile *scaffold_undo(const Folder *folder, const Definition *definition,
							  const char *down);

#endif /* MIGRATOR_SCAFFOLD_H */
