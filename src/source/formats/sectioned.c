/*
 * sectioned.c
 *	  Formats with markers: dbmate, goose, sql-migrate and node-pg-migrate.
 */
#include "postgres.h"

#include "utils/datetime.h"

#include "plan/serial.h"
#include "source/formats/numbered.h"
#include "source/formats/sectioned.h"
#include "source/placeholders.h"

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
 * Placeholders stand in for the environment, and then none may be left without a
 * value.
 */
static void
check_environment(const Folder *folder, const SourceFile *file,
				  const Definition *definition)
{
	const Marker *marker = markers_first(file->markers, DIALECT_GOOSE, MARKER_ENVSUB);
	Script copies[] = {definition->up, definition->down};

	if (marker == NULL)
		return;
	if (folder->placeholders == NIL)
		file_refuse(file, marker->comment.line,
					"Give the value of each ${name} in placeholders (--set NAME=VALUE).",
					"the server cannot see the environment that ENVSUB asks for");
	for (int i = 0; i < lengthof(copies); i++)
		placeholders_replace(&copies[i], folder->placeholders, PLACEHOLDERS_REQUIRED);
}

void
sectioned_read_goose(Folder *folder, SourceFile *file)
{
	Definition *definition;
	NumberedName name;

	if (!numbered_parse(numbered_stem(file), &name))
		return;
	definition = sectioned_add(folder, file, name.number, NULL, name.title);
	if (markers_first(file->markers, DIALECT_GOOSE, MARKER_NO_TRANSACTION) != NULL)
		definition->up.transactional = definition->down.transactional = TRANSACTIONAL_NO;

	check_environment(folder, file, definition);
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
