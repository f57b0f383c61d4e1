/*
 * sectioned.c
 *	  Formats with markers: dbmate, goose, sql-migrate and node-pg-migrate.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/datetime.h"

#include "plan/serial.h"
#include "source/formats/numbered.h"
#include "source/formats/sectioned.h"
#include "source/placeholders.h"

#define VARIABLE_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz_" DIGITS
#define NODE_UTC_DIGITS 17 /* YYYYMMDDHHMMSS and milliseconds */

bool
sectioned_claims(const Folder *folder, SourceFile *file, const Format *format)
{
	Dialect dialect = format->sections.dialect;

	if (file->depth > 0 || !file_has_suffix(file->name, ".sql") ||
		markers_dialect(folder_markers(folder, file)) != dialect)
		return false;

	/* "-- Up migration" also heads many a file of golang-migrate's, as mere prose. */
	return dialect != DIALECT_NODE || !numbered_claims_golang(folder, file, format);
}

Definition *
sectioned_add(Folder *folder, SourceFile *file, const char *serial, const char *sort_key,
			  const char *name)
{
	Definition *definition = folder_add(folder, serial, sort_key, name);

	folder_markers(folder, file);
	sections_cut(file, &folder->format->sections, folder->detected, definition);
	file->used = true;
	return definition;
}

/* The version is text, so 01 and 1 differ, and "10_b" comes before "1_a". */
void
sectioned_read_dbmate(Folder *folder, SourceFile *file)
{
	const char *stem = numbered_stem(file);
	size_t length = stem != NULL ? strspn(stem, DIGITS) : 0;

	if (length > 0)
		sectioned_add(folder, file, pnstrdup(stem, length),
					  pnstrdup(file->name, length + !IS_HIGHBIT_SET(stem[length])),
					  numbered_title(stem, length));
}

/*
 * The numbers of the lines that turn ENVSUB on and off, by turns.  They count inside
 * dollar quotes too: that is how a function's body gets a variable.
 */
static List *
find_switches(const char *line)
{
	List *switches = NIL;

	for (int number = 1; *line != '\0'; line = script_next_line(line), number++)
	{
		CHECK_FOR_INTERRUPTS();
		if (markers_line_says(line, list_length(switches) % 2 == 0 ? "+goose envsub on"
																   : "+goose envsub off"))
			switches = lappend_int(switches, number);
	}
	return switches;
}

/* Spells $NAME as ${NAME}.  Defaults and escapes are refused, lest they run as text. */
static const char *
brace_variables(const SourceFile *file, int number, const char *line)
{
	StringInfoData text;

	initStringInfo(&text);
	for (const char *c = line; *c != '\0'; c++)
	{
		bool braced = c[0] == '$' && c[1] == '{';
		const char *name = c + 1 + braced;
		int length = *c == '$' && !isdigit((unsigned char) *name)
						 ? (int) strspn(name, VARIABLE_CHARACTERS)
						 : 0;

		if (braced ? length == 0 || name[length] != '}'
				   : (*c == '$' || *c == '\\') && c[1] == '$')
			file_refuse(
				file, number,
				"Write a variable as ${NAME}, and put other dollar signs after \"-- +goose ENVSUB OFF\".",
				"with ENVSUB, defaults and escapes cannot be expanded");
		if (length == 0)
			appendStringInfoChar(&text, *c);
		else
		{
			appendStringInfoString(&text, "${");
			appendBinaryStringInfo(&text, name, length);
			appendStringInfoChar(&text, '}');
			c = name + length + braced - 1;
		}
	}
	return text.data;
}

