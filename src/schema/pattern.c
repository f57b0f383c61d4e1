/*
 * pattern.c
 *	  Patterns that name facts, in the manner of pg_dump's.
 *
 * Outside double quotes, "*" and "?" are wild, a dot separates names, letters are folded
 * to lower case, and the rest is a regular expression.  A kind may come first.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "lib/stringinfo.h"
#include "regex/regex.h"
#include "utils/builtins.h"

#include "schema/pattern.h"

#define SEPARATORS " ,\t\r\n"
#define MOST_NAMES 3

typedef struct Pattern
{
	const char *kind; /* NULL for any */
	List *names; /* of text *: a regular expression for each, the object's own first */
} Pattern;

static _Noreturn void
refuse(const char *text, const char *detail)
{
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("invalid pattern to exclude: %s", text),
			errdetail_internal("%s", detail),
			errhint("Write it as in \"table public.events_p*\" or \"schema auth\"."));
}

/* Whether the text starts with these words, and not just with their letters */
static bool
starts_with_words(const char *text, const char *words)
{
	return pg_strncasecmp(text, words, strlen(words)) == 0 &&
		   strchr(SEPARATORS, text[strlen(words)]) != NULL;
}

/* The longest name of a kind that the text starts with, or NULL */
static const char *
find_kind(const char *text)
{
	const char *found = NULL;
	ListCell *family;
	ListCell *cell;

	foreach(family, kinds_families())
	{
		foreach(cell, ((const Family *) lfirst(family))->kinds)
		{
			const char *names[] = {((const Kind *) lfirst(cell))->name,
								   kinds_label(lfirst(cell))};

			for (int i = 0; i < lengthof(names); i++)
			{
				if (starts_with_words(text, names[i]) &&
					(found == NULL || strlen(names[i]) > strlen(found)))
					found = names[i];
			}
		}
	}
	return found;
}

static bool
name_matches(text *expression, const char *name)
{
	return RE_compile_and_execute(expression, unconstify(char *, name),
								  (int) strlen(name), REG_ADVANCED, C_COLLATION_OID, 0,
								  NULL);
}

/* Reads up to a dot or a separator.  "whole" is for errors to show. */
static text *
read_name(const char **at, const char *whole)
{
	StringInfoData regex;
	bool quoted = false;
	text *expression;

	initStringInfo(&regex);
	for (; **at != '\0' && (quoted || strchr(SEPARATORS ".", **at) == NULL); (*at)++)
	{
		char c = **at;

		if (c == '"' && quoted && (*at)[1] == '"')
			appendStringInfoChar(&regex, *(*at)++);
		else if (c == '"')
			quoted = !quoted;
		else if (c == '$' || (quoted && strchr("|*+?()[]{}.^\\", c) != NULL))
			appendStringInfo(&regex, "\\%c", c);
		else if (c == '*' || c == '?')
			appendStringInfoString(&regex, c == '*' ? ".*" : ".");
		else
			appendStringInfoChar(&regex, quoted ? c : (char) pg_ascii_tolower(c));
	}
	if (quoted || regex.len == 0)
		refuse(whole, quoted ? "A double quote is not closed." : "A name is missing.");

	/* A wrong expression is an error even if there is no object to try it on. */
	expression = cstring_to_text(psprintf("^(%s)$", regex.data));
	(void) name_matches(expression, "");
	return expression;
}

static Pattern *
read_pattern(const char **at, const char *whole)
{
	Pattern *pattern = palloc0(sizeof(Pattern));

	pattern->kind = find_kind(*at);
	if (pattern->kind != NULL)
	{
		*at += strlen(pattern->kind);
		*at += strspn(*at, SEPARATORS);
	}
	pattern->names = list_make1(read_name(at, whole));
	while (**at == '.')
	{
		(*at)++;
		pattern->names = lcons(read_name(at, whole), pattern->names);
	}
	if (list_length(pattern->names) > MOST_NAMES)
		refuse(whole, "It has too many dotted names.");
	return pattern;
}

/* Adds those of a text, which may have several. */
void
pattern_read(Patterns *patterns, const char *text)
{
	for (const char *at = text; *(at += strspn(at, SEPARATORS)) != '\0';)
	{
		if (starts_with_words(at, "privileges"))
			patterns->has_privileges = true;
		else if (starts_with_words(at, "owners"))
			patterns->has_owners = true;
		else
		{
			patterns->patterns = lappend(patterns->patterns, read_pattern(&at, text));
			continue;
		}
		at += strcspn(at, SEPARATORS);
	}
}

/* A name as the catalog has it, from the form in which a fact has it */
char *
pattern_unquote(const char *name)
{
	char *plain = pstrdup(name);
	char *to = plain;

	for (const char *at = name; *at != '\0'; at++)
	{
		if (*at != '"' || (at > name && at[1] == '"' && at++))
			*to++ = *at;
	}
	*to = '\0';
	return plain;
}

static bool
attribute_matches(const Pattern *pattern, int number, const Fact *fact, const char *name)
{
	const char *value = fact_text(fact, name);

	/* An extension is the one object whose name is no attribute. */
	if (value == NULL && strcmp(name, "name") == 0 &&
		strcmp(fact->kind->name, "extension") == 0)
		value = fact->identity;
	return value != NULL &&
		   name_matches(list_nth(pattern->names, number), pattern_unquote(value));
}

/*
 * As for pg_dump, "table" covers views and sequences.  With no kind, a pattern names only
 * what has a name of its own, and so no column.
 */
static bool
kind_matches(const Pattern *pattern, const Fact *fact)
{
	const char *name = fact->kind->name;

	if (pattern->kind == NULL)
		return fact_parent(fact) == NULL || strcmp(name, "index") == 0;
	return strcmp(pattern->kind, name) == 0 ||
		   strcmp(pattern->kind, kinds_label(fact->kind)) == 0 ||
		   (strcmp(pattern->kind, "table") == 0 &&
			(strcmp(name, "view") == 0 || strcmp(name, "materialized view") == 0 ||
			 strcmp(name, "sequence") == 0));
}

/* A part is named after its schema, its table, or both. */
static bool
qualifiers_match(const Pattern *pattern, const Fact *fact)
{
	const Fact *root = fact_root(fact);
	int count = list_length(pattern->names);

	if (count == 1 || (count == 2 && attribute_matches(pattern, 1, root, "schema")))
		return true;
	return root != fact && pattern->kind != NULL &&
		   attribute_matches(pattern, 1, root, "name") &&
		   (count == 2 || attribute_matches(pattern, 2, root, "schema"));
}

bool
pattern_matches(const Patterns *patterns, const Fact *fact)
{
	ListCell *cell;

	foreach(cell, patterns->patterns)
	{
		const Pattern *pattern = lfirst(cell);

		if (kind_matches(pattern, fact) && attribute_matches(pattern, 0, fact, "name") &&
			qualifiers_match(pattern, fact))
			return true;
	}
	return false;
}
