/*
 * liquibase.c
 *	  Liquibase's formatted SQL.
 *
 * Each changeset is a migration.  Files run in the order of their paths, as under
 * "includeAll".  Liquibase reads a file line by line, with no regard for quotes, and so
 * do we.  An instruction that we cannot follow is refused, since to pass over it would
 * run other SQL than Liquibase does.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "source/formats/liquibase.h"

#define BLANKS " \t"
#define REWRITE_HINT "Take it out, and write SQL that does the same."

typedef struct Changeset
{
	Folder *folder;
	const SourceFile *file;
	int line; /* that is being read */
	int count; /* of its changesets so far */

	Definition definition;
	const char *key; /* NULL before the first changeset */
	StringInfoData up;
	StringInfoData down;
	const char *delimiter; /* or NULL for the semicolon */
	bool repeats;
	bool is_left_out;
	bool skips_on_failure; /* of its preconditions */
	bool in_rollback; /* a block comment that holds the undo */
} Changeset;

/* What follows some words at the start of a text, or NULL */
static const char *
after_words(const char *text, const char *words)
{
	text += strspn(text, BLANKS);
	if (pg_strncasecmp(text, words, strlen(words)) != 0)
		return NULL;
	text += strlen(words);
	return strchr(BLANKS "\r\n", *text) != NULL ? text + strspn(text, BLANKS) : NULL;
}

/* The same for a line that is a comment */
static const char *
after_instruction(const char *line, const char *words)
{
	line += strspn(line, BLANKS);
	return strncmp(line, "--", 2) == 0 ? after_words(line + 2, words) : NULL;
}

bool
liquibase_claims(const Folder *folder, SourceFile *file, const Format *format)
{
	const char *text;

	if (!file_has_suffix(file->name, ".sql") || file->bytes == NULL)
		return false;

	/* A file that is nobody's migration need not be in any encoding. */
	if (file->depth > 0 &&
		memmem(file->bytes, Min(file->size, 1024), "iquibase", 8) == NULL)
		return false;
	text = folder_text(folder, file);
	return after_instruction(text + strspn(text, BLANKS "\r\n"), "liquibase formatted") !=
		   NULL;
}

/* Up to one of some characters, or else in quotes */
static char *
take_value(const char **at, const char *enders)
{
	const char *start = *at;
	const char *close = *start == '"' ? strchr(start + 1, '"') : NULL;

	*at = close != NULL ? close + 1 : start + strcspn(start, enders);
	return close != NULL ? pnstrdup(start + 1, close - start - 1)
						 : pnstrdup(start, *at - start);
}

/* Takes "name:value" off a line, or returns false at its end. */
static bool
take_pair(const Changeset *set, const char **at, char **name, char **value)
{
	*at += strspn(*at, BLANKS);
	if (**at == '\0')
		return false;
	*name = take_value(at, BLANKS ":");
	*at += strspn(*at, BLANKS);
	if (**at != ':')
		file_refuse(set->file, set->line, "Write it as name:value.",
					"\"%s\" has no value", *name);
	*at += 1 + strspn(*at + 1, BLANKS);
	*value = take_value(at, BLANKS);
	return true;
}

static List *
split_list(const char *at)
{
	List *items = NIL;

	while (*(at += strspn(at, BLANKS ",")) != '\0')
		items = lappend(items, take_value(&at, BLANKS ","));
	return items;
}

/* As in "postgresql,h2", "!oracle", "all" and "none" */
static bool
is_for_postgresql(const char *systems)
{
	bool names_others = false;
	ListCell *cell;

	foreach(cell, split_list(systems))
	{
		const char *system = lfirst(cell);

		if (pg_strcasecmp(system, "postgresql") == 0 || pg_strcasecmp(system, "all") == 0)
			return true;
		if (pg_strcasecmp(system, "!postgresql") == 0)
			return false;
		names_others |= *system != '!';
	}
	return !names_others;
}

/* With no filter, Liquibase runs every changeset, as we do with every tag. */
static void
add_tags(Changeset *set, const char *expression)
{
	ListCell *cell;

	foreach(cell, split_list(expression))
	{
		if (strpbrk(lfirst(cell), "!@()") != NULL ||
			pg_strcasecmp(lfirst(cell), "and") == 0)
			file_refuse(set->file, set->line, "Use a list of names, which become tags.",
						"the expression \"%s\" cannot be followed", expression);
		if (pg_strcasecmp(lfirst(cell), "or") != 0)
			set->definition.tags = lappend(set->definition.tags, lfirst(cell));
	}
}

static bool
is_true(const Changeset *set, const char *value)
{
	if (pg_strcasecmp(value, "true") != 0 && pg_strcasecmp(value, "false") != 0)
		file_refuse(set->file, set->line, "Use true or false.", "\"%s\" is invalid here",
					value);
	return pg_strcasecmp(value, "true") == 0;
}

