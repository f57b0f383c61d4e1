/*
 * native.c
 *	  The native format.
 *
 * A name is [prefix__]0001_title.sql, or for a repeatable [prefix__]RA__title.sql
 * or [prefix__]ROC__title.sql.  Headers stand before the first statement.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "plan/serial.h"
#include "source/formats/always.h"
#include "source/formats/native.h"
#include "source/formats/numbered.h"
#include "source/formats/sectioned.h"

#define MOST_PREFIXES_LISTED 20

typedef struct NativeName
{
	char *prefix; /* NULL if it has none */
	NumberedName parts; /* a repeatable has no number */
	bool run_always;
} NativeName;

static bool
parse_bare(const char *stem, NativeName *name)
{
	name->run_always = strncmp(stem, "RA__", strlen("RA__")) == 0;
	if (!name->run_always && strncmp(stem, "ROC__", strlen("ROC__")) != 0)
		return numbered_parse(stem, &name->parts);
	name->parts = (NumberedName){NULL, pstrdup(strstr(stem, "__") + 2)};
	return *name->parts.title != '\0';
}

static bool
parse_name(const SourceFile *file, NativeName *name)
{
	const char *stem = numbered_stem(file);

	*name = (NativeName){0};
	if (stem == NULL)
		return false;
	if (parse_bare(stem, name))
		return true;
	for (const char *at = stem; *at != '\0' && (at = strstr(at + 1, "__")) != NULL;)
	{
		name->prefix = pnstrdup(stem, at - stem);
		if (parse_bare(at + 2, name))
			return true;
	}
	return false;
}

bool
native_claims(const Folder *folder, SourceFile *file, const Format *format)
{
	NativeName name;

	return parse_name(file, &name) &&
		   (name.parts.number == NULL ||
			markers_dialect(folder_markers(folder, file)) == DIALECT_NATIVE);
}

/* A JSON array of strings or numbers */
static List *
read_list(const SourceFile *file, const Marker *marker)
{
	Jsonb *array = file_parse_json(file, marker->comment.line, marker->argument);
	bool good = JB_ROOT_IS_ARRAY(array) && !JB_ROOT_IS_SCALAR(array);
	List *result = NIL;

	for (uint32 i = 0; good && i < JB_ROOT_COUNT(array); i++)
	{
		JsonbValue *item = getIthJsonbValueFromContainer(&array->root, i);

		CHECK_FOR_INTERRUPTS();
		if (item->type == jbvString)
			result =
				lappend(result, pnstrdup(item->val.string.val, item->val.string.len));
		else if (item->type == jbvNumeric)
			result =
				lappend(result, JsonbToCString(NULL, &JsonbValueToJsonb(item)->root, 0));
		else
			good = false;
	}
	if (!good)
		file_refuse(file, marker->comment.line, "Write it as in [\"one\", \"two\"].",
					"the header's value is not an array of strings");
	return result;
}

static void
read_header(const SourceFile *file, const Marker *marker, Definition *definition)
{
	if (marker->kind == MARKER_DEPENDS_ON)
		definition->depends_on =
			list_concat(definition->depends_on, read_list(file, marker));
	else if (marker->kind == MARKER_TAGS)
		definition->tags = list_concat(definition->tags, read_list(file, marker));
	else if (marker->kind == MARKER_SEED)
		definition->tags = lappend(definition->tags, "seed");
	else if (marker->kind == MARKER_NO_TRANSACTION)
		definition->up.transactional = definition->down.transactional = TRANSACTIONAL_NO;
	else if (marker->kind == MARKER_CONDITION && definition->condition == NULL)
		definition->condition = marker->argument;
	else if (marker->kind == MARKER_CONDITION)
		file_refuse(file, marker->comment.line, "Join them in one query with AND.",
					"there is a second condition");
}

/* Below "-- upgrade", these are as likely to be prose about the next statement. */
static bool
may_be_prose(const Marker *marker)
{
	return marker->kind == MARKER_SEED || marker->kind == MARKER_CONDITION ||
		   (marker->kind == MARKER_TAGS && *marker->argument != '[');
}

