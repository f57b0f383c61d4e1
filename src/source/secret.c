/*
 * secret.c
 *	  Placeholders whose values are never stored.
 *
 * Stored SQL names a secret as ${migrator:secret:NAME}.  The value is in this backend's
 * memory only, and goes into one statement at a time, just before that is parsed.
 */
#include "postgres.h"

#include "access/xact.h"
#include "parser/parser.h"
#include "tcop/pquery.h"
#include "utils/memutils.h"

#include "source/placeholders.h"
#include "source/secret.h"
#include "syntax/parse.h"
#include "syntax/script.h"

typedef struct Secret
{
	struct Secret *next;
	const char *name;
	const char *value;
	bool is_used; /* it has gone into a statement */
	MemoryContextCallback at_end;
} Secret;

/* Newest first.  Each has a memory context to itself, and leaves with that. */
static Secret *secrets;

static void
unlink_secret(void *arg)
{
	Secret **link = &secrets;

	while (*link != arg)
		link = &(*link)->next;
	*link = (*link)->next;
}

static Secret *
find(const char *name, size_t length)
{
	Secret *secret = secrets;

	while (secret != NULL &&
		   (strlen(secret->name) != length || strncmp(secret->name, name, length) != 0))
		secret = secret->next;
	return secret;
}

static void
add(MemoryContext parent, const char *name, const char *value)
{
	MemoryContext memory =
		AllocSetContextCreate(parent, "migrator secret", ALLOCSET_SMALL_SIZES);
	Secret *secret = MemoryContextAlloc(memory, sizeof(Secret));

	*secret =
		(Secret){secrets, MemoryContextStrdup(memory, name),
				 MemoryContextStrdup(memory, value), .at_end = {unlink_secret, secret}};
	MemoryContextRegisterResetCallback(memory, &secret->at_end);
	secrets = secret;
}

/* For the rest of the connection; NULL forgets it. */
void
secret_set(const char *name, const char *value)
{
	Secret *old;

	/* The arguments may have been swapped, so the message shows neither. */
	if (!placeholders_is_name(name))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("invalid name for a secret"),
				errhint("Use letters, digits and \"_.:-\"."));
	while ((old = find(name, strlen(name))) != NULL)
		MemoryContextDelete(GetMemoryChunkContext(old));
	if (value != NULL)
		add(TopMemoryContext, name, value);
}

/*
 * For the transaction block, or else the statement, so that a pooler cannot pass them on
 */
void
secret_lend(List *placeholders)
{
	ListCell *cell;

	foreach(cell, placeholders)
	{
		const Placeholder *given = lfirst(cell);

		add(ActivePortal == NULL || IsTransactionBlock() ? TopTransactionContext
														 : ActivePortal->portalContext,
			given->name, given->value);
	}
}

void
secret_forget_all(void)
{
	while (secrets != NULL)
		MemoryContextDelete(GetMemoryChunkContext(secrets));
}

bool
secret_any(void)
{
	return secrets != NULL;
}

/* A Placeholder for each secret, which turns ${NAME} into its stored form */
List *
secret_placeholders(void)
{
	List *result = NIL;

	for (const Secret *secret = secrets; secret != NULL; secret = secret->next)
	{
		Placeholder *entry = palloc(sizeof(Placeholder));

		*entry = (Placeholder){pstrdup(secret->name),
							   psprintf(SECRET_PREFIX "%s}", secret->name)};
		result = lappend(result, entry);
	}
	return result;
}

static Secret *
find_mentioned(Span mention)
{
	const char *name = mention.start + strlen(SECRET_PREFIX);
	int length = (int) (mention.start + mention.length - 1 - name);
	Secret *secret = find(name, length);

	if (secret == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_PARAMETER),
				errmsg("secret \"%.*s\" has no value", length, name),
				errhint("Give it one with migrator.set_secret()."), errtopic("secret"));
	return secret;
}

/*
 * A value as it goes into a token.  In a string constant it is escaped.  In a body or a
 * name there is no telling how it would be read, so it must need no escaping.
 */
static char *
spell(const Secret *secret, Span token)
{
	bool is_extended = token.length > 1 && pg_strncasecmp(token.start, "e'", 2) == 0;
	bool is_constant = is_extended || *token.start == '\'';
	bool is_quoted = token.length > 1;
	StringInfoData text;

	initStringInfo(&text);
	for (const char *c = secret->value; *c != '\0'; c++)
	{
		if (is_constant &&
			SQL_STR_DOUBLE(*c, is_extended || !standard_conforming_strings))
			appendStringInfoChar(&text, *c);
		else if (!is_constant &&
				 (is_quoted ? strchr("'\"\\\r\n", *c) != NULL ||
								  (*c == '$' && strchr(c + 1, '$') != NULL)
							: !isalnum((unsigned char) *c) && *c != '_'))
			ereport(
				ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg(
					"the value of secret \"%s\" has a character that cannot stand in this place",
					secret->name),
				errhint(
					"Put the placeholder between single quotes and outside any body, where all text is allowed."));
		appendStringInfoChar(&text, *c);
	}
	return text.data;
}

