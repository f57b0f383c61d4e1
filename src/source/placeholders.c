/*
 * placeholders.c
 *	  Replacing ${name} in a script.
 *
 * A value goes in as it is, and is not searched for further placeholders.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "source/file.h"
#include "source/placeholders.h"
#include "syntax/parse.h"
#include "syntax/script.h"

#define MAX_PLACEHOLDERS 1000

static size_t
name_length(const char *text)
{
	size_t length = 0;

	while (isalnum((unsigned char) text[length]) || IS_HIGHBIT_SET(text[length]) ||
		   (text[length] != '\0' && strchr("_.:-", text[length]) != NULL))
		length++;
	return length;
}

bool
placeholders_is_name(const char *text)
{
	return *text != '\0' && text[name_length(text)] == '\0';
}

static void
check_given(bool holds, const char *detail)
{
	if (!holds)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("invalid value for placeholders"), errdetail("%s", detail),
				errhint("Give a JSON object, such as {\"schema\": \"app\"}."));
}

/* A list of Placeholder; the object may be NULL. */
List *
placeholders_read(Jsonb *object)
{
	JsonbIterator *iterator;
	List *result = NIL;
	JsonbValue item;

	if (object == NULL)
		return NIL;
	check_given(JB_ROOT_IS_OBJECT(object), "It is not an object.");
	if (JB_ROOT_COUNT(object) > MAX_PLACEHOLDERS)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("there are more than %d placeholders", MAX_PLACEHOLDERS),
				errhint("Give only those that the migrations use."));

	iterator = JsonbIteratorInit(&object->root);
	JsonbIteratorNext(&iterator, &item, false);
	while (JsonbIteratorNext(&iterator, &item, true) == WJB_KEY)
	{
		Placeholder *entry = palloc(sizeof(Placeholder));

		entry->name = pnstrdup(item.val.string.val, item.val.string.len);
		check_given(
			placeholders_is_name(entry->name),
			psprintf("The name \"%s\" is not made of letters, digits and \"_.:-\".",
					 entry->name));
		JsonbIteratorNext(&iterator, &item, true);
		check_given(
			item.type != jbvNull && item.type != jbvBinary,
			psprintf("\"%s\" is not a string, a number or a boolean.", entry->name));
		entry->value = item.type == jbvString
						   ? pnstrdup(item.val.string.val, item.val.string.len)
						   : JsonbToCString(NULL, &JsonbValueToJsonb(&item)->root, 0);
		result = lappend(result, entry);
	}
	return result;
}

static const char *
find_value(List *placeholders, const char *name, size_t length, bool any_case)
{
	ListCell *cell;

	foreach(cell, placeholders)
	{
		const Placeholder *entry = lfirst(cell);

		if (strlen(entry->name) == length &&
			(any_case ? pg_strncasecmp : strncmp)(entry->name, name, length) == 0)
			return entry->value;
	}
	return NULL;
}

void
placeholders_replace(Script *script, List *placeholders, int flags)
{
	const char *copied = script->text;
	StringInfoData text = {0};

	if (script->text == NULL ||
		(placeholders == NIL && (flags & PLACEHOLDERS_REQUIRED) == 0))
		return;
	for (const char *at = script->text; (at = strstr(at, "${")) != NULL; at += 2)
	{
		size_t length = name_length(at + 2);
		const char *value;

		CHECK_FOR_INTERRUPTS();
		if (length == 0 || at[2 + length] != '}')
			continue;
		value = find_value(placeholders, at + 2, length,
						   (flags & PLACEHOLDERS_ANY_CASE) != 0);
		if (value == NULL && (flags & PLACEHOLDERS_REQUIRED) != 0 &&
			strncmp(at, SECRET_PREFIX, strlen(SECRET_PREFIX)) != 0)
			file_refuse(&(SourceFile){.path = script->file},
						Max(script->line, 1) + script_count_lines(script->text, at),
						"Give it one in placeholders (--set NAME=VALUE).",
						"placeholder %s has no value", pnstrdup(at, length + 3));
		if (value == NULL)
			continue;
		if (text.data == NULL)
			initStringInfo(&text);
		appendBinaryStringInfo(&text, copied, (int) (at - copied));
		appendStringInfoString(&text, value);
		file_check_size(script->file, text.len);
		copied = at + length + 3;
	}
	if (text.data == NULL)
		return;
	appendStringInfoString(&text, copied);
	script->written = script->text;
	script->text = text.data;
}

/* The next ${name} in a text, or its end */
static const char *
next_placeholder(const char *text)
{
	for (const char *at = text; (at = strstr(at, "${")) != NULL; at += 2)
	{
		if (name_length(at + 2) > 0 && at[2 + name_length(at + 2)] == '}')
			return at;
	}
	return text + strlen(text);
}

/*
 * Whether some values would turn a text into "result", for when the text that did is
 * not on record.  So as not to hide an edit, a value must be one word or one whole
 * string constant.
 */
bool
placeholders_could_give(const char *written, const char *result)
{
	const char *at = next_placeholder(written);

	if (strncmp(written, result, at - written) != 0)
		return false;
	result += at - written;
	while (*at != '\0')
	{
		const char *after = strchr(at, '}') + 1;
		const char *next = next_placeholder(after);
		bool is_constant = at > written && at[-1] == '\'' && *after == '\'';
		const char *limit =
			result + strcspn(result, is_constant ? "'\n" : "'\"\n\t ;,(){");

		CHECK_FOR_INTERRUPTS();
		if (strncmp(result, at, after - at) == 0)
			limit = result += after - at;
		/* The comparison of the last piece takes in the terminator. */
		while (strncmp(result, after, next - after + (*next == '\0')) != 0)
		{
			if (result++ == limit)
				return false;
		}
		result += next - after;
		at = next;
	}
	return *result == '\0';
}
