/*
 * numbered.c
 *	  Formats of whole files with numbered names: plain, golang-migrate and sqlx.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "plan/serial.h"
#include "source/formats/numbered.h"

#define DATE_DIGITS 8

/* Those that the text starts with, perhaps none */
char *
numbered_digits(const char *text)
{
	return pnstrdup(text, strspn(text, DIGITS));
}

/* The name without ".sql" of an SQL file in the folder itself, or else NULL */
char *
numbered_stem(const SourceFile *file)
{
	return file->depth == 0 ? file_strip_suffix(file->name, ".sql") : NULL;
}

/* What follows the number, or all of the stem if nothing does */
char *
numbered_title(const char *stem, size_t number_length)
{
	const char *title = stem + number_length;

	title += strspn(title, "_-. ");
	return pstrdup(*title != '\0' ? title : stem);
}

/* "2024-01-31_name" is not taken, since 2024 is not what its author meant. */
bool
numbered_parse(const char *stem, NumberedName *name)
{
	size_t length = stem != NULL ? strspn(stem, DIGITS) : 0;

	if (length == 0)
		return false;
	while (stem[length] == '.' && isdigit((unsigned char) stem[length + 1]))
		length += 1 + strspn(stem + length + 1, DIGITS);
	if (strchr("_-. ", stem[length]) == NULL ||
		(stem[length] == '-' && isdigit((unsigned char) stem[length + 1])))
		return false;
	*name = (NumberedName){pnstrdup(stem, length), numbered_title(stem, length)};
	return true;
}

/* YYYYMMDDHHMMSS in UTC, or an empty string for a time out of range */
char *
numbered_stamp(pg_time_t time)
{
	const struct pg_tm *parts = pg_gmtime(&time);
	char stamp[32] = "";

	if (parts != NULL)
		pg_strftime(stamp, sizeof(stamp), "%Y%m%d%H%M%S", parts);
	return pstrdup(stamp);
}

/* A definition with no up SQL, which numbered_pair() joins to the one that has it */
void
numbered_add_down(Folder *folder, const char *serial, Script down)
{
	folder_add(folder, serial, NULL, NULL)->down = down;
}

static const char *
serial_or_empty(const Definition *definition)
{
	return definition->id.serial != NULL ? definition->id.serial : "";
}

static int
compare_halves(const ListCell *a, const ListCell *b)
{
	const Definition *left = lfirst(a);
	const Definition *right = lfirst(b);
	int result = strcmp(serial_or_empty(left), serial_or_empty(right));

	return result != 0 ? result : (left->up.text == NULL) - (right->up.text == NULL);
}

static void
join_halves(Definition *up, const Definition *down)
{
	SourceFile file = {.path = down->down.file};

	if (up == NULL || strcmp(serial_or_empty(up), down->id.serial) != 0)
		file_refuse(&file, 0, "Restore the migration that it undoes, or remove it.",
					"there is no migration %s for it to undo", down->id.serial);
	if (up->down.text != NULL)
		file_refuse(&file, 0, "Remove one, or give its migration a new number.",
					"\"%s\" also undoes migration %s", up->down.file, down->id.serial);
	up->down = down->down;
}

/* Halves pair by serial, which must be canonical; their titles may differ. */
void
numbered_pair(Folder *folder)
{
	List *whole = NIL;
	ListCell *cell;

	list_sort(folder->definitions, compare_halves);
	foreach(cell, folder->definitions)
	{
		Definition *definition = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (definition->up.text != NULL)
			whole = lappend(whole, definition);
		else
			join_halves(whole != NIL ? llast(whole) : NULL, definition);
	}
	folder->definitions = whole;
}

static bool
is_half(const SourceFile *file)
{
	return file_has_suffix(file->name, ".up.sql") ||
		   file_has_suffix(file->name, ".down.sql");
}

static bool
parse_half(const SourceFile *file, NumberedName *name)
{
	char *stem = numbered_stem(file);

	if (stem == NULL || !is_half(file))
		return false;
	*strrchr(stem, '.') = '\0';
	return numbered_parse(stem, name);
}

static bool
starts_with_no_transaction(const Folder *folder, SourceFile *file)
{
	const Marker *marker = markers_first(folder_markers(folder, file), DIALECT_NATIVE,
										 MARKER_NO_TRANSACTION);

	return marker != NULL && marker->comment.line == 1;
}

bool
numbered_claims_plain(const Folder *folder, SourceFile *file, const Format *format)
{
	NumberedName name;

	return numbered_parse(numbered_stem(file), &name);
}

bool
numbered_claims_golang(const Folder *folder, SourceFile *file, const Format *format)
{
	NumberedName name;

	return parse_half(file, &name);
}

bool
numbered_claims_sqlx(const Folder *folder, SourceFile *file, const Format *format)
{
	return numbered_claims_plain(folder, file, format) &&
		   starts_with_no_transaction(folder, file);
}

