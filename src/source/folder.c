/*
 * folder.c
 *	  A folder's files, as the reader of a format sees them.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "source/decode.h"
#include "source/folder.h"
#include "source/halves.h"
#include "source/sections.h"

static int
compare_files(const ListCell *a, const ListCell *b)
{
	const char *left = ((SourceFile *) lfirst(a))->path;
	const char *right = ((SourceFile *) lfirst(b))->path;
	int result = pg_strcasecmp(left, right);

	return result != 0 ? result : strcmp(left, right);
}

/* Drops the files that are hidden or ignored, and sorts the rest. */
void
folder_open(Folder *folder)
{
	const SourceFile *previous = NULL;
	List *kept = NIL;
	List *ignored = NIL;
	ListCell *cell;

	file_check_count(list_length(folder->files));
	list_sort(folder->files, compare_files);
	foreach(cell, folder->files)
	{
		SourceFile *file = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (file_is_passed_over(file->path, folder->ignore))
		{
			if (!file_is_passed_over(file->path, NIL))
				ignored = lappend(ignored, file);
			continue;
		}
		if (previous != NULL && pg_strcasecmp(previous->path, file->path) == 0 &&
			file_needs_contents(file->name))
			file_refuse(file, 0, "Remove one of them.", "it has the same name as \"%s\"",
						previous->path);
		kept = lappend(kept, file);
		previous = file;
	}
	folder->files = halves_drop_orphans(kept, ignored);
}

static int
compare_with_path(const void *path, const void *cell)
{
	return pg_strcasecmp(path, ((SourceFile *) lfirst((const ListCell *) cell))->path);
}

/* In any letter case; NULL if there is none */
SourceFile *
folder_find(const Folder *folder, const char *path)
{
	const ListCell *cell;

	if (folder->files == NIL)
		return NULL;
	cell = bsearch(path, list_head(folder->files), list_length(folder->files),
				   sizeof(ListCell), compare_with_path);
	return cell != NULL ? lfirst(cell) : NULL;
}

/* This and the markers are kept for as long as the file, whoever asks first. */
const char *
folder_text(const Folder *folder, SourceFile *file)
{
	MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(file));

	if (file->text == NULL)
		file->text = decode_file(file, folder->encoding);
	MemoryContextSwitchTo(caller);
	return file->text;
}

const Markers *
folder_markers(const Folder *folder, SourceFile *file)
{
	MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(file));

	if (file->markers == NULL)
		file->markers = markers_find(folder_text(folder, file));
	MemoryContextSwitchTo(caller);
	return file->markers;
}

/* A whole file as a script; no file gives no script. */
Script
folder_script(const Folder *folder, SourceFile *file)
{
	if (file == NULL)
		return (Script){0};
	folder_markers(folder, file);
	sections_check_none(file, false);
	file->used = true;
	return (Script){.text = file->text, .file = file->path};
}

/* Whether a file of settings exists and has a line "option = false" */
bool
folder_option_is_off(const Folder *folder, const char *path, const char *option)
{
	SourceFile *file = folder_find(folder, path);
	const char *line = file != NULL ? folder_text(folder, file) : "";

	for (int number = 1; *line != '\0'; line = script_next_line(line), number++)
	{
		const char *at = line + strspn(line, " \t");
		Span value;

		CHECK_FOR_INTERRUPTS();
		if (pg_strncasecmp(at, option, strlen(option)) != 0)
			continue;
		at += strlen(option);
		at += strspn(at, " \t");
		if (*at != '=')
			continue;
		at += 1 + strspn(at + 1, " \t");
		value = (Span){at, (int) strcspn(at, "\r\n")};
		if (!script_starts_with(value, "true") && !script_starts_with(value, "false"))
			file_refuse(file, number, "Use true or false.", "%s has an invalid value",
						option);
		return script_starts_with(value, "false");
	}
	return false;
}

/* The reader fills in the rest, and must give the up script its file. */
Definition *
folder_add(Folder *folder, const char *serial, const char *sort_key, const char *name)
{
	Definition *definition = palloc0(sizeof(Definition));

	definition->id = (MigrationId){.serial = serial, .sort_key = sort_key, .name = name};
	folder->definitions = lappend(folder->definitions, definition);
	return definition;
}
