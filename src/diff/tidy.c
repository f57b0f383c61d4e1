/*
 * tidy.c
 *	  From the SQL that the server writes to what a person would.
 *
 * The server's own pretty form does not always read back as what it was.  So a snapshot
 * has the exact one, and a pair of parentheses goes only if the parser sees no change.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_proc.h"
#include "nodes/nodes.h"
#include "utils/catcache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "diff/lexemes.h"
#include "diff/tidy.h"
#include "schema/kinds.h"
#include "syntax/parse.h"

/* Each pair costs a parse of the whole statement, so a very long one keeps some. */
#define MOST_PARSED_BYTES (4 * 1024 * 1024)

static const char **
no_replacements(const Lexemes *tokens)
{
	return palloc0(tokens->count * sizeof(char *));
}

/* For each opening parenthesis the place of its closing one, and otherwise 0 */
static int *
find_closings(const Lexemes *tokens)
{
	int *closings = palloc0(tokens->count * sizeof(int));
	List *open = NIL;

	for (int i = 0; i < tokens->count; i++)
	{
		if (lexemes_is(tokens, i, "("))
			open = lappend_int(open, i);
		else if (lexemes_is(tokens, i, ")") && open != NIL)
		{
			closings[llast_int(open)] = i;
			open = list_delete_last(open);
		}
	}
	return closings;
}

/* The place of a word between two parentheses and within no others, or 0 */
static int
find_outermost(const Lexemes *tokens, const int *closings, int open, const char *word)
{
	for (int i = open + 1; i < closings[open]; i = Max(i, closings[i]) + 1)
	{
		if (lexemes_is(tokens, i, word))
			return i;
	}
	return 0;
}

/* For "(x >= y)" and the like, the place of the operator; otherwise 0 */
static int
find_comparison(const Lexemes *tokens, const int *closings, int open, const char *sign)
{
	int at = open < tokens->count && closings[open] > 0
				 ? find_outermost(tokens, closings, open, sign)
				 : 0;

	return at > open + 1 && at + 2 < closings[open] && lexemes_is(tokens, at + 1, "=")
			   ? at
			   : 0;
}

/*
 * The server writes BETWEEN as two comparisons.  At the start of a longer AND, those
 * would be read back as a part of that, and then dump differently.  Returns NULL if there
 * is no such case left.
 */
static const char *
restore_between(const char *sql)
{
	Lexemes tokens = lexemes_split(sql);
	const int *closings = find_closings(&tokens);

	for (int i = 1; i < tokens.count; i++)
	{
		int low = closings[i] > 0 && lexemes_is(&tokens, i - 1, "(") &&
						  lexemes_is(&tokens, closings[i] + 1, "AND")
					  ? find_comparison(&tokens, closings, i + 1, ">")
					  : 0;
		int second = low > 0 ? closings[i + 1] + 2 : 0;
		int high = low > 0 && lexemes_is(&tokens, second - 1, "AND")
					   ? find_comparison(&tokens, closings, second, "<")
					   : 0;

		if (high > 0 && closings[second] + 1 == closings[i] &&
			strcmp(lexemes_text(&tokens, i + 2, low - 1),
				   lexemes_text(&tokens, second + 1, high - 1)) == 0)
			return psprintf("%.*s%s BETWEEN %s AND %s%s",
							(int) (tokens.items[i + 1].start - sql), sql,
							lexemes_text(&tokens, i + 2, low - 1),
							lexemes_text(&tokens, low + 2, second - 3),
							lexemes_text(&tokens, high + 2, closings[second] - 1),
							tokens.items[closings[i]].start);
	}
	return NULL;
}

/*
 * Those after a name are a part of the syntax, and a reader wants those of AND within OR.
 */
static bool
may_be_needless(const Lexemes *tokens, const int *closings, int open)
{
	const Span *before = &tokens->items[open - 1];

	if (find_outermost(tokens, closings, open, "AND") > 0 &&
		(lexemes_is(tokens, open - 1, "OR") ||
		 lexemes_is(tokens, closings[open] + 1, "OR")))
		return false;
	return strchr("([,=<>+-*/|~", *before->start) != NULL ||
		   kinds_list_has("AND OR NOT WHERE ON WHEN THEN ELSE SELECT FROM JOIN DEFAULT "
						  "HAVING BY RETURN CASE BETWEEN",
						  pnstrdup(before->start, before->length));
}

