/*
 * body.c
 *	  The most that the body of a function in SQL or PL/pgSQL can do.
 *
 * This goes by tokens alone, and errs only on the side of caution.  It need not
 * understand a statement to know that one with no word for writing writes nothing, and
 * that it reads no table that it does not name.  Lint's reader of DO blocks will not do
 * here, since it passes over what it cannot parse.
 */
#include "postgres.h"

#include "nodes/value.h"
#include "parser/scansup.h"

#include "online/body.h"
#include "syntax/script.h"
#include "syntax/tokens.h"

/* Each word in these has a space on both sides. */
#define WRITING_WORDS \
	" alter call cluster commit copy create delete discard do drop execute fetch grant import insert merge move reassign refresh reindex reset revoke rollback set truncate uescape update "
#define BEFORE_TABLES " from join table "
#define BEFORE_STATEMENTS " begin else loop then "
#define BEFORE_TARGETS " diagnostics for foreach into "

/* The tokens up to a semicolon */
typedef struct Stretch
{
	TokenList tokens;
	bool may_name_tables; /* from here on */
	bool may_name_targets;
} Stretch;

static bool
is(const Stretch *stretch, int position, const char *words)
{
	return tokens_among(&stretch->tokens, position, words);
}

/* NULL unless the token is a word or a quoted name */
static char *
name_at(const Stretch *stretch, int position)
{
	Span token = tokens_get(&stretch->tokens, position);
	char *name;
	int length = 0;

	if (token.length == 0)
		return NULL;
	if (isalpha((unsigned char) *token.start) || *token.start == '_' ||
		IS_HIGHBIT_SET(*token.start))
		return downcase_truncate_identifier(token.start, token.length, false);
	if (*token.start != '"')
		return NULL;
	name = palloc0(token.length);
	for (int i = 1; i < token.length - 1; i += token.start[i] == '"' ? 2 : 1)
		name[length++] = token.start[i];
	truncate_identifier(name, length, false);
	return name;
}

static bool
is_row(const char *name)
{
	return name != NULL && (strcmp(name, "new") == 0 || strcmp(name, "old") == 0);
}

/* A trigger can return either row, or one that it has put together. */
static void
note_assignment(Body *body, const Stretch *stretch, int at)
{
	const char *next = name_at(stretch, at + 1);
	bool has_field = is(stretch, at + 1, " . ");
	bool is_target = stretch->may_name_targets ||
					 ((at == 0 || is(stretch, at - 1, BEFORE_STATEMENTS)) &&
					  is(stretch, at + (has_field ? 3 : 1), " := = [ . "));

	if (is(stretch, at, " return "))
	{
		if (at + 2 != stretch->tokens.length ||
			!(is_row(next) || is(stretch, at + 1, " null ")))
			body->assigned = lappend(body->assigned, "*");
	}
	else if (is_row(name_at(stretch, at)) && (is_target || is(stretch, at - 1, " . ")))
	{
		char *column = has_field ? name_at(stretch, at + 2) : NULL;

		body->assigned = lappend(body->assigned, column != NULL ? column : "*");
	}
}

static void
note_name(Body *body, const Stretch *stretch, int at)
{
	List *name = list_make1(makeString(name_at(stretch, at)));
	Span token = tokens_get(&stretch->tokens, at);
	bool is_field = is(stretch, at - 1, " . ");

	/* We do not read Unicode escapes. */
	if ((!is_field && is(stretch, at, WRITING_WORDS)) ||
		pg_strncasecmp(token.start, "u&\"", 3) == 0)
		body->may_write = true;
	note_assignment(body, stretch, at);

	/* "t.f" may mean f(t). */
	if (is_field && !is(stretch, at + 1, " ( "))
		body->fields = list_append_unique(body->fields, linitial(name));
	if (is_field && name_at(stretch, at - 2) != NULL)
		name = lcons(makeString(name_at(stretch, at - 2)), name);
	body->types = list_append_unique(body->types, name);
	if (is(stretch, at + 1, " ( "))
		body->functions = list_append_unique(body->functions, name);
	if (stretch->may_name_tables && !is(stretch, at + 1, " . "))
		body->relations = list_append_unique(body->relations, name);
}

static void
read_stretch(Body *body, TokenList tokens)
{
	Stretch stretch = {tokens};

	for (int at = 0; at < tokens.length; at++)
	{
		Span token = tokens_get(&stretch.tokens, at);

		if (name_at(&stretch, at) != NULL)
			note_name(body, &stretch, at);
		else if (strchr("+-*/<>=~!@#%^&|`?", *token.start) != NULL)
			body->operators = list_append_unique(
				body->operators,
				list_make1(makeString(pnstrdup(token.start, token.length))));

		stretch.may_name_tables |=
			is(&stretch, at, BEFORE_TABLES) && !is(&stretch, at - 1, " distinct ");
		if (is(&stretch, at, BEFORE_TARGETS " from in loop "))
			stretch.may_name_targets = is(&stretch, at, BEFORE_TARGETS);
	}
}

Body
body_read(const char *text)
{
	ScriptReader *reader = script_open(text, true);
	Body body = {0};
	Statement stretch;

	while (script_next(reader, &stretch))
		read_stretch(&body, tokens_of(&stretch));
	script_close(reader);
	return body;
}
