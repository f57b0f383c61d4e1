/*
 * assemble.c
 *	  From a folder's files to definitions.
 *
 * This does what is the same for every format, before and after that format's
 * reader.  Nothing here touches a table.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "source/assemble.h"
#include "source/formats/formats.h"
#include "source/formats/numbered.h"
#include "source/halves.h"
#include "source/placeholders.h"

#define IGNORE_HINT "name it in ignore (--ignore)."

/* This comes before halves are paired, lest a program's undo be blamed as an orphan. */
static void
check_programs(const Folder *folder)
{
	const SourceFile *found = NULL;
	ListCell *cell;

	foreach(cell, folder->files)
	{
		const SourceFile *file = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (!file->used && file_is_program(file->name) &&
			formats_names_migration(folder, file) &&
			(found == NULL ||
			 (!halves_may_be_up(found->name) && halves_may_be_up(file->name))))
			found = file;
	}
	if (found != NULL)
		file_refuse(found, 0,
					"It is code. Rewrite it in SQL, or to go on without it, " IGNORE_HINT,
					"a migration that is not SQL cannot be run");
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
assemble_folder(Folder *folder)
{
	ListCell *cell;

	folder_open(folder);
	folder->detected = folder->format == NULL;
	if (folder->detected)
		folder->format = formats_detect(folder);

	foreach(cell, folder->files)
	{
		SourceFile *file = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (!file->used)
			folder->format->read(folder, file);
	}
	if (folder->ns == NULL)
		folder->ns = folder->prefix != NULL ? folder->prefix : DEFAULT_NAMESPACE;
	check_programs(folder);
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
	numbered_check_order(folder);
}