static const char *
remove_parentheses(const char *sql)
{
	Lexemes tokens = lexemes_split(sql);
	const int *closings = find_closings(&tokens);
	const char **replacements = no_replacements(&tokens);
	MemoryContext memory = NULL;
	MemoryContext caller = CurrentMemoryContext;
	size_t tries = MOST_PARSED_BYTES / (strlen(sql) + 1);
	const List *tree = NIL;

	for (int i = 1; i < tokens.count && tries > 0; i++)
	{
		if (closings[i] == 0 || !may_be_needless(&tokens, closings, i))
			continue;
		if (tree == NIL && (tree = parse_all(sql, NULL)) == NIL)
			break;
		if (memory == NULL)
			memory =
				AllocSetContextCreate(caller, "migrator tidy", ALLOCSET_DEFAULT_SIZES);
		tries--;
		MemoryContextSwitchTo(memory);
		replacements[i] = replacements[closings[i]] = "";
		if (!equal(tree, parse_all(lexemes_replace(&tokens, replacements), NULL)))
			replacements[i] = replacements[closings[i]] = NULL;
		MemoryContextSwitchTo(caller);
		MemoryContextReset(memory);
	}
	return lexemes_replace(&tokens, replacements);
}

static bool
has_routine(const char *name)
{
	CatCList *list = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
	bool found = false;

	for (int i = 0; i < list->n_members; i++)
		found |= ((Form_pg_proc) GETSTRUCT(&list->members[i]->tuple))->pronamespace ==
				 PG_CATALOG_NAMESPACE;
	ReleaseSysCacheList(list);
	return found;
}

static bool
has_type(const char *name)
{
	return SearchSysCacheExists2(TYPENAMENSP, CStringGetDatum(name),
								 ObjectIdGetDatum(PG_CATALOG_NAMESPACE));
}

/* A token as the catalog has it; NULL if it is no name */
static const char *
bare_name(const Lexemes *tokens, int at)
{
	char *name = at < tokens->count ? lexemes_text(tokens, at, at) : "";

	if (*name == '"' && strlen(name) > 2)
		name = pnstrdup(name + 1, strlen(name) - 2);
	else if (!isalpha((unsigned char) *name) && *name != '_')
		return NULL;
	return strlen(name) < NAMEDATALEN ? name : NULL;
}

/*
 * Whether the name here is surely that of a relation, of which the server's start with
 * pg_
 */
static bool
names_relation(const Lexemes *tokens, int at)
{
	return at > 0 &&
		   (kinds_list_has("TABLE VIEW SEQUENCE INDEX COLUMN REFERENCES",
						   lexemes_text(tokens, at - 1, at - 1)) ||
			(lexemes_is(tokens, at - 1, "ON") && strstr(tokens->text, "JOIN") == NULL));
}

/*
 * Whether a name with no schema could mean something else: a thing of the server's, or a
 * query of the statement's own.  Kinds with few objects always keep their schema.
 */
static bool
could_mislead(const Lexemes *tokens, int at)
{
	const char *name = bare_name(tokens, at + 2);
	const char *written;

	if (name == NULL || strncmp(name, "pg_", 3) == 0 ||
		(!names_relation(tokens, at) && (has_type(name) || has_routine(name))) ||
		kinds_list_has(
			"if double operator serial bigserial smallserial serial2 serial4 serial8",
			name) ||
		(strlen(name) > 4 && strcmp(name + strlen(name) - 4, "_ops") == 0))
		return true;
	written = lexemes_text(tokens, at + 2, at + 2);
	for (int i = 0; i < tokens->count; i++)
	{
		if (lexemes_is(tokens, i + 1, written) &&
			(lexemes_is(tokens, i, "WITH") || lexemes_is(tokens, i, "RECURSIVE") ||
			 (lexemes_is(tokens, i, ",") && lexemes_is(tokens, i - 1, ")") &&
			  (lexemes_is(tokens, i + 2, "AS") || lexemes_is(tokens, i + 2, "(")))))
			return true;
	}
	return lexemes_is(tokens, at - 1, "COLLATE");
}