/* Placeholders stand in for the environment, and each variable must have one. */
static void
substitute(const Folder *folder, const SourceFile *file, List *switches, Script *script)
{
	int number = script->line;
	int passed = 0;
	StringInfoData text;

	if (switches == NIL || script->text == NULL)
	{
		placeholders_replace(script, folder->placeholders, 0);
		return;
	}
	initStringInfo(&text);
	for (const char *line = script->text; *line != '\0';
		 line = script_next_line(line), number++)
	{
		int length = (int) (script_next_line(line) - line);

		CHECK_FOR_INTERRUPTS();
		while (passed < list_length(switches) && list_nth_int(switches, passed) <= number)
			passed++;
		if (passed % 2 == 0 || memchr(line, '$', length) == NULL)
			appendBinaryStringInfo(&text, line, length);
		else
		{
			Script piece = {.text = brace_variables(file, number, pnstrdup(line, length)),
							.file = file->path,
							.line = number};

			placeholders_replace(&piece, folder->placeholders, PLACEHOLDERS_REQUIRED);
			appendStringInfoString(&text, piece.text);
		}
		file_check_size(file->path, text.len);
	}
	script->written = script->text;
	script->text = text.data;
}

void
sectioned_read_goose(Folder *folder, SourceFile *file)
{
	Definition *definition;
	NumberedName name;
	List *switches;

	if (!numbered_parse(numbered_stem(file), &name))
		return;
	switches = find_switches(folder_text(folder, file));
	definition = sectioned_add(folder, file, name.number, NULL, name.title);
	if (markers_first(file->markers, DIALECT_GOOSE, MARKER_NO_TRANSACTION) != NULL)
		definition->up.transactional = definition->down.transactional = TRANSACTIONAL_NO;

	if (switches != NIL && folder->placeholders == NIL)
		file_refuse(file, linitial_int(switches),
					"Give the value of each ${name} in placeholders (--set NAME=VALUE).",
					"the server cannot see the environment that ENVSUB asks for");
	substitute(folder, file, switches, &definition->up);
	substitute(folder, file, switches, &definition->down);
}

/* By number and then by name, with those that have no number last */
void
sectioned_read_sql_migrate(Folder *folder, SourceFile *file)
{
	const char *stem = numbered_stem(file);
	const char *digits;

	if (stem == NULL)
		return;
	digits = numbered_digits(stem);
	sectioned_add(
		folder, file, stem,
		psprintf("%s %s.sql",
				 *digits != '\0' ? serial_sort_key(serial_canonical(digits)) : "~", stem),
		numbered_title(stem, strlen(digits)));
}

static int
field(const char *digits, int start, int length)
{
	return (int) strtol(pnstrdup(digits + start, length), NULL, 10);
}

/* The tool writes times in two ways, and compares both as milliseconds since 1970. */
static const char *
node_sort_key(const char *digits)
{
	long long time;

	if (strlen(digits) != NODE_UTC_DIGITS || field(digits, 0, 4) <= 1970)
		return serial_sort_key(serial_canonical(digits));
	time = date2j(field(digits, 0, 4), field(digits, 4, 2), field(digits, 6, 2)) -
		   UNIX_EPOCH_JDATE;
	time = time * HOURS_PER_DAY + field(digits, 8, 2);
	time = time * MINS_PER_HOUR + field(digits, 10, 2);
	time = time * SECS_PER_MINUTE + field(digits, 12, 2);
	return serial_sort_key(psprintf("%lld", time * 1000 + field(digits, 14, 3)));
}

void
sectioned_read_node(Folder *folder, SourceFile *file)
{
	const char *stem = numbered_stem(file);
	const char *digits = numbered_digits(stem != NULL ? stem : "");
	const char *title;

	if (*digits == '\0')
		return;
	title = numbered_title(stem, strlen(digits));
	if (markers_dialect(folder_markers(folder, file)) == DIALECT_NODE)
	{
		sectioned_add(folder, file, serial_canonical(digits), node_sort_key(digits),
					  title);
		return;
	}

	/* A file with no marker is all up SQL. */
	folder_add(folder, serial_canonical(digits), node_sort_key(digits), title)->up =
		folder_script(folder, file);
	sections_check_none(file, true);
}
