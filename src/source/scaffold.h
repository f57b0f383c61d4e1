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

extern List *scaffold_files(const Folder *folder, const char *title, TimestampTz now,
							bool by_time);

#endif /* MIGRATOR_SCAFFOLD_H */
