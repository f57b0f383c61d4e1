/*
 * folder.h
 *	  A folder's files, as the reader of a format sees them.
 */
#ifndef MIGRATOR_FOLDER_H
#define MIGRATOR_FOLDER_H

#include "source/definition.h"
#include "source/file.h"
#include "source/markers.h"

#define DEFAULT_NAMESPACE "app"

typedef struct Folder
{
	/* What the caller gives; all may be left out. */
	const char *ns; /* filled in by reading, as is the format */
	const struct Format *format;
	List *files; /* of SourceFile *; sorted and thinned by folder_open() */
	List *ignore; /* of char *: globs */
	List *placeholders; /* of Placeholder * */
	int encoding;
	bool may_be_empty;

	/* The file of a namespace's first applied migration, "" if it had none, or NULL */
	const char *(*first_applied)(const char *ns);

	bool detected; /* the caller named no format */
	const char *prefix; /* that the native format's names share, or NULL */
	List *definitions; /* of Definition *, finished and in order */
} Folder;

extern void folder_open(Folder *folder);

/* For the readers */
extern SourceFile *folder_find(const Folder *folder, const char *path);
extern const char *folder_text(const Folder *folder, SourceFile *file);
extern const Markers *folder_markers(const Folder *folder, SourceFile *file);
extern Script folder_script(const Folder *folder, SourceFile *file);
extern bool folder_option_is_off(const Folder *folder, const char *path,
								 const char *option);
extern Definition *folder_add(Folder *folder, const char *serial, const char *sort_key,
							  const char *name);

#endif /* MIGRATOR_FOLDER_H */
