/*
 * scaffold.c
 *	  The files for a folder's next migration.
 *
 * The new one is numbered as the last one is: by a count of the same width, or
 * by the time in the same notation.  A count can give way to the time.  Either way it
 *sorts after all the others.
 */
#include "postgres.h"

#include "utils/timestamp.h"

#include "source/formats/drizzle.h"
#include "source/formats/formats.h"
#include "source/formats/numbered.h"
#include "source/scaffold.h"

#define STAMP_DIGITS 14 /* YYYYMMDDHHMMSS */
#define LONGEST_TITLE 200

static char *
clean_title(const char *title)
{
	char *result = pstrdup(title);

	if (*title == '\0' || strlen(title) > LONGEST_TITLE)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("a new migration's name must have 1 to %d bytes", LONGEST_TITLE),
				errhint("Say in a few words what it does, as in \"add_users\"."));
	for (char *c = result; *c != '\0'; c++)
	{
		if (!IS_HIGHBIT_SET(*c) && !isalnum((unsigned char) *c) && *c != '-')
			*c = '_';
	}
	return result;
}

static const Definition *
last_versioned(const Folder *folder)
{
	const Definition *last = NULL;
	ListCell *cell;

	foreach(cell, folder->definitions)
	{
		const Definition *definition = lfirst(cell);

		if (definition->id.serial != NULL &&
			isdigit((unsigned char) *definition->id.serial))
			last = definition;
	}
	return last;
}

/* With the leading zeros that its file has */
static char *
number_of(const Definition *definition)
{
	char *number = numbered_digits(definition->id.serial);
	const char *file = definition->up.file;
	const char *slash = strrchr(file, '/');

	if (definition->id.serial[0] == '0' && strlen(number) > 1)
		return number;
	for (const char *at = slash != NULL ? slash : file; *at != '\0'; at++)
	{
		int length = (int) strspn(at, DIGITS);
		int zeros = length - (int) strlen(number);

		if (zeros >= 0 && (int) strspn(at, "0") >= zeros &&
			strncmp(at + zeros, number, strlen(number)) == 0)
			return pnstrdup(at, length);
	}
	return number;
}

static char *
increment(const char *number)
{
	char *result = psprintf("0%s", number);
	char *digit = result + strlen(number);

	for (; *digit == '9'; digit--)
		*digit = '0';
	(*digit)++;
	return *result == '0' ? result + 1 : result;
}

/* The time as a number like this one shows it, or NULL if that is a count */
static char *
time_like(const char *number, TimestampTz now)
{
	size_t width = strlen(number);
	long long seconds = timestamptz_to_time_t(now);
	int milliseconds = (int) (now / 1000 % 1000);
	char *stamp = numbered_stamp(seconds);

	if (*number == '1' && width == 10)
		return psprintf("%lld", seconds);
	if (*number == '1' && width == 13)
		return psprintf("%lld%03d", seconds, milliseconds);
	if (width == STAMP_DIGITS || (strncmp(number, "20", 2) == 0 && width >= 8))
		return pnstrdup(psprintf("%s%03d0", stamp, milliseconds), width);
	return NULL;
}

static char *
next_number(const Folder *folder, const Definition *last, TimestampTz now, bool by_time)
{
	const char *previous =
		last != NULL ? number_of(last) : folder->format->style.before_first;
	char *stamp = time_like(previous, now);
	char *next;

	if (stamp != NULL && strlen(stamp) == strlen(previous) && strcmp(stamp, previous) > 0)
		return stamp;
	next = increment(previous);
	if (by_time && stamp == NULL && strlen(previous) < STAMP_DIGITS)
	{
		next = numbered_stamp(timestamptz_to_time_t(now));
		if (last == NULL || strcmp(next, previous) > 0)
			return next;
	}
	if (strlen(next) > strlen(previous) && folder->format->style.by_text)
		ereport(
			ERROR, errcode(ERRCODE_MG_UNREADABLE_SOURCE),
			errmsg("%s would sort before %s in format %s", next, previous,
				   folder->format->name),
			errhint("Create the file yourself, with a name that sorts last as text."));
	return next;
}

/* Diesel's own spelling, as in 2024-01-31-235959 */
static char *
add_dashes(char *number)
{
	if (strlen(number) < STAMP_DIGITS)
		return number;
	return psprintf("%.4s-%.2s-%.2s-%.6s%s%s", number, number + 4, number + 6, number + 8,
					number[STAMP_DIGITS] != '\0' ? "-" : "", number + STAMP_DIGITS);
}

static List *
add_file(List *files, const char *path, const char *text, bool replaces)
{
	NewFile *file = palloc(sizeof(NewFile));

	*file = (NewFile){path, text, replaces};
	return lappend(files, file);
}

/* Two formats have two layouts each, and the last file shows which is in use. */
static const NewStyle *
style_of(const Folder *folder, const Definition *last)
{
	if (last != NULL && file_has_suffix(last->up.file, ".up.sql") &&
		folder->format == formats_find("sqlx"))
		return &formats_find("golang-migrate")->style;
	if (last != NULL && file_has_suffix(last->up.file, "/migration.sql") &&
		folder->format == formats_find("drizzle"))
		return &formats_find("prisma")->style;
	return &folder->format->style;
}

/* A list of NewFile, for a folder that has been read */
List *
scaffold_files(const Folder *folder, const char *title, TimestampTz now, bool by_time)
{
	const Definition *last = last_versioned(folder);
	const NewStyle *style = style_of(folder, last);
	char *number = next_number(folder, last, now, by_time);
	char *stem = psprintf("%s%s%s%s%s%s", folder->prefix != NULL ? folder->prefix : "",
						  folder->prefix != NULL ? "__" : "", style->letter ? "V" : "",
						  style->dashes ? add_dashes(number) : number,
						  style->letter ? "__" : "_", clean_title(title));
	List *files = add_file(NIL, psprintf("%s%s", stem, style->up_suffix),
						   style->text != NULL ? style->text : "", false);

	if (style->down_suffix != NULL)
		files = add_file(files, psprintf("%s%s", stem, style->down_suffix), "", false);
	if (style->journal)
		files =
			add_file(files, DRIZZLE_JOURNAL, drizzle_extend_journal(folder, stem, now),
					 folder_find(folder, DRIZZLE_JOURNAL) != NULL);
	return files;
}
