/*
 * kinds.c
 *	  The table of object kinds, which the files in kinds/ spell out.
 *
 * Each file is plain SQL: queries, each with the kinds that it reads described in
 * the "-- key: value" lines above it.  They are read once for a connection.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "utils/memutils.h"

#include "schema/kinds.h"

#define DIRECTIVE "-- "
#define CONTINUATION "--     "

static const struct
{
	const char *key;
	size_t offset;
} members[] = {
	{"listed as", offsetof(Kind, listed_as)},
	{"since", offsetof(Kind, since)},
	{"identity", offsetof(Kind, identity)},
	{"has expressions", offsetof(Kind, has_expressions)},
	{"object", offsetof(Kind, object)},
	{"setting", offsetof(Kind, setting)},
	{"stub", offsetof(Kind, stub)},
	{"create", offsetof(Kind, create)},
	{"after create", offsetof(Kind, after_create)},
	{"inline", offsetof(Kind, inline_part)},
	{"inline copy", offsetof(Kind, inline_copy)},
	{"copy", offsetof(Kind, copy)},
	{"rename", offsetof(Kind, rename)},
	{"drop", offsetof(Kind, drop)},
	{"refusal", offsetof(Kind, refusal)},
	{"acl", offsetof(Kind, acl)},
	{"grant on", offsetof(Kind, grant_on)},
	{"before grant", offsetof(Kind, before_grant)},
	{"default comment", offsetof(Kind, default_comment)},
	{"implicit", offsetof(Kind, implicit)},
	{"essential", offsetof(Kind, essential)},
	{"holds data", offsetof(Kind, holds_data)},
	{"survives", offsetof(Kind, survives)},
	{"carried", offsetof(Kind, carried)},
	{"passes copies", offsetof(Kind, passes_copies)},
	{"companions", offsetof(Kind, companions)},
	{"rebind", offsetof(Kind, rebind)},
	{"disturbs", offsetof(Kind, disturbs)},
	{"resets", offsetof(Kind, resets)},
	{"copied", offsetof(Kind, copied)},
	{"passed on", offsetof(Kind, passed_on)},
	{"own names", offsetof(Kind, own_names)},
	{"mentions", offsetof(Kind, mentions)},
};

static const char *const growth_names[] = {[GROWTH_RISING] = "(rising)",
										   [GROWTH_EXTENDED] = "(extended)",
										   [GROWTH_APPENDED] = "(appended)",
										   [GROWTH_INSERTED] = "(inserted)"};

static List *families;
static List *kinds;

static bool
starts_with(const char *text, const char *start)
{
	return text != NULL && strncmp(text, start, strlen(start)) == 0;
}

static const Kind *
find(const char *name)
{
	ListCell *cell;

	foreach(cell, kinds)
	{
		if (strcmp(((Kind *) lfirst(cell))->name, name) == 0)
			return lfirst(cell);
	}
	return NULL;
}

/* "words" are the attributes, and perhaps a growth. */
static AlterRule *
read_rule(char *words, const char *template)
{
	AlterRule *rule = palloc0(sizeof(AlterRule));
	char *rest = NULL;

	rule->template = template;
	for (char *word = strtok_r(words, " ", &rest); word != NULL;
		 word = strtok_r(NULL, " ", &rest))
	{
		for (Growth growth = GROWTH_RISING; growth < lengthof(growth_names); growth++)
		{
			if (strcmp(word, growth_names[growth]) == 0)
				rule->growth = growth;
		}
		if (*word != '(')
			rule->attributes = lappend(rule->attributes, word);
	}
	return rule;
}

static void
take_after(Kind *kind, const Kind *model)
{
	Kind own = *kind;
	ListCell *cell;

	if (model == NULL)
		elog(ERROR, "kind \"%s\" is like one that does not come before it", kind->name);
	*kind = *model;
	kind->name = own.name;
	kind->rank = own.rank;
	kind->rules = NIL;
	foreach(cell, model->rules)
		kind->rules = lappend(kind->rules, memcpy(palloc(sizeof(AlterRule)), lfirst(cell),
												  sizeof(AlterRule)));
}