/* The token that holds a byte, or NULL in a comment */
static const Span *
token_at(List *tokens, const char *at)
{
	ListCell *cell;

	foreach(cell, tokens)
	{
		const Span *token = lfirst(cell);

		if (at >= token->start && at < token->start + token->length)
			return token;
	}
	return NULL;
}

/*
 * Returns a statement with the values in it, to parse.  *sql becomes the same with stars
 * for them, so positions agree, and hooks that keep a statement's text keep no secret.
 */
char *
secret_fill(char **sql)
{
	const char *rest = *sql;
	Span mention = parse_find_secret(rest);
	StringInfoData filled;
	StringInfoData starred;
	Statement statement = {0};

	if (mention.start == NULL)
		return *sql;
	script_next(script_open(rest, true), &statement);
	initStringInfo(&filled);
	initStringInfo(&starred);
	for (; mention.start != NULL; mention = parse_find_secret(rest))
	{
		const Span *token = token_at(statement.tokens, mention.start);
		Secret *secret = find_mentioned(mention);
		const char *value = token != NULL ? spell(secret, *token) : "";

		secret->is_used = true;
		appendStringInfo(&filled, "%.*s%s", (int) (mention.start - rest), rest, value);
		appendBinaryStringInfo(&starred, rest, (int) (mention.start - rest));
		while (starred.len < filled.len)
			appendStringInfoChar(&starred, '*');
		rest = mention.start + mention.length;
	}
	*sql = psprintf("%s%s", starred.data, rest);
	appendStringInfoString(&filled, rest);
	return filled.data;
}

/* Refuses a migration, before it starts, whose secrets could not all be filled in. */
void
secret_require(const MigrationId *id, const char *script, const char *condition)
{
	bool misplaced = condition != NULL && parse_find_secret(condition).start != NULL;
	ScriptReader *reader = script != NULL && parse_find_secret(script).start != NULL
							   ? script_open(script, false)
							   : NULL;
	Statement statement;

	while (reader != NULL && script_next(reader, &statement))
	{
		Span mention = parse_find_secret(statement.text.start);
		char *sql;

		if (mention.start == NULL)
			break;
		sql = pnstrdup(statement.text.start, statement.text.length);
		(void) secret_fill(&sql);
		if (statement.rows.start != NULL)
			misplaced |=
				parse_find_secret(pnstrdup(statement.rows.start, statement.rows.length))
					.start != NULL;
	}
	if (misplaced)
		ereport(
			ERROR, errcode(ERRCODE_MG_INVALID_DEFINITION),
			errmsg("migration %s has a secret in its condition or in the rows of a COPY",
				   migration_label(id)),
			errhint(
				"A secret can stand only in a statement. Use INSERT for such a row."));
}

/* How much of a text a value takes up, in any letter case and with any quoting; or 0 */
static size_t
match_value(const char *text, const char *value)
{
	const char *at = text;

	for (; *value != '\0'; value++, at++)
	{
		if (pg_ascii_tolower(*at) != pg_ascii_tolower(*value))
			return 0;
		while (strchr("'\"\\", *value) != NULL && at[1] == *value && value[1] != *value &&
			   value[1] != '\0')
			at++;
	}
	return at - text;
}

/*
 * Puts a secret's name where a text has its value.  Returns the same text if none does.
 */
char *
secret_conceal(char *text)
{
	for (const Secret *secret = secrets; secret != NULL && text != NULL;
		 secret = secret->next)
	{
		const char *rest = text;
		StringInfoData result = {0};

		for (const char *at = text; secret->is_used && *at != '\0';)
		{
			Span mention = *at == '$' ? parse_find_secret(at) : (Span){0};
			size_t length = mention.start != at ? match_value(at, secret->value) : 0;

			if (length == 0)
			{
				at += mention.start == at ? mention.length : 1;
				continue;
			}
			if (result.data == NULL)
				initStringInfo(&result);
			appendStringInfo(&result, "%.*s" SECRET_PREFIX "%s}", (int) (at - rest), rest,
							 secret->name);
			rest = at += length;
		}
		if (result.data != NULL)
			text = psprintf("%s%s", result.data, rest);
	}
	return text;
}

/* The reverse, for text that is not SQL */
char *
secret_reveal(char *text)
{
	Span mention = parse_find_secret(text);
	StringInfoData result;

	initStringInfo(&result);
	for (; mention.start != NULL; mention = parse_find_secret(text))
	{
		Secret *secret = find_mentioned(mention);

		secret->is_used = true;
		appendStringInfo(&result, "%.*s%s", (int) (mention.start - text), text,
						 secret->value);
		text += mention.start - text + mention.length;
	}
	appendStringInfoString(&result, text);
	return result.data;
}
