/*
 * targets.c
 *	  What the fuzzer can be aimed at, and what must hold of each result.
 */
#include "postgres.h"

#include <limits.h>

#include "mb/pg_wchar.h"
#include "parser/parser.h"
#include "utils/fmgrprotos.h"
#include "utils/json.h"

#include "diff/diff.h"
#include "diff/rename.h"
#include "plan/dependency.h"
#include "plan/serial.h"
#include "schema/document.h"
#include "source/assemble.h"
#include "source/compare.h"
#include "source/decode.h"
#include "source/folder.h"
#include "source/placeholders.h"
#include "syntax/script.h"
#include "targets.h"

#define must(holds) ((holds) ? (void) 0 : fail(#holds))

static void
fail(const char *claim)
{
	elog(ERROR, "does not hold: %s", claim);
}

/* Cuts off the first line, and returns the rest. */
static char *
after_line(char *text)
{
	char *end = text + strcspn(text, "\n");

	if (*end != '\0')
		*end++ = '\0';
	return end;
}

/* The order of two canonical serials, worked out another way than by their keys */
static int
compare_by_value(const char *a, const char *b)
{
	for (;;)
	{
		int left = (int) strcspn(a, ".");
		int right = (int) strcspn(b, ".");
		int order = left != right ? left - right : strncmp(a, b, left);

		if (order != 0 || a[left] == '\0' || b[right] == '\0')
			return order != 0 ? order : a[left] - b[right];
		a += left + 1;
		b += right + 1;
	}
}

/* Two lines, of a serial each */
static void
try_serials(char *text)
{
	const char *second = serial_leading_number(after_line(text));
	const char *first = serial_require(text);
	int by_key;

	must(strcmp(serial_require(first), first) == 0);
	if (second == NULL)
		return;
	by_key = strcmp(serial_sort_key(first), serial_sort_key(second));
	must((by_key < 0) == (compare_by_value(first, second) < 0));
	must((by_key == 0) == (strcmp(first, second) == 0));
}

static void
try_dependency(char *text)
{
	static const char *const separators[] = {[DEPENDENCY_FIRST] = "",
											 [DEPENDENCY_EXACT] = ":",
											 [DEPENDENCY_AT_LEAST] = ":>=",
											 [DEPENDENCY_NAMED] = "/"};
	Dependency dependency = dependency_parse(text);

	must(*dependency.ns != '\0' && strpbrk(dependency.ns, DEPENDENCY_SEPARATORS) == NULL);
	must(strcmp(psprintf("%s%s%s", dependency.ns, separators[dependency.form],
						 dependency.operand),
				text) == 0);
}

static void
count_statements(void *arg)
{
	void **text_then_count = arg;

	*(int *) text_then_count[1] =
		list_length(raw_parser(text_then_count[0], RAW_PARSE_DEFAULT));
}

/* Where the server can parse a whole script, it finds as many statements as we do. */
static void
try_script(char *text)
{
	ScriptReader *reader = script_open(text, true);
	const char *reached = text;
	Statement statement = {0};
	bool has_rows = false;
	Difference difference;
	int count = 0;

	while (script_next(reader, &statement))
	{
		must(statement.text.start >= reached);
		reached = statement.text.start + statement.text.length;
		must(reached <= text + strlen(text));
		has_rows |= statement.rows.start != NULL;
	}
	if (!has_rows && script_try_syntax(count_statements, (void *[]){text, &count}))
		must(count == statement.number);
	must(compare_statements(text, text, INT_MAX, &difference));
	must(compare_statements(text, psprintf("/* a */ %s", text), INT_MAX, &difference) ||
		 count == 0);
}

static void
read_folder(List *files)
{
	Folder folder = {.files = files, .encoding = PG_UTF8, .ignore = list_make1("*.sk?p")};
	ListCell *cell;

	assemble_folder(&folder);
	foreach(cell, folder.definitions)
	{
		const Definition *definition = lfirst(cell);

		must(definition->up.text != NULL && definition->id.sort_key != NULL);
		must(
			pg_verifymbstr(definition->id.name, (int) strlen(definition->id.name), true));
	}
}

/* A path on each line */
static void
try_names(char *text)
{
	List *files = NIL;

	while (*text != '\0')
	{
		char *rest = after_line(text);

		files = lappend(files, file_create(text, "SELECT 1;", strlen("SELECT 1;")));
		text = rest;
	}
	read_folder(files);
}

/* Files with a form feed between them, each with its path on its first line */
static void
try_markers(char *text)
{
	List *files = NIL;
	char *rest;

	for (char *file = strtok_r(text, "\f", &rest); file != NULL;
		 file = strtok_r(NULL, "\f", &rest))
	{
		const char *body = after_line(file);

		files = lappend(
			files, file_create(file, memcpy(palloc(strlen(body)), body, strlen(body)),
							   (int64) strlen(body)));
	}
	read_folder(files);
}

