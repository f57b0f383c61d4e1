/*
 * flyway.c
 *	  Flyway's format.
 *
 * A baseline file, B5__name.sql, stands for all versions up to 5, but only on a
 * database that starts with it.  It is the one place where what a folder means
 * depends on the history.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "plan/serial.h"
#include "source/formats/flyway.h"
#include "source/formats/numbered.h"
#include "source/placeholders.h"

typedef struct FlywayName
{
	char letter; /* V, U, B or R; 0 for a callback */
	char *version; /* canonical */
	char *title;
} FlywayName;

/* Callbacks that "flyway migrate" runs, and for which a run has no place */
static const char *const unsupported_callbacks[] = {"beforeMigrate",
													"beforeEachMigrate",
													"beforeEachMigrateStatement",
													"afterEachMigrate",
													"afterEachMigrateStatement",
													"beforeRepeatables",
													"afterMigrateApplied",
													"afterVersioned",
													"afterConnect"};

static bool
is_callback(const char *stem, const char *event)
{
	size_t length = strlen(event);

	return strncmp(stem, event, length) == 0 &&
		   (stem[length] == '\0' || strncmp(stem + length, "__", 2) == 0);
}

static bool
parse_name(const char *stem, FlywayName *name)
{
	const char *separator;
	char *version;

	if (stem == NULL || *stem == '\0')
		return false;
	*name = (FlywayName){.title = pstrdup(stem)};
	if (is_callback(stem, "afterMigrate"))
		return true;

	name->letter = *stem;
	separator = strstr(stem, "__");
	if (separator != NULL && separator[2] != '\0')
		name->title = pstrdup(separator + 2);
	if (*stem == 'R')
		return separator == stem + 1;
	if (strchr("VUB", *stem) == NULL)
		return false;

	version =
		separator != NULL ? pnstrdup(stem + 1, separator - stem - 1) : pstrdup(stem + 1);
	for (char *c = version; (c = strchr(c, '_')) != NULL; c++)
		*c = '.';
	name->version = serial_canonical(version);
	return name->version != NULL;
}

bool
flyway_is_name(const char *stem)
{
	FlywayName name;

	return parse_name(stem, &name);
}

/* The version of a baseline file, or else NULL */
static char *
baseline_version(const char *path)
{
	const char *slash = strrchr(path, '/');
	const char *file = slash != NULL ? slash + 1 : path;
	FlywayName name;

	if (*file != 'B' || !parse_name(file_strip_suffix(file, ".sql"), &name))
		return NULL;
	return name.version;
}

bool
flyway_is_baseline(const char *path)
{
	return path != NULL && baseline_version(path) != NULL;
}

bool
flyway_claims(const Folder *folder, SourceFile *file, const Format *format)
{
	return flyway_is_name(file_strip_suffix(file->name, ".sql"));
}

/* To pass over this setting would run a script that Flyway leaves out. */
static void
check_unconditional(const Folder *folder, SourceFile *settings)
{
	const char *line = settings != NULL ? folder_text(folder, settings) : "";

	for (int number = 1; *line != '\0'; line = script_next_line(line), number++)
	{
		const char *at = line + strspn(line, " \t");

		CHECK_FOR_INTERRUPTS();
		if (pg_strncasecmp(at, "shouldExecute", strlen("shouldExecute")) == 0)
			file_refuse(
				settings, number,
				"Where the script is to run, remove the setting. Elsewhere, name the script in ignore (--ignore).",
				"shouldExecute cannot be evaluated");
	}
}

static Script
read_script(const Folder *folder, SourceFile *file)
{
	const char *settings = psprintf("%s.conf", file->path);
	Script script = folder_script(folder, file);

	check_unconditional(folder, folder_find(folder, settings));
	if (folder_option_is_off(folder, settings, "executeInTransaction"))
		script.transactional = TRANSACTIONAL_NO;
	if (!folder_option_is_off(folder, settings, "placeholderReplacement"))
		placeholders_replace(&script, folder->placeholders,
							 PLACEHOLDERS_REQUIRED | PLACEHOLDERS_ANY_CASE);
	return script;
}

/* By description, in which an underscore is a space, and the callbacks last */
static char *
repeatable_sort_key(const FlywayName *name)
{
	char *key = psprintf("%c%s", name->letter == 'R' ? '0' : '1', name->title);

	for (char *c = key; (c = strchr(c, '_')) != NULL; c++)
		*c = ' ';
	return key;
}

static void
check_callback(const SourceFile *file, const char *stem)
{
	for (int i = 0; stem != NULL && i < lengthof(unsupported_callbacks); i++)
	{
		if (is_callback(stem, unsupported_callbacks[i]))
			file_refuse(
				file, 0,
				"Move its SQL into a migration, or to go on without it, name it in ignore (--ignore).",
				"of Flyway's callbacks, only afterMigrate can be run");
	}
}

void
flyway_read(Folder *folder, SourceFile *file)
{
	const char *stem = file_strip_suffix(file->name, ".sql");
	Definition *definition;
	FlywayName name;

	check_callback(file, stem);
	if (!parse_name(stem, &name))
		return;
	if (name.letter == 'U')
	{
		numbered_add_down(folder, name.version, read_script(folder, file));
		return;
	}
	definition =
		folder_add(folder, name.version,
				   name.version == NULL ? repeatable_sort_key(&name) : NULL, name.title);
	definition->up = read_script(folder, file);
	definition->run_always = name.letter == 0;
}

static int
compare_versions(const char *a, const char *b)
{
	return strcmp(serial_sort_key(a), serial_sort_key(b));
}

/* The version of the baseline that this database starts with, or NULL */
static const char *
choose_baseline(const Folder *folder)
{
	const char *latest = NULL;
	const char *first;
	ListCell *cell;

	foreach(cell, folder->definitions)
	{
		const Definition *definition = lfirst(cell);

		if (flyway_is_baseline(definition->up.file) &&
			(latest == NULL || compare_versions(definition->id.serial, latest) > 0))
			latest = definition->id.serial;
	}
	if (latest == NULL || folder->first_applied == NULL)
		return latest;
	first = folder->first_applied(folder->ns);
	return first != NULL ? baseline_version(first) : latest;
}

void
flyway_finish(Folder *folder)
{
	const char *baseline = choose_baseline(folder);
	List *kept = NIL;
	ListCell *cell;

	foreach(cell, folder->definitions)
	{
		Definition *definition = lfirst(cell);
		int order = baseline != NULL && definition->id.serial != NULL
						? compare_versions(definition->id.serial, baseline)
						: 1;

		CHECK_FOR_INTERRUPTS();
		if (flyway_is_baseline(definition->up.file) ? order == 0 : order > 0)
			kept = lappend(kept, definition);
	}
	folder->definitions = kept;
	numbered_pair(folder);
}