static bool
may_omit_public(const Lexemes *tokens)
{
	for (int i = 0; i < tokens->count; i++)
	{
		if ((lexemes_is(tokens, i, "public") &&
			 (!lexemes_is(tokens, i + 1, ".") || lexemes_is(tokens, i - 1, "."))) ||
			lexemes_is(tokens, i, "SEARCH") || lexemes_is(tokens, i, "COLLATION") ||
			lexemes_is(tokens, i, "collation") || lexemes_is(tokens, i, "CONVERSION"))
			return false;
	}
	return true;
}

static const char *
remove_qualifiers(const char *sql, bool only_public)
{
	Lexemes tokens = lexemes_split(sql);
	const char **replacements = no_replacements(&tokens);
	bool omits_public = only_public && may_omit_public(&tokens);

	for (int i = 0; i < tokens.count; i++)
	{
		const char *name;

		if (!lexemes_is(&tokens, i + 1, ".") || lexemes_is(&tokens, i - 1, "."))
			continue;
		name = bare_name(&tokens, i + 2);
		if (lexemes_is(&tokens, i, "public")
				? omits_public && !could_mislead(&tokens, i)
				: lexemes_is(&tokens, i, "pg_catalog") && name != NULL &&
					  has_type(name) && !lexemes_is(&tokens, i + 3, "("))
			replacements[i] = replacements[i + 1] = "";
	}
	return lexemes_replace(&tokens, replacements);
}

/* Where "public" is the only schema there is, it goes without saying. */
const char *
tidy_statement(const char *sql, bool only_public)
{
	for (const char *next;
		 strstr(sql, ">=") != NULL && (next = restore_between(sql)) != NULL;)
		sql = next;
	if (strchr(sql, '(') != NULL)
		sql = remove_parentheses(sql);
	return remove_qualifiers(sql, only_public);
}

/*
 * The server writes a list of varchar values with other casts once it has read it back. A
 * bare NULL in a later arm of a UNION gets the name of its type, which nothing can use.
 */
static const char *
remove_restored_casts(const char *sql)
{
	Lexemes tokens = lexemes_split(sql);
	const char **replacements = no_replacements(&tokens);
	Lexemes of_item = lexemes_split("varying)::text");
	Lexemes of_array = lexemes_split("varying])::text[]");
	int depth = 0;
	int arm_depth = -1; /* while in the select list of such an arm */

	for (int i = 0; i < tokens.count; i++)
	{
		depth += lexemes_is(&tokens, i, "(") - lexemes_is(&tokens, i, ")");
		if (lexemes_is(&tokens, i, "UNION") || lexemes_is(&tokens, i, "INTERSECT") ||
			lexemes_is(&tokens, i, "EXCEPT"))
			arm_depth = depth;
		else if (depth < arm_depth ||
				 (depth == arm_depth && lexemes_is(&tokens, i, "FROM")))
			arm_depth = -1;
		else if (depth == arm_depth && lexemes_is(&tokens, i, "AS") &&
				 i + 1 < tokens.count)
			replacements[i] = replacements[i + 1] = "";
		if (lexemes_match(&tokens, i, &of_item) &&
			(lexemes_is(&tokens, i + 4, ",") || lexemes_is(&tokens, i + 4, "]")))
			replacements[i + 2] = replacements[i + 3] = "";
		for (int j = 3; j < of_array.count && lexemes_match(&tokens, i, &of_array); j++)
			replacements[i + j] = "";
	}
	return lexemes_replace(&tokens, replacements);
}

/* Whether two fragments are the same but for parentheses, spaces and those casts */
bool
tidy_look_alike(const char *a, const char *b)
{
	if (strchr(a, '(') == NULL || strchr(b, '(') == NULL)
		return false;
	a = remove_restored_casts(a);
	b = remove_restored_casts(b);
	for (;; a++, b++)
	{
		a += strspn(a, "() \n");
		b += strspn(b, "() \n");
		if (*a != *b || *a == '\0')
			return *a == *b;
	}
}

/* Whether one statement is what the other becomes in a dump and restore */
bool
tidy_mean_the_same(const char *a, const char *b)
{
	const List *tree = parse_all(remove_restored_casts(a), NULL);

	return tree != NIL && equal(tree, parse_all(remove_restored_casts(b), NULL));
}
