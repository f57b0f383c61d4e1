/*
 * tern.c
 *	  tern's files.
 *
 * A line of dashes parts the up SQL from its undo.  Both halves are templates of the Go
 * language.  We fill in the two actions that people use, a variable and a shared file,
 * and refuse any other, which would otherwise run as text.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "source/formats/numbered.h"
#include "source/formats/tern.h"
#include "source/placeholders.h"

#define SPACES " \t\r\n"
#define MOST_DEPTH 16

/* A folder in which no file has an undo, but some have these, is tern's too. */
bool
tern_claims(const Folder *folder, SourceFile *file, const Format *format)
{
	const Markers *markers;

	if (!numbered_claims_plain(folder, file, format))
		return false;
	markers = folder_markers(folder, file);
	return markers_dialect(markers) == DIALECT_TERN ||
		   markers_first(markers, DIALECT_TERN, MARKER_NO_TRANSACTION) != NULL;
}

static bool
has_placeholder(const Folder *folder, const char *name)
{
	ListCell *cell;

	foreach(cell, folder->placeholders)
	{
		if (strcmp(((const Placeholder *) lfirst(cell))->name, name) == 0)
			return true;
	}
	return false;
}

/* The file that an action such as: template "shared/v.sql" . names, or NULL */
static const char *
shared_path(const char *action)
{
	const char *path = action + strlen("template");
	const char *end;

	if (strncmp(action, "template", strlen("template")) != 0)
		return NULL;
	path += strspn(path, SPACES);
	end = *path == '"' ? strchr(path + 1, '"') : NULL;
	if (end == NULL || end[1 + strspn(end + 1, SPACES ".")] != '\0')
		return NULL;
	return pnstrdup(path + 1, end - path - 1);
}

/* NOLINTBEGIN(misc-no-recursion): the depth is limited */
static void expand(StringInfo out, const Folder *folder, Script script, int depth);

/* A variable becomes a placeholder, so that a new value is no edit. */
static void
fill_in(StringInfo out, const Folder *folder, const Script *at, const char *action,
		int depth)
{
	const SourceFile place = {.path = at->file};
	const char *path = shared_path(action);
	SourceFile *shared = path != NULL ? folder_find(folder, path) : NULL;

	if (*action == '.' && placeholders_is_name(action + 1))
	{
		if (!has_placeholder(folder, action + 1))
			file_refuse(&place, at->line, "Give it in placeholders (--set NAME=VALUE).",
						"the template's variable \"%s\" has no value", action + 1);
		appendStringInfo(out, "${%s}", action + 1);
	}
	else if (path != NULL && (shared == NULL || depth == MOST_DEPTH))
		file_refuse(&place, at->line, "Give its path from the folder of migrations.",
					"template \"%s\" is not in the folder, or includes itself", path);
	else if (path != NULL)
		expand(out, folder,
			   (Script){folder_text(folder, shared), .file = shared->path, .line = 1},
			   depth + 1);
	else if (strncmp(action, "/*", 2) != 0)
		file_refuse(
			&place, at->line,
			"Only {{.name}} and {{template \"file\" .}} are read. Write out what it stands for.",
			"a template's action cannot be filled in");
}

static void
expand(StringInfo out, const Folder *folder, Script script, int depth)
{
	const char *open;

	while ((open = strstr(script.text, "{{")) != NULL)
	{
		const char *close = strstr(open, "}}");
		const char *start = open + 2;
		const char *end = close;

		CHECK_FOR_INTERRUPTS();
		appendBinaryStringInfo(out, script.text, (int) (open - script.text));
		script.line += script_count_lines(script.text, open);
		if (close == NULL)
			file_refuse(&(SourceFile){.path = script.file}, script.line,
						"End it with \"}}\".", "a template's action never ends");
		while (start < end && strchr(SPACES, *start) != NULL)
			start++;
		while (end > start && strchr(SPACES, end[-1]) != NULL)
			end--;
		fill_in(out, folder, &script, pnstrdup(start, end - start), depth);
		file_check_size(script.file, out->len);
		script.line += script_count_lines(open, close);
		script.text = close + 2;
	}
	appendStringInfoString(out, script.text);
}
/* NOLINTEND(misc-no-recursion) */

static Script
read_half(const Folder *folder, const SourceFile *file, const char *text, int line)
{
	Script script = {text, .file = file->path, .line = line};
	StringInfoData filled;

	if (strstr(text, "{{") != NULL)
	{
		initStringInfo(&filled);
		expand(&filled, folder, script, 0);
		script.text = filled.data;
	}
	if (markers_first(markers_find(script.text), DIALECT_TERN, MARKER_NO_TRANSACTION) !=
		NULL)
		script.transactional = TRANSACTIONAL_NO;
	return script;
}

void
tern_read(Folder *folder, SourceFile *file)
{
	Definition *definition;
	const Marker *marker;
	NumberedName name;
	char *separator;
	const char *down;

	/* These run only where a migration includes them. */
	file->used = file->depth == 1 && file_has_suffix(file->name, ".sql");
	if (!numbered_parse(numbered_stem(file), &name))
		return;
	definition = folder_add(folder, name.number, NULL, name.title);
	marker = markers_first(folder_markers(folder, file), DIALECT_TERN, MARKER_DOWN);
	separator = strstr(file->text, TERN_SEPARATOR);
	file->used = true;

	/* tern looks for the exact text, wherever it stands. */
	if (separator != (marker != NULL ? marker->comment.text.start : NULL))
		file_refuse(file,
					marker != NULL ? marker->comment.line
								   : 1 + script_count_lines(file->text, separator),
					"Write \"" TERN_SEPARATOR
					"\" just so, on a line of its own and outside quotes.",
					"it is unclear where the undo starts");
	if (separator == NULL)
	{
		sections_check_none(file, true);
		definition->up = read_half(folder, file, file->text, 1);
		return;
	}
	down = script_next_line(separator);
	*separator = '\0';
	definition->up = read_half(folder, file, file->text, 1);

	/* To tern, an undo with nothing in it is none. */
	if (down[strspn(down, SPACES)] != '\0')
		definition->down = read_half(folder, file, down, marker->comment.line + 1);
}
