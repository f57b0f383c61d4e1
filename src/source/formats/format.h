/*
 * format.h
 *	  What describes a folder format.
 */
#ifndef MIGRATOR_FORMAT_H
#define MIGRATOR_FORMAT_H

#include "source/folder.h"
#include "source/sections.h"

/* How a new migration's files look */
typedef struct NewStyle
{
	const char *before_first; /* the number that an empty folder counts on from */
	const char *up_suffix;
	const char *down_suffix; /* NULL if there is one file */
	const char *text;
	bool by_text; /* a longer number may sort earlier */
	bool letter; /* as in V1__name */
	bool dashes;
	bool dates; /* as in 2024-01-31_name */
	bool journal;
	bool has_plan; /* a generated migration has a .plan.json beside it */
	const char *before_body; /* lines around a statement with a semicolon in it */
	const char *after_body;
	const char *between; /* a line between two statements */
	const char *by_hand; /* if we cannot write one, how to do so instead */
} NewStyle;

typedef struct Format
{
	const char *name;
	const char *naming; /* a sentence on how its files are named */

	/*
	 * Whether this file points to the format.  The first in the table to say so
	 * has it.
	 */
	bool (*claims)(const Folder *folder, SourceFile *file, const struct Format *format);
	const char *covers[2]; /* formats whose files may also stand in its folders */

	void (*read)(Folder *folder, SourceFile *file); /* marks it used, if it is */
	void (*finish)(Folder *folder); /* may be NULL */
	SectionRules sections;
	bool is_last_resort; /* its files may stand in any other format's folders, unread */
	bool has_placeholders; /* the reader replaces them itself */
	NewStyle style;
} Format;

#endif /* MIGRATOR_FORMAT_H */