static void
describe(Family *family, Kind *kind, char *key, const char *value)
{

	for (size_t i = 0; i < lengthof(members); i++)
	{
		if (strcmp(key, members[i].key) == 0)
		{
			*(const char **) ((char *) kind + members[i].offset) = value;
			return;
		}
	}
	if (strcmp(key, "catalog") == 0)
		family->catalog = value;
	else if (strcmp(key, "built in") == 0)
		family->has_built_in = true;
	else if (strcmp(key, "like") == 0)
		take_after(kind, find(value));
	else if (starts_with(key, "alter "))
		kind->rules = lappend(kind->rules, read_rule(key + strlen("alter "), value));
	else if (starts_with(key, "first alter "))
		kind->rules = lcons(read_rule(key + strlen("first alter "), value), kind->rules);
	else
		elog(ERROR, "kind \"%s\" has the unknown key \"%s\"", kind->name, key);
}

/* Returns the last line that it has used. */
static const char *const *
read_directive(Family *family, const char *const *line)
{
	StringInfoData text;
	char *value;

	initStringInfo(&text);
	appendStringInfoString(&text, *line + strlen(DIRECTIVE));
	while (starts_with(line[1], CONTINUATION))
	{
		const char *more = *++line + strlen(CONTINUATION);

		appendStringInfo(&text, "%s%s", *more == '[' ? "" : " ", more);
	}
	value = strchr(text.data, ':');
	if (value == NULL)
		elog(ERROR, "invalid line among the kinds: %s", text.data);
	*value++ = '\0';
	value = pstrdup(value + strspn(value, " "));

	if (strcmp(text.data, "kind") == 0)
	{
		Kind *kind = palloc(sizeof(Kind));

		*kind = (Kind){.name = value, .rank = list_length(kinds)};
		kinds = lappend(kinds, kind);
		family->kinds = lappend(family->kinds, kind);
	}
	else if (family->kinds != NIL)
		describe(family, llast(family->kinds), pstrdup(text.data), value);
	else
		elog(ERROR, "the line \"%s\" belongs to no kind", text.data);
	pfree(text.data);
	return line;
}

static bool
mentions(const char *template, const char *attribute)
{
	for (const char *at = template; at != NULL && (at = strchr(at, '{')) != NULL;)
	{
		at += 1 + strspn(at + 1, "?!");
		if (starts_with(at, attribute) && strchr(":}", at[strlen(attribute)]) != NULL)
			return true;
	}
	return false;
}

static void
finish(Kind *kind)
{
	ListCell *cell;
	ListCell *name;

	if (kind->drop == NULL && kind->implicit == NULL)
		kind->drop = "DROP {object}";
	if (kind->grant_on == NULL)
		kind->grant_on = "{object}";
	if (kind->rename != NULL && *kind->rename == '\0')
		kind->rename = NULL;
	foreach(cell, kind->rules)
	{
		AlterRule *rule = lfirst(cell);

		foreach(name, rule->attributes)
			rule->is_in_create |= mentions(kind->create, lfirst(name)) ||
								  mentions(kind->inline_part, lfirst(name));
	}
}

static List *
read_families(void)
{
	List *result = NIL;
	Family *family = palloc0(sizeof(Family));
	StringInfoData query;
	ListCell *cell;

	kinds = NIL;
	initStringInfo(&query);
	for (const char *const *line = kinds_text; *line != NULL; line++)
	{
		if (starts_with(*line, DIRECTIVE))
			line = read_directive(family, line);
		else
			appendStringInfo(&query, "\n%s", *line);
		if (query.len == 0 || query.data[query.len - 1] != ';')
			continue;
		family->query = pnstrdup(query.data, query.len - 1);
		result = lappend(result, family);
		family = palloc0(sizeof(Family));
		resetStringInfo(&query);
	}
	foreach(cell, kinds)
		finish(lfirst(cell));
	return result;
}

/* Of Family *, in the order of the files */
List *
kinds_families(void)
{
	if (families == NIL)
	{
		MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

		families = read_families();
		MemoryContextSwitchTo(caller);
	}
	return families;
}

/* NULL if there is none */
const Kind *
kinds_find(const char *name)
{
	(void) kinds_families();
	return find(name);
}

/* "names" has spaces between them, and may be NULL. */
bool
kinds_list_has(const char *names, const char *name)
{
	while (names != NULL && *names != '\0')
	{
		size_t length = strcspn(names, " ");

		if (strncmp(names, name, length) == 0 && name[length] == '\0')
			return true;
		names += length + (names[length] == ' ');
	}
	return false;
}