/* The first byte chooses the encoding that the caller names. */
static void
try_decoding(const char *bytes, int size)
{
	static const int encodings[] = {PG_UTF8,	ENCODING_UTF16LE, ENCODING_UTF16BE,
									PG_WIN1252, PG_SJIS,		  PG_GB18030};
	const char *text;

	if (size == 0)
		return;
	text = decode_file(file_create("1_a.sql", bytes + 1, size - 1),
					   encodings[(uint8) bytes[0] % lengthof(encodings)]);
	must(pg_verifymbstr(text, (int) strlen(text), true));
}

/* A name, its value, and then the script */
static void
try_placeholders(char *text)
{
	char *value = after_line(text);
	const char *original = after_line(value);
	Placeholder placeholder = {text, value};
	Script script = {.text = original, .file = "1_a.sql", .line = 1};

	placeholders_replace(&script, NIL, false);
	must(strcmp(script.text, original) == 0);
	placeholders_replace(&script, list_make1(&placeholder), false);
	must(strstr(original, "${") != NULL || strcmp(script.text, original) == 0);
	script.text = original;
	placeholders_replace(&script, list_make1(&placeholder), true);
}

static SchemaSnapshot *
read_snapshot(const char *json)
{
	return document_read(
		DatumGetJsonbP(DirectFunctionCall1(jsonb_in, CStringGetDatum(json))), "input");
}

/* A snapshot as JSON.  What can be read has no difference from itself. */
static void
try_document(char *text)
{
	must(diff_statements(&(DiffRequest){read_snapshot(text), read_snapshot(text)}) ==
			 NIL ||
		 strstr(text, "\"origin\"") != NULL || strstr(text, "\"grants\"") != NULL);
}

/* "key=value", or with a list for its value "key+one+two" */
static void
add_member(StringInfo json, char *member)
{
	bool is_list = member[strcspn(member, "=+")] == '+';
	const char *key = strsep(&member, "=+");

	appendStringInfoString(json, json->data[json->len - 1] != '{' ? "," : "");
	escape_json(json, key);
	appendStringInfoString(json, is_list ? ":[" : ":");
	do
	{
		escape_json(json, member != NULL ? strsep(&member, is_list ? "+" : "") : "true");
		appendStringInfoString(json, member != NULL ? "," : is_list ? "]" : "");
	} while (member != NULL);
}

/* A fact on each line: its members, "#" and its attributes.  "-" or "+" keeps it to one
 * side. */
static SchemaSnapshot *
expand_snapshot(char *text, char other_side)
{
	StringInfoData json;

	initStringInfo(&json);
	appendStringInfoString(
		&json,
		"{\"format\":\"migrator snapshot\",\"version\":\"1\",\"scope\":\"database\",\"facts\":[");
	for (char *line; (line = strsep(&text, "\n")) != NULL;)
	{
		if (*line == other_side || *line == '\0')
			continue;
		line += *line == '-' || *line == '+';
		appendStringInfoString(&json, json.data[json.len - 1] != '[' ? ",{" : "{");
		for (char *members = strsep(&line, "#"); members != NULL;)
			add_member(&json, strsep(&members, "|"));
		appendStringInfoString(&json, ",\"attributes\":{");
		while (line != NULL)
			add_member(&json, strsep(&line, "|"));
		appendStringInfoString(&json, "}}");
	}
	return read_snapshot(psprintf("%s]}", json.data));
}

/* A rename, or none, and then two snapshots in a short form that mutations seldom break
 */
static void
try_snapshots(char *text)
{
	const char *facts = after_line(text);
	const char *from = strsep(&text, "=");
	DiffRequest request = {expand_snapshot(pstrdup(facts), '+'),
						   expand_snapshot(pstrdup(facts), '-')};

	if (text != NULL)
		request.renames =
			rename_find_by_name(NIL, request.source, request.target, from, text);
	facts = diff_script(diff_statements(&request));
	must(pg_verifymbstr(facts, (int) strlen(facts), true));
}

const Target *
targets_find(const char *name)
{
	static const Target targets[] = {
		{"serials", try_serials},
		{"dependencies", try_dependency},
		{"scripts", try_script},
		{"names", try_names},
		{"markers", try_markers},
		{"decoding", NULL, try_decoding},
		{"placeholders", try_placeholders},
		{"documents", try_document},
		{"snapshots", try_snapshots},
	};

	for (size_t i = 0; i < lengthof(targets); i++)
	{
		if (strcmp(targets[i].name, name) == 0)
			return &targets[i];
	}
	elog(ERROR, "there is no fuzz target \"%s\"", name);
}