static bool
is_among(const char *name, const char *const *names)
{
	while (*names != NULL && pg_strcasecmp(name, *names) != 0)
		names++;
	return *names != NULL;
}

static void
read_attribute(Changeset *set, const char *name, const char *value)
{
	static const char *const tagging[] = {"context", "contexts", "contextFilter",
										  "labels", NULL};
	static const char *const harmless[] = {"splitStatements", "rollbackSplitStatements",
										   "stripComments",	  "logicalFilePath",
										   "created",		  NULL};

	if (is_among(name, tagging))
		add_tags(set, value);
	else if (pg_strcasecmp(name, "dbms") == 0)
		set->is_left_out |= !is_for_postgresql(value);
	else if (pg_strcasecmp(name, "ignore") == 0)
		set->is_left_out |= is_true(set, value);
	else if (pg_strcasecmp(name, "runOnChange") == 0)
		set->repeats |= is_true(set, value);
	else if (pg_strcasecmp(name, "runAlways") == 0)
		set->repeats |= set->definition.run_always = is_true(set, value);
	else if (pg_strcasecmp(name, "runInTransaction") == 0)
		set->definition.up.transactional = set->definition.down.transactional =
			is_true(set, value) ? TRANSACTIONAL_DETECT : TRANSACTIONAL_NO;
	else if (pg_strcasecmp(name, "endDelimiter") == 0)
		set->delimiter = value + (strncmp(value, "\\n", 2) == 0 ? 2 : 0);
	else if (!is_among(name, harmless) &&
			 !(pg_strcasecmp(name, "failOnError") == 0 && is_true(set, value)))
		file_refuse(set->file, set->line, REWRITE_HINT, "\"%s:%s\" cannot be followed",
					name, value);
}

/* Files sort as text, and the changesets of one by their lines. */
static void
end_changeset(Changeset *set)
{
	Definition *definition;

	if (set->in_rollback)
		file_refuse(set->file, set->line, "End it with \"*/\".",
					"a rollback's comment never ends");
	if (set->key == NULL || set->is_left_out)
		return;
	definition = folder_add(set->folder, NULL, NULL, NULL);
	*definition = set->definition;
	definition->id.serial = set->repeats ? NULL : set->key;
	definition->id.name = set->repeats ? set->key : definition->id.name;
	definition->id.sort_key = psprintf("%s %010d", set->file->path, set->count++);
	definition->up.text = set->up.data;
	definition->down.text = definition->down.file != NULL ? set->down.data : NULL;
}

static void
begin_changeset(Changeset *set, const char *at)
{
	char *author;
	char *id;
	char *name;
	char *value;

	end_changeset(set);
	*set = (Changeset){set->folder, set->file, set->line, set->count};
	if (!take_pair(set, &at, &author, &id) || *author == '\0' || *id == '\0')
		file_refuse(set->file, set->line, "Write it as \"--changeset author:id\".",
					"the changeset has no author and id");
	set->key =
		psprintf("%s::%s::%s", file_strip_suffix(set->file->path, ".sql"), id, author);
	set->definition = (Definition){
		.id.name = id, .up = {.file = set->file->path, .line = set->line + 1}};
	initStringInfo(&set->up);
	initStringInfo(&set->down);
	while (take_pair(set, &at, &name, &value))
		read_attribute(set, name, value);
}

static void
add_rollback(Changeset *set, const char *sql)
{
	if (set->definition.down.file == NULL)
	{
		set->definition.down.file = set->file->path;
		set->definition.down.line = set->line;
	}
	if (pg_strncasecmp(sql, "changesetId", strlen("changesetId")) == 0)
		file_refuse(set->file, set->line, "Write the SQL out.",
					"a rollback that names another changeset cannot be followed");
	if (after_words(sql, "not required") == NULL && after_words(sql, "empty") == NULL)
		appendStringInfo(&set->down, "%s\n", sql);
}

/*
 * One that marks its changeset as run is a condition.  We have nothing like the others.
 */
static void
add_precondition(Changeset *set, const char *at)
{
	char *name;
	char *expected;
	char *sql;
	const char *test;

	if (set->is_left_out)
		return;
	if (!set->skips_on_failure || !take_pair(set, &at, &name, &expected) ||
		pg_strcasecmp(name, "expectedResult") != 0 || strpbrk(expected, "'\\") != NULL)
		file_refuse(
			set->file, set->line, REWRITE_HINT,
			"only a precondition with \"onFail:MARK_RAN\" and a plain result can be followed");
	sql = pstrdup(at);
	for (size_t end = strlen(sql); end > 0 && strchr(BLANKS ";", sql[end - 1]) != NULL;)
		sql[--end] = '\0';

	/*
	 * This is the value's output, in which true is "t", as Liquibase's driver gives it.
	 */
	test = psprintf("pg_catalog.format('%%s', (%s\n)) OPERATOR(pg_catalog.=) '%s'", sql,
					expected);
	set->definition.condition = psprintf(
		"%s %s",
		set->definition.condition != NULL ? psprintf("%s AND", set->definition.condition)
										  : "SELECT",
		test);
}

