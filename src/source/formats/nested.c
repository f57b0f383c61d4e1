/*
 * nested.c
 *	  Formats with a folder for each migration: diesel and prisma.
 */
#include "postgres.h"

#include "source/formats/nested.h"
#include "source/formats/numbered.h"

/* The folder of a file that is one level down and has this name, or else NULL */
char *
nested_folder_of(const SourceFile *file, const char *name)
{
	if (file->depth != 1 || pg_strcasecmp(file->name, name) != 0)
		return NULL;
	return pnstrdup(file->path, file->name - file->path - 1);
}

bool
nested_claims_diesel(const Folder *folder, SourceFile *file, const Format *format)
{
	return nested_folder_of(file, "up.sql") != NULL;
}

bool
nested_claims_prisma(const Folder *folder, SourceFile *file, const Format *format)
{
	return nested_folder_of(file, "migration.sql") != NULL ||
		   pg_strcasecmp(file->path, "migration_lock.toml") == 0;
}

static char *
without_dashes(const char *text, size_t length)
{
	char *result = palloc0(length + 1);
	char *end = result;

	for (size_t i = 0; i < length; i++)
	{
		if (text[i] != '-')
			*end++ = text[i];
	}
	return result;
}

void
nested_read_diesel(Folder *folder, SourceFile *file)
{
	const char *own = nested_folder_of(file, "up.sql");
	Definition *definition;
	const char *version;
	size_t length;

	if (own == NULL)
		return;
	length = strcspn(own, "_");
	version = without_dashes(own, length);
	definition = folder_add(folder, version, version, numbered_title(own, length));
	definition->up = folder_script(folder, file);
	definition->down =
		folder_script(folder, folder_find(folder, psprintf("%s/down.sql", own)));
	if (folder_option_is_off(folder, psprintf("%s/metadata.toml", own),
							 "run_in_transaction"))
		definition->up.transactional = definition->down.transactional = TRANSACTIONAL_NO;
}

void
nested_read_prisma(Folder *folder, SourceFile *file)
{
	const char *own = nested_folder_of(file, "migration.sql");

	if (own != NULL)
		folder_add(folder, own, own, numbered_title(own, strspn(own, DIGITS)))->up =
			folder_script(folder, file);
}
