/*
 * dated.c
 *	  Files that are named by a date with dashes.
 *
 * Several may share a day, so a migration's serial is its whole name, and the order is
 * that of the names as text.
 */
#include "postgres.h"

#include "source/formats/dated.h"
#include "source/formats/numbered.h"

/* A digit stands for any. */
#define DATE_PATTERN "0000-00-00"

/* The name without its endings, or NULL if it starts with no date */
static char *
find_stem(const SourceFile *file)
{
	char *stem = numbered_stem(file);

	for (int i = 0; stem != NULL && DATE_PATTERN[i] != '\0'; i++)
	{
		if (DATE_PATTERN[i] == '-' ? stem[i] != '-' : !isdigit((unsigned char) stem[i]))
			return NULL;
	}
	if (stem != NULL && (file_has_suffix(stem, ".up") || file_has_suffix(stem, ".down")))
		*strrchr(stem, '.') = '\0';
	return stem;
}

bool
dated_claims(const Folder *folder, SourceFile *file, const Format *format)
{
	return find_stem(file) != NULL;
}

void
dated_read(Folder *folder, SourceFile *file)
{
	const char *stem = find_stem(file);

	if (stem == NULL)
		return;
	if (file_has_suffix(file->name, ".down.sql"))
	{
		numbered_add_down(folder, stem, folder_script(folder, file));
		return;
	}

	/* With no number to pair them by, another kind of undo would pass for a migration. */
	if (folder->detected &&
		(file_has_suffix(stem, "down") || file_has_suffix(stem, "undo") ||
		 file_has_suffix(stem, "rollback") || file_has_suffix(stem, "revert")))
		file_refuse(
			file, 0,
			"If it is one, end its name in \".down.sql\". If not, name the format (--format dated).",
			"it seems to be an undo, which would run as a migration");
	folder_add(folder, stem, stem, numbered_title(stem, strspn(stem, DIGITS "-_.")))->up =
		folder_script(folder, file);
	sections_check_none(file, folder->detected);
}
