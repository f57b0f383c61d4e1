/*
 * folder.c
 *	  From a folder's files to definitions.
 *
 * This does what is the same for every format, before and after that format's
 * reader.  Nothing here touches a table.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "source/decode.h"
#include "source/folder.h"
#include "source/formats/format.h"
#include "source/placeholders.h"
#include "source/sections.h"

#define IGNORE_HINT "name it in ignore (--ignore)."

/* What other tools run as migrations, and we cannot */
static const char *const program_suffixes[] = {
	".go",	".java", ".class", ".kt",	".scala", ".groovy", ".js", ".mjs",
	".cjs", ".ts",	 ".mts",   ".cts",	".py",	  ".rb",	 ".rs", ".php",
	".cs",	".exs",	 ".sh",	   ".bash", ".ps1",	  ".bat",	 ".cmd"};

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
	ListCell *cell;

	file_check_count(list_length(folder->files));
	list_sort(folder->files, compare_files);
	foreach(cell, folder->files)
	{
		SourceFile *file = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (file_is_passed_over(file->path, folder->ignore))
			continue;
		if (previous != NULL && pg_strcasecmp(previous->path, file->path) == 0 &&
			file_needs_contents(file->name))
			file_refuse(file, 0, "Remove one of them.", "it has the same name as \"%s\"",
						previous->path);
		kept = lappend(kept, file);
		previous = file;
	}
	folder->files = kept;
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

static bool
is_program(const char *name)
{
	if (file_has_suffix(name, "_test.go") || file_has_suffix(name, ".d.ts"))
		return false;
	for (int i = 0; i < lengthof(program_suffixes); i++)
	{
		if (file_has_suffix(name, program_suffixes[i]))
			return true;
	}
	return false;
}

/* To leave out a migration without a word would leave the schema wrong. */
static void
check_leftovers(const Folder *folder)
{
	ListCell *cell;

	foreach(cell, folder->files)
	{
		const SourceFile *file = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (file->used)
			continue;
		if (is_program(file->name) && format_names_migration(folder, file))
			file_refuse(file, 0,
						"Rewrite it in SQL, or to go on without it, " IGNORE_HINT,
						"a migration that is not SQL cannot be run");
		if (file_has_suffix(file->name, ".sql") ||
			file_has_suffix(file->name, ".sql.txt"))
			file_report(
				WARNING, file, 0,
				psprintf("%s If it is none, " IGNORE_HINT, folder->format->naming),
				"it is not a migration in format %s, and will not run",
				folder->format->name);
	}
}

static void
report_file(void *arg)
{
	errcontext("file \"%s\"", (const char *) arg);
}

static void
finish_definition(const Folder *folder, Definition *definition)
{
	ErrorContextCallback callback = {error_context_stack, report_file,
									 unconstify(char *, definition->up.file)};

	if (!folder->format->has_placeholders)
	{
		Script condition = {.text = definition->condition, .file = definition->up.file};

		placeholders_replace(&definition->up, folder->placeholders, 0);
		placeholders_replace(&definition->down, folder->placeholders, 0);
		placeholders_replace(&condition, folder->placeholders, 0);
		definition->condition = condition.text;
	}
	definition->id.ns = folder->ns;
	error_context_stack = &callback;
	definition_finish(definition);
	error_context_stack = callback.previous;
}

static int
compare_keys(const ListCell *a, const ListCell *b)
{
	return strcmp(migration_key(&((Definition *) lfirst(a))->id),
				  migration_key(&((Definition *) lfirst(b))->id));
}

static int
compare_identities(const ListCell *a, const ListCell *b)
{
	int result = (((Definition *) lfirst(a))->id.serial == NULL) -
				 (((Definition *) lfirst(b))->id.serial == NULL);

	return result != 0 ? result : compare_keys(a, b);
}

static int
compare_order(const ListCell *a, const ListCell *b)
{
	return migration_compare(&((Definition *) lfirst(a))->id,
							 &((Definition *) lfirst(b))->id);
}

static void
check_twins(List *definitions)
{
	list_sort(definitions, compare_identities);
	for (int i = 1; i < list_length(definitions); i++)
	{
		const Definition *a = list_nth(definitions, i - 1);
		const Definition *b = list_nth(definitions, i);

		if (compare_identities(list_nth_cell(definitions, i - 1),
							   list_nth_cell(definitions, i)) == 0)
			ereport(
				ERROR, errcode(ERRCODE_MG_UNREADABLE_SOURCE),
				errmsg("files \"%s\" and \"%s\" are both migration %s", a->up.file,
					   b->up.file, migration_label(&a->id)),
				errhint(
					"Give the one that is not applied a new number or name, or remove it if it is a copy."));
	}
}

/* An empty set would drop all that is pending, and a wrong path is the likelier cause. */
static void
check_not_empty(const Folder *folder)
{
	bool has_sql = false;
	ListCell *cell;

	foreach(cell, folder->files)
		has_sql |= file_has_suffix(((SourceFile *) lfirst(cell))->name, ".sql");
	if (folder->definitions != NIL || folder->may_be_empty ||
		!(folder->detected || has_sql))
		return;
	ereport(
		ERROR, errcode(ERRCODE_MG_UNREADABLE_SOURCE),
		errmsg("the folder has no migrations"),
		has_sql ? errdetail("None of its SQL files is named as one.")
				: errdetail("It has no SQL files."),
		errhint(
			"Check the path, and give each file's path from the folder itself. For a folder that is meant to be empty, name its format."));
}

void
folder_read(Folder *folder)
{
	ListCell *cell;

	folder_open(folder);
	folder->detected = folder->format == NULL;
	if (folder->detected)
		folder->format = format_detect(folder);

	foreach(cell, folder->files)
	{
		SourceFile *file = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (!file->used)
			folder->format->read(folder, file);
	}
	if (folder->ns == NULL)
		folder->ns = folder->prefix != NULL ? folder->prefix : DEFAULT_NAMESPACE;
	if (folder->format->finish != NULL)
		folder->format->finish(folder);

	check_leftovers(folder);
	check_not_empty(folder);
	foreach(cell, folder->definitions)
	{
		CHECK_FOR_INTERRUPTS();
		finish_definition(folder, lfirst(cell));
	}
	check_twins(folder->definitions);
	list_sort(folder->definitions, compare_order);
}