static Script
read_script(const Folder *folder, SourceFile *file, bool as_sqlx)
{
	Script script = folder_script(folder, file);

	if (as_sqlx && starts_with_no_transaction(folder, file))
		script.transactional = TRANSACTIONAL_NO;
	return script;
}

static void
read_whole(Folder *folder, SourceFile *file, bool as_sqlx)
{
	NumberedName name;

	if (!numbered_parse(numbered_stem(file), &name))
		return;
	if (file_has_suffix(file->name, ".down.sql"))
		file_refuse(file, 0, "For pairs of files, use format golang-migrate or sqlx.",
					"down SQL would run as a migration");

	folder_add(folder, serial_canonical(name.number), NULL, name.title)->up =
		read_script(folder, file, as_sqlx);

	/* Nobody has said that these files have no sections of their own making. */
	if (folder->detected)
		sections_check_none(file, true);
}

static void
read_half(Folder *folder, SourceFile *file, bool as_sqlx)
{
	NumberedName name;
	const char *serial;

	if (!parse_half(file, &name))
		return;
	serial = serial_canonical(name.number);
	if (file_has_suffix(file->name, ".up.sql"))
		folder_add(folder, serial, NULL, name.title)->up =
			read_script(folder, file, as_sqlx);
	else
		numbered_add_down(folder, serial, read_script(folder, file, as_sqlx));
}

void
numbered_read_plain(Folder *folder, SourceFile *file)
{
	read_whole(folder, file, false);
}

/*
 * Supabase goes by file name and sqlx by number, and their folders look alike.
 * The two disagree where a shorter timestamp follows a longer one by name, which is
 * the order that the definitions are still in.
 */
void
numbered_check_times(Folder *folder)
{
	for (int i = 1; i < list_length(folder->definitions); i++)
	{
		const Definition *before = list_nth(folder->definitions, i - 1);
		const Definition *after = list_nth(folder->definitions, i);
		size_t digits = strspn(after->id.serial, DIGITS);

		if (digits < DATE_DIGITS || digits >= strspn(before->id.serial, DIGITS))
			continue;
		file_report(
			WARNING, &(SourceFile){.path = after->up.file}, 0,
			"If it is not applied yet, pad its number with zeros at the end. If the order is right, name the format sqlx.",
			"it runs before \"%s\", which Supabase would run first", before->up.file);
		return;
	}
}

/* The number that a migration's serial, or a repeatable's name, starts with; or NULL */
static const char *
leading_number(const Definition *definition)
{
	const char *digits = numbered_digits(migration_key(&definition->id));

	return *digits != '\0' ? digits + strspn(digits, "0") : NULL;
}

/*
 * Where names go in the order of text, 10 comes before 2.  Timestamps of different
 * lengths are meant to.  The definitions must be in order.
 */
void
numbered_check_order(const Folder *folder)
{
	for (int i = 1; i < list_length(folder->definitions); i++)
	{
		const Definition *before = list_nth(folder->definitions, i - 1);
		const Definition *after = list_nth(folder->definitions, i);
		bool repeats = before->id.serial == NULL;
		const char *high = leading_number(before);
		const char *low = leading_number(after);

		CHECK_FOR_INTERRUPTS();
		if ((!repeats && !folder->format->style.by_text) ||
			repeats != (after->id.serial == NULL) ||
			before->run_always != after->run_always || high == NULL || low == NULL ||
			strlen(low) >= Min(strlen(high), DATE_DIGITS))
			continue;
		file_report(
			WARNING, &(SourceFile){.path = before->up.file}, 0,
			"These names are ordered as text. Pad the numbers with zeros to one length, but rename no numbered file that is applied.",
			"it runs before \"%s\", which has a lower number", after->up.file);
		return;
	}
}

/* golang-migrate runs a half with any extension.  "up.sql~" is an editor's backup. */
static void
check_extension(const SourceFile *file)
{
	const char *dot = strrchr(file->name, '.');
	const char *stem;
	NumberedName name;

	if (file->depth > 0 || dot == NULL || file_is_program(file->name) ||
		pg_strncasecmp(dot, ".sql", 4) == 0)
		return;
	stem = pnstrdup(file->name, dot - file->name);
	if ((file_has_suffix(stem, ".up") || file_has_suffix(stem, ".down")) &&
		numbered_parse(stem, &name))
		file_refuse(
			file, 0,
			"End its name in \".sql\", or to go on without it, name it in ignore (--ignore).",
			"golang-migrate would run it, but only \".sql\" files are read");
}

void
numbered_read_golang(Folder *folder, SourceFile *file)
{
	check_extension(file);
	read_half(folder, file, false);
}

void
numbered_read_sqlx(Folder *folder, SourceFile *file)
{
	if (is_half(file))
		read_half(folder, file, true);
	else
		read_whole(folder, file, true);
}