static void
read_headers(const SourceFile *file, Definition *definition)
{
	Script *section = NULL;
	ListCell *cell;

	foreach(cell, file->markers->list)
	{
		const Marker *marker = lfirst(cell);

		if (marker->dialect != DIALECT_NATIVE || marker->kind == MARKER_IRREVERSIBLE ||
			marker->kind == MARKER_VOIDS_DOWN)
			continue;
		if (marker->kind == MARKER_UP || marker->kind == MARKER_DOWN)
			section = marker->kind == MARKER_UP ? &definition->up : &definition->down;
		else if (section == NULL)
			read_header(file, marker, definition);
		else if (marker->kind == MARKER_AUTOCOMMIT)
			section->transactional = TRANSACTIONAL_NO;
		else if (!may_be_prose(marker))
			file_refuse(file, marker->comment.line, "Move it above \"-- upgrade\".",
						"header \"%s\" is inside a section", markers_quote(marker));
	}
}

static void
check_undo(const SourceFile *file, const Definition *definition)
{
	const Marker *marker =
		markers_first(file->markers, DIALECT_NATIVE, MARKER_IRREVERSIBLE);

	if (marker == NULL && definition->down.text == NULL)
		file_refuse(
			file, Max(definition->up.line - 1, 1),
			"Add \"-- rollback\" with the SQL that undoes it, or \"-- irreversible\".",
			"the migration does not say how to undo it");
	if (marker != NULL && definition->down.text != NULL)
		file_refuse(file, marker->comment.line, "Remove one of the two markers.",
					"the migration has both \"-- irreversible\" and \"-- rollback\"");
	if (marker != NULL && marker->comment.tokens_before > 0 &&
		marker->comment.tokens_before < file->markers->tokens)
		file_refuse(file, marker->comment.line,
					"Move the marker to the end of the file, or remove the SQL after it.",
					"the SQL after \"-- irreversible\" would run with the up SQL");
}

void
native_read(Folder *folder, SourceFile *file)
{
	Definition *definition;
	NativeName name;

	if (!parse_name(file, &name))
		return;
	if (name.prefix != NULL)
		folder->prefix = name.prefix;
	definition = sectioned_add(folder, file, name.parts.number, NULL, name.parts.title);
	definition->run_always = name.run_always;
	read_headers(file, definition);

	/* DBWarden keeps a rollback section beside this marker, but it is no true undo. */
	if (markers_first(file->markers, DIALECT_NATIVE, MARKER_VOIDS_DOWN) != NULL)
		definition->down = (Script){0};
	else
		check_undo(file, definition);
}

/* A name with no prefix goes with any. */
static void
check_prefixes(const Folder *folder)
{
	const char *previous = "";
	StringInfoData all;
	int count = 0;
	ListCell *cell;

	initStringInfo(&all);
	foreach(cell, folder->prefix != NULL ? folder->files : NIL)
	{
		NativeName name;

		CHECK_FOR_INTERRUPTS();
		if (!parse_name(lfirst(cell), &name) || name.prefix == NULL ||
			strcmp(name.prefix, previous) == 0)
			continue;
		if (++count <= MOST_PREFIXES_LISTED)
			appendStringInfo(&all, "%s\"%s__\"", count > 1 ? ", " : "", name.prefix);
		previous = name.prefix;
	}
	if (count > 1)
		ereport(
			ERROR, errcode(ERRCODE_MG_UNREADABLE_SOURCE),
			errmsg("the folder's files have different prefixes"),
			errdetail("They are %s.", all.data),
			errhint(
				"Keep each namespace in a folder of its own, or name the others in ignore (--ignore)."));
}

/* Now that the namespace is known, a bare serial can become a dependency. */
void
native_finish(Folder *folder)
{
	ListCell *cell;
	ListCell *entry;

	check_prefixes(folder);
	always_put_first(folder);
	foreach(cell, folder->definitions)
	{
		foreach(entry, ((Definition *) lfirst(cell))->depends_on)
		{
			const char *serial = serial_canonical(lfirst(entry));

			CHECK_FOR_INTERRUPTS();
			if (serial != NULL)
				lfirst(entry) = psprintf("%s:%s", folder->ns, serial);
		}
	}
}
