/*
 * definition.c
 *	  The checks that every definition passes, wherever it came from.
 */
#include "postgres.h"

#include "plan/dependency.h"
#include "plan/serial.h"
#include "source/compare.h"
#include "source/definition.h"

static void
check_limit(const char *what, size_t size, int limit, const char *unit)
{
	if (size > (size_t) limit)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("a migration's %s is too long", what),
				errdetail("It has %zu %s, and the limit is %d.", size, unit, limit),
				errhint("Shorten it, or split the migration."));
}

static void
check_word(const char *what, const char *text, int limit)
{
	if (text == NULL || *text == '\0')
		ereport(ERROR, errcode(ERRCODE_MG_INVALID_DEFINITION),
				errmsg("a migration's %s must not be %s", what,
					   text == NULL ? "null" : "empty"),
				errhint("Give a %s of at least one character.", what));
	check_limit(what, strlen(text), limit, "bytes");
}

void
definition_check_namespace(const char *ns)
{
	check_word("namespace", ns, MAX_NAMESPACE_LENGTH);
	if (strpbrk(ns, DEPENDENCY_SEPARATORS) != NULL)
		ereport(ERROR, errcode(ERRCODE_MG_INVALID_DEFINITION),
				errmsg("invalid namespace \"%s\"", ns),
				errdetail("In a dependency, a colon or a slash ends the namespace."),
				errhint("Choose a name with neither."));
}

static void
finish_identity(MigrationId *id)
{
	definition_check_namespace(id->ns);
	check_word("name", id->name, MAX_NAME_LENGTH);
	if (id->serial != NULL)
		check_word("serial", id->serial, MAX_SERIAL_LENGTH);
	if (id->sort_key != NULL)
		return;

	if (id->serial != NULL)
		id->serial = serial_require(id->serial);
	id->sort_key = id->serial != NULL ? serial_sort_key(id->serial) : id->name;
}

static const char *
finish_text(const char *what, const char *text)
{
	if (text == NULL)
		return NULL;
	check_limit(what, strlen(text), MAX_SCRIPT_LENGTH, "bytes");
	return compare_skip_bom(text);
}

static void
finish_script(const char *what, Script *script)
{
	script->text = finish_text(what, script->text);
	script->line = Max(script->line, 1);
}

/* Checks a definition, and fills in what follows from the rest. */
void
definition_finish(Definition *definition)
{
	ListCell *cell;

	finish_identity(&definition->id);
	if (definition->up.text == NULL)
		ereport(ERROR, errcode(ERRCODE_MG_INVALID_DEFINITION),
				errmsg("the up SQL of migration %s must not be null",
					   migration_label(&definition->id)),
				errhint("Use an empty string for a migration that does nothing."));
	finish_script("up SQL", &definition->up);
	finish_script("down SQL", &definition->down);
	definition->condition = finish_text("condition", definition->condition);
	if (definition->condition != NULL)
		check_word("condition", definition->condition, MAX_SCRIPT_LENGTH);

	check_limit("list of dependencies", list_length(definition->depends_on),
				MAX_DEPENDENCIES, "entries");
	foreach(cell, definition->depends_on)
	{
		if (lfirst(cell) == NULL)
			ereport(ERROR, errcode(ERRCODE_MG_INVALID_DEPENDENCY),
					errmsg("a dependency of migration %s is null",
						   migration_label(&definition->id)),
					errhint("Remove it from depends_on."));
		check_limit("dependency", strlen(lfirst(cell)),
					MAX_NAMESPACE_LENGTH + 3 + MAX_NAME_LENGTH, "bytes");
		dependency_parse(lfirst(cell));
	}
	check_limit("list of tags", list_length(definition->tags), MAX_TAGS, "entries");
	foreach(cell, definition->tags)
		check_word("tag", lfirst(cell), MAX_NAME_LENGTH);

	compare_checksum(definition->up.text, definition->checksum);
}

/* A repeatable's "run" argument, as Definition.run_always */
bool
definition_parse_run(const char *run)
{
	if (run == NULL || (strcmp(run, "always") != 0 && strcmp(run, "on_change") != 0))
		ereport(ERROR, errcode(ERRCODE_MG_INVALID_DEFINITION),
				errmsg("invalid value for run: \"%s\"", run != NULL ? run : ""),
				errhint("Use one of: always, on_change."));
	return strcmp(run, "always") == 0;
}

bool
definition_is_derived(const Script *down)
{
	return down->text != NULL && down->file == NULL &&
		   strncmp(down->text, DERIVED_HEADING, strlen(DERIVED_HEADING)) == 0;
}
