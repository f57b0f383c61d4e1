/*
 * file.c
 *	  One file of a migration folder.
 */
#include "postgres.h"

#include <fnmatch.h>

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "source/file.h"

/* What other tools run as migrations, and we cannot */
static const char *const program_suffixes[] = {
	".go",	".java", ".class", ".kt",	".scala", ".groovy", ".js", ".mjs",
	".cjs", ".ts",	 ".mts",   ".cts",	".py",	  ".rb",	 ".rs", ".php",
	".cs",	".exs",	 ".sh",	   ".bash", ".ps1",	  ".bat",	 ".cmd"};

/* macOS spells an accent as two characters, and that must not rename a migration. */
static char *
compose_accents(const char *path)
{
	if (GetDatabaseEncoding() != PG_UTF8 || pg_mbstrlen(path) == (int) strlen(path))
		return pstrdup(path);
	return TextDatumGetCString(DirectFunctionCall2(
		unicode_normalize_func, CStringGetTextDatum(path), CStringGetTextDatum("NFC")));
}

void
file_check_size(const char *path, int64 size)
{
	if (strlen(path) > MAX_PATH_LENGTH)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("a file's path is too long"),
				errdetail("It has %zu bytes, and the limit is %d.", strlen(path),
						  MAX_PATH_LENGTH),
				errhint("Give each path from the folder of migrations."));
	if (size > MAX_SCRIPT_LENGTH)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("file \"%s\" is too large", path),
				errdetail("It has %lld bytes, and the limit is %d.", (long long) size,
						  MAX_SCRIPT_LENGTH),
				errhint("Split it into several migrations."));
}

void
file_check_count(int count)
{
	if (count > MAX_FOLDER_FILES)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("the folder has more than %d files", MAX_FOLDER_FILES),
				errhint("Name the folder that holds only the migrations."));
}

/* The bytes are not copied. */
SourceFile *
file_create(const char *path, const char *bytes, int64 size)
{
	SourceFile *file = palloc0(sizeof(SourceFile));
	char *clean;

	file_check_size(path, size);
	clean = compose_accents(path);
	for (char *c = clean; (c = strchr(c, '\\')) != NULL; c++)
		*c = '/';
	while (strncmp(clean, "./", 2) == 0)
		clean += 2;

	file->path = file->name = clean;
	for (const char *slash; (slash = strchr(file->name, '/')) != NULL; file->depth++)
		file->name = slash + 1;
	file->bytes = bytes;
	file->size = (int) size;
	if (*clean == '/' || *file->name == '\0' || strncmp(clean, "../", 3) == 0 ||
		strstr(clean, "/../") != NULL || strstr(clean, "//") != NULL)
		file_refuse(file, 0, "Give each path from the folder, as in \"0001_users.sql\".",
					"the path does not name a file inside the folder");
	return file;
}

char *
file_place(const SourceFile *file, int line)
{
	if (line == 0)
		return psprintf("file \"%s\"", file->path);
	return psprintf("file \"%s\", line %d", file->path, line);
}

/* In any letter case, as for everything about a name that is not its title */
bool
file_has_suffix(const char *name, const char *suffix)
{
	size_t length = strlen(name);

	return length >= strlen(suffix) &&
		   pg_strcasecmp(name + length - strlen(suffix), suffix) == 0;
}

/* NULL if the name does not end so */
char *
file_strip_suffix(const char *name, const char *suffix)
{
	return file_has_suffix(name, suffix) ? pnstrdup(name, strlen(name) - strlen(suffix))
										 : NULL;
}

static bool
is_passed_over(const char *path, const char *name, List *ignore)
{
	ListCell *cell;

	foreach(cell, ignore)
	{
		CHECK_FOR_INTERRUPTS();
		if (fnmatch(lfirst(cell), path, 0) == 0 || fnmatch(lfirst(cell), name, 0) == 0)
			return true;
	}
	return *name == '.';
}

/* Whether the file, or a folder that it is in, is hidden or fits one of the globs */
bool
file_is_passed_over(const char *path, List *ignore)
{
	char *copy = pstrdup(path);
	char *name = copy;
	bool result = false;

	for (char *slash; !result && (slash = strchr(name, '/')) != NULL; name = slash + 1)
	{
		*slash = '\0';
		result = is_passed_over(copy, name, ignore);
		*slash = '/';
	}
	result = result || is_passed_over(copy, name, ignore);
	pfree(copy);
	return result;
}

bool
file_is_program(const char *name)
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

/* Of any other file, a reader looks only at the name. */
bool
file_needs_contents(const char *name)
{
	return file_has_suffix(name, ".sql") || file_has_suffix(name, ".sql.conf") ||
		   file_has_suffix(name, "metadata.toml") ||
		   file_has_suffix(name, "_journal.json") || file_has_suffix(name, "sqitch.plan");
}

/* The parser holds nothing but memory, so its error needs no rollback. */
Jsonb *
file_parse_json(const SourceFile *file, int line, const char *text)
{
	MemoryContext caller = CurrentMemoryContext;
	Jsonb *volatile result = NULL;

	PG_TRY();
	{
		result = DatumGetJsonbP(DirectFunctionCall1(jsonb_in, CStringGetDatum(text)));
	}
	PG_CATCH();
	{
		const ErrorData *error;

		MemoryContextSwitchTo(caller);
		if (ERRCODE_TO_CATEGORY(geterrcode()) != ERRCODE_DATA_EXCEPTION)
			PG_RE_THROW();
		error = CopyErrorData();
		FlushErrorState();
		ereport(ERROR, errcode(ERRCODE_MG_UNREADABLE_SOURCE),
				errmsg("%s: invalid JSON", file_place(file, line)),
				errdetail("%s", error->detail != NULL ? error->detail : error->message),
				line == 0 && error->context != NULL ? errcontext("%s", error->context)
													: 0,
				errhint("Correct it, and look for the remains of a merge conflict."));
	}
	PG_END_TRY();
	return result;
}
