/*
 * sqitch.c
 *	  Sqitch's plan and scripts.
 *
 * The plan lists the changes in order, and its project is the namespace.  A change that
 * is reworked comes again under the same name, and its earlier scripts move to files that
 * are named for a tag in between.  A serial must not change when that happens, so the
 * first turn is "name" for good, and the later ones are "name@2", "name@3" and so on.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/hsearch.h"

#include "source/formats/sqitch.h"

#define PLAN "sqitch.plan"
#define BLANKS " \t"

typedef struct Change
{
	const char *name;
	int turn; /* 1 unless it reworks an earlier change */
	int line;
	List *requires; /* as they are written */
	int tags_before; /* how many the plan has above it */
	const struct Change *rework; /* the next of the same name, or NULL */
} Change;

/* By the name, which as a file's cannot be longer */
typedef struct Latest
{
	char name[MAX_PATH_LENGTH + 1];
	Change *change;
} Latest;

typedef struct Plan
{
	Folder *folder;
	const SourceFile *file;
	const char *project;
	List *changes;
	List *tags; /* of char *, with their "@" */
	HTAB *latest;
} Plan;

bool
sqitch_claims(const Folder *folder, SourceFile *file, const Format *format)
{
	return pg_strcasecmp(file->path, PLAN) == 0;
}

static char *
take_word(const char **at, const char *enders)
{
	const char *start = *at + strspn(*at, BLANKS);

	*at = start + strcspn(start, enders);
	return pnstrdup(start, *at - start);
}

static Change *
find_latest(const Plan *plan, const char *name)
{
	const Latest *latest = strlen(name) <= MAX_PATH_LENGTH
							   ? hash_search(plan->latest, name, HASH_FIND, NULL)
							   : NULL;

	return latest != NULL ? latest->change : NULL;
}

/*
 * The plan's own order meets a need for one of its tags.  Otherwise a tag only says which
 * turn of a change is meant, and we ask for the first.
 */
static void
add_requirement(const Plan *plan, Change *change, const char *written)
{
	bool is_conflict = *written == '!';
	const char *colon = strchr(written, ':');
	const char *project =
		colon != NULL ? pnstrdup(written + is_conflict, colon - written - is_conflict)
					  : plan->project;
	const char *rest = colon != NULL ? colon + 1 : written + is_conflict;
	const char *name = pnstrdup(rest, strcspn(rest, "@"));
	bool is_own =
		colon == NULL || (plan->project != NULL && strcmp(project, plan->project) == 0);

	if (is_own && *name != '\0' && is_conflict == (find_latest(plan, name) != NULL))
		file_refuse(plan->file, change->line, "Mend the plan; \"sqitch plan\" shows it.",
					is_conflict ? "\"%s\" conflicts with a change above it"
								: "\"%s\" needs a change that is not above it",
					change->name);
	if (!is_own && (is_conflict || *name == '\0'))
		file_refuse(
			plan->file, change->line,
			"Of another project, only a change can be required, as in \"project:change\".",
			"\"%s\" cannot be checked", written);
	if (!is_conflict && *name != '\0')
	change->requires = lappend(
		change->requires, psprintf("%s/%s", is_own ? plan->folder->ns : project, name));
}

static void
read_change(Plan *plan, const char *at, int line)
{
	Change *change = palloc(sizeof(Change));
	Change *earlier;

	if (*at == '-')
		file_refuse(plan->file, line, "Write a change whose deploy script does that.",
					"a plan cannot revert a change on its way forward");
	at += *at == '+';
	*change =
		(Change){take_word(&at, BLANKS "[#"), 1, line, NIL, list_length(plan->tags)};
	if (*change->name == '\0' || strlen(change->name) > MAX_PATH_LENGTH ||
		strpbrk(change->name, "@:") != NULL)
		file_refuse(plan->file, line, "Restore the line as Sqitch wrote it.",
					"the line does not start with the name of a change");
	if (plan->folder->ns == NULL)
		plan->folder->ns = plan->project != NULL ? plan->project : DEFAULT_NAMESPACE;

	at += strspn(at, BLANKS);
	if (*at == '[' && strchr(at, ']') == NULL)
		file_refuse(plan->file, line, "End it with \"]\".",
					"the list of dependencies never ends");
	for (at = *at == '[' ? at + 1 : "]"; at[strspn(at, BLANKS)] != ']';)
		add_requirement(plan, change, take_word(&at, BLANKS "]"));

	if ((earlier = find_latest(plan, change->name)) != NULL)
	{
		earlier->rework = change;
		change->turn = earlier->turn + 1;
	}
	((Latest *) hash_search(plan->latest, change->name, HASH_ENTER, NULL))->change =
		change;
	plan->changes = lappend(plan->changes, change);
	file_check_count(list_length(plan->changes));
}

static void
read_line(Plan *plan, const char *at, int line)
{
	at += strspn(at, BLANKS);
	if (*at == '@')
		plan->tags = lappend(plan->tags, take_word(&at, BLANKS "#"));
	else if (*at == '%')
	{
		at++;
		if (strcmp(take_word(&at, BLANKS "="), "project") != 0)
			return;
		at += strspn(at, BLANKS "=");
		plan->project = take_word(&at, BLANKS "#");
	}
	else if (*at != '#' && *at != '\0')
		read_change(plan, at, line);
}

/* NULL if there is none */
static SourceFile *
find_script(const Plan *plan, const Change *change, const char *kind)
{
	SourceFile *file = NULL;

	if (change->rework == NULL)
		return folder_find(plan->folder, psprintf("%s/%s.sql", kind, change->name));
	for (int i = change->tags_before; file == NULL && i < change->rework->tags_before;
		 i++)
		file = folder_find(plan->folder, psprintf("%s/%s%s.sql", kind, change->name,
												  (char *) list_nth(plan->tags, i)));
	return file;
}

static void
define(const Plan *plan, const Change *change, int position)
{
	const char *serial =
		change->turn == 1 ? change->name : psprintf("%s@%d", change->name, change->turn);
	SourceFile *deploy = find_script(plan, change, "deploy");
	SourceFile *verify = find_script(plan, change, "verify");
	Definition *definition;

	if (deploy == NULL)
		file_refuse(
			plan->file, change->line,
			"Restore it. The folder to name is the one that has both the plan and \"deploy\".",
			"change \"%s\" has no deploy script", change->name);
	definition = folder_add(plan->folder, serial, psprintf("%010d", position), serial);
	definition->up = folder_script(plan->folder, deploy);
	definition->down = folder_script(plan->folder, find_script(plan, change, "revert"));
	definition->depends_on = change->requires;
	if (verify != NULL)
		verify->used = true;
}

void
sqitch_read(Folder *folder, SourceFile *file)
{
	HASHCTL options = {.keysize = MAX_PATH_LENGTH + 1,
					   .entrysize = sizeof(Latest),
					   .hcxt = CurrentMemoryContext};
	Plan plan = {folder, file};
	int line = 1;
	ListCell *cell;

	if (!sqitch_claims(folder, file, NULL))
		return;
	plan.latest = hash_create("migrator changes", 64, &options,
							  HASH_ELEM | HASH_STRINGS | HASH_CONTEXT);
	for (const char *at = folder_text(folder, file); *at != '\0';
		 at = script_next_line(at))
	{
		CHECK_FOR_INTERRUPTS();
		read_line(&plan, pnstrdup(at, strcspn(at, "\r\n")), line++);
	}
	foreach(cell, plan.changes)
		define(&plan, lfirst(cell), foreach_current_index(cell));
	hash_destroy(plan.latest);
}