static void
read_policy(Changeset *set, const char *at)
{
	char *name;
	char *value;

	while (take_pair(set, &at, &name, &value))
	{
		if (pg_strcasecmp(name, "onFail") == 0)
			set->skips_on_failure = pg_strcasecmp(value, "MARK_RAN") == 0;
	}
}

/* Returns false for a line of SQL. */
static bool
read_instruction(Changeset *set, const char *line)
{
	static const char *const unread[] = {"property", "include", "includeAll",
										 "ignoreLines:", "precondition-"};
	const char *start = line + strspn(line, BLANKS);
	const char *rest;

	if (set->in_rollback)
	{
		rest = strstr(line, "*/");
		set->in_rollback = rest == NULL;
		add_rollback(set, rest != NULL ? pnstrdup(line, rest - line) : line);
	}
	else if (strncmp(start, "/*", 2) == 0 &&
			 after_words(start + 2, "liquibase rollback") != NULL)
		set->in_rollback = true;
	else if ((rest = after_instruction(line, "rollback")) != NULL)
		add_rollback(set, rest);
	else if ((rest = after_instruction(line, "preconditions")) != NULL)
		read_policy(set, rest);
	else if ((rest = after_instruction(line, "precondition-sql-check")) != NULL)
		add_precondition(set, rest);
	else
	{
		rest = start + strspn(start, "-" BLANKS);
		for (int i = 0; strncmp(start, "--", 2) == 0 && i < (int) lengthof(unread); i++)
		{
			if (strncmp(rest, unread[i], strlen(unread[i])) == 0 &&
				strchr(rest, ':') != NULL)
				file_refuse(set->file, set->line, REWRITE_HINT,
							"the instruction cannot be followed");
		}
		return false;
	}
	return true;
}

static void
read_line(Changeset *set, const char *line)
{
	const char *rest = after_instruction(line, "changeset");

	if (rest != NULL)
		begin_changeset(set, rest);
	else if (set->key == NULL)
	{
		initStringInfo(&set->down);
		if (read_instruction(set, line) ||
			(line[strspn(line, BLANKS)] != '\0' &&
			 strncmp(line + strspn(line, BLANKS), "--", 2) != 0))
			file_refuse(
				set->file, set->line,
				"Move it below a \"--changeset\" line, or remove it.",
				"Liquibase would pass over what stands before the first changeset");
	}
	else
	{
		bool is_delimiter = set->delimiter != NULL && *set->delimiter != '\0' &&
							strchr(set->delimiter, '$') == NULL &&
							(rest = after_words(line, set->delimiter)) != NULL &&
							*rest == '\0';

		/* Every line stays a line, so that an error has the file's own number. */
		appendStringInfo(&set->up, "%s\n",
						 read_instruction(set, line) ? ""
						 : is_delimiter				 ? ";"
													 : line);
	}
}

void
liquibase_read(Folder *folder, SourceFile *file)
{
	static const char *const changelogs[] = {".xml", ".yaml", ".yml", ".json"};
	Changeset set = {folder, file};

	for (int i = 0; i < (int) lengthof(changelogs); i++)
	{
		if (file_has_suffix(file->name, changelogs[i]))
			file_refuse(
				file, 0,
				"If all that it does is to include the SQL files in the order of their paths, name it in ignore (--ignore).",
				"a changelog that is not SQL cannot be read");
	}
	if (!file_has_suffix(file->name, ".sql"))
		return;
	if (!liquibase_claims(folder, file, NULL))
		file_refuse(file, 1,
					"Give it that line and a changeset, or name it in ignore (--ignore).",
					"it does not start with \"--liquibase formatted sql\"");
	for (const char *at = file->text; *at != '\0'; at = script_next_line(at))
	{
		CHECK_FOR_INTERRUPTS();
		set.line++;
		read_line(&set, pnstrdup(at, strcspn(at, "\r\n")));
	}
	end_changeset(&set);
	file->used = true;
}

static int
compare_places(const ListCell *a, const ListCell *b)
{
	return strcmp(((const Definition *) lfirst(a))->id.sort_key,
				  ((const Definition *) lfirst(b))->id.sort_key);
}

/*
 * Repeatables run after all others, which is Liquibase's order only if they stand last.
 */
void
liquibase_finish(Folder *folder)
{
	list_sort(folder->definitions, compare_places);
	for (int i = 1; i < list_length(folder->definitions); i++)
	{
		const Definition *before = list_nth(folder->definitions, i - 1);
		const Definition *after = list_nth(folder->definitions, i);

		if (before->id.serial == NULL && after->id.serial != NULL)
			file_refuse(
				&(SourceFile){.path = before->up.file}, before->up.line - 1,
				"Move it to a file that sorts last, or take runOnChange and runAlways away.",
				"a changeset that runs again would run after \"%s\", and not before it",
				after->id.serial);
	}
}
