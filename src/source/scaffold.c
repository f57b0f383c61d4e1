/*
 * scaffold.c
 *	  The files for a folder's next migration.
 *
 * The new one is numbered as the last one is: by a count of the same width, or by the
 * time in the same notation.  A count can give way to the time.  Either way it sorts
 * after all the others.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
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

/* Two migrations of one day run in the order of their titles. */
static char *
dated_stem(const Definition *last, TimestampTz now, const char *title)
{
	const char *stamp = numbered_stamp(timestamptz_to_time_t(now));
	char *stem = psprintf("%.4s-%.2s-%.2s_%s", stamp, stamp + 4, stamp + 6, title);

	if (last != NULL && strcmp(stem, last->id.serial) <= 0)
		ereport(ERROR, errcode(ERRCODE_MG_UNREADABLE_SOURCE),
				errmsg("%s would not sort after %s", stem, last->id.serial),
				errhint("Choose a name that does, or create the file yourself."));
	return stem;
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
		(folder->format == formats_find("sqlx") || folder->format->style.dates))
		return &formats_find("golang-migrate")->style;
	if (last != NULL && file_has_suffix(last->up.file, "/migration.sql") &&
		folder->format == formats_find("drizzle"))
		return &formats_find("prisma")->style;
	return &folder->format->style;
}

/* With the comments by which the format's own tool would find the statements */
static char *
mark_statements(const NewStyle *style, const char *sql)
{
	ScriptReader *reader = script_open(sql, false);
	Statement statement = {0};
	StringInfoData text;

	initStringInfo(&text);
	while (script_next(reader, &statement))
	{
		bool has_body = style->before_body != NULL &&
						memchr(statement.text.start, ';', statement.text.length) != NULL;

		if (style->between != NULL && statement.number > 1)
			appendStringInfo(&text, "\n%s", style->between);
		appendBinaryStringInfo(&text, sql, (int) (statement.text.start - sql));
		if (has_body)
			appendStringInfo(&text, "%s\n", style->before_body);
		appendBinaryStringInfo(&text, statement.text.start, statement.written_length);
		if (has_body)
			appendStringInfo(&text, "\n%s", style->after_body);
		sql = statement.text.start + statement.written_length;
	}
	appendStringInfoString(&text, sql);
	script_close(reader);
	return text.data;
}

static const char *
up_file_text(const Folder *folder, const NewStyle *style, NewContents contents)
{
	const SectionRules *rules = &folder->format->sections;

	if (contents.up == NULL)
		return style->text != NULL ? style->text : "";
	if (style->text == NULL)
		return mark_statements(style, contents.up);
	if (contents.down == NULL)
		return psprintf("%s\n%s%s", rules->up, mark_statements(style, contents.up),
						rules->dialect == DIALECT_NATIVE ? "\n-- irreversible\n" : "");
	return psprintf("%s\n%s\n%s\n%s", rules->up, mark_statements(style, contents.up),
					rules->down, mark_statements(style, contents.down));
}

/* The file for the undo of another, where it has one of its own; otherwise NULL */
static char *
undo_path(const NewStyle *style, const char *up)
{
	const char *name = strrchr(up, '/') != NULL ? strrchr(up, '/') + 1 : up;

	if (style->letter && *name == 'V')
		return psprintf("%.*sU%s", (int) (name - up), up, name + 1);
	if (style->down_suffix == NULL || !file_has_suffix(up, style->up_suffix))
		return NULL;
	return psprintf("%s%s", file_strip_suffix(up, style->up_suffix), style->down_suffix);
}

static char *
next_stem(const Folder *folder, const NewStyle *style, const char *title, TimestampTz now,
		  bool by_time)
{
	const Definition *last = last_versioned(folder);
	char *number;

	if (style->by_hand != NULL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("migrator reads format %s, but does not write it",
					   folder->format->name),
				errhint("%s", style->by_hand));
	if (folder->format->style.dates)
		return dated_stem(last, now, title);
	number = next_number(folder, last, now, by_time);
	return psprintf("%s%s%s%s%s%s", folder->prefix != NULL ? folder->prefix : "",
					folder->prefix != NULL ? "__" : "", style->letter ? "V" : "",
					style->dashes ? add_dashes(number) : number,
					style->letter ? "__" : "_", title);
}

/* A list of NewFile, for a folder that has been read */
List *
scaffold_files(const Folder *folder, const char *title, TimestampTz now, bool by_time,
			   NewContents contents)
{
	const NewStyle *style = style_of(folder, last_versioned(folder));
	char *stem = next_stem(folder, style, clean_title(title), now, by_time);
	char *up = psprintf("%s%s", stem, style->up_suffix);
	List *files = add_file(NIL, up, up_file_text(folder, style, contents), false);

	if (contents.up != NULL ? contents.down != NULL && undo_path(style, up) != NULL
							: style->down_suffix != NULL)
		files = add_file(files, undo_path(style, up),
						 contents.down != NULL ? contents.down : "", false);
	if (style->has_plan && contents.plan != NULL)
		files = add_file(files, psprintf("%s.plan.json", stem), contents.plan, false);
	if (style->journal)
		files =
			add_file(files, DRIZZLE_JOURNAL, drizzle_extend_journal(folder, stem, now),
					 folder_find(folder, DRIZZLE_JOURNAL) != NULL);
	return files;
}

static const char *
start_of_line(const char *text, int line)
{
	while (--line > 0)
		text = script_next_line(text);
	return text;
}

/* A file's bytes with an undo among them.  No line of the up SQL changes. */
static char *
add_section(const Folder *folder, const SourceFile *file, const Definition *definition,
			const char *down)
{
	const char *text = pnstrdup(file->bytes, file->size);
	const Marker *irreversible =
		markers_first(file->markers, DIALECT_NATIVE, MARKER_IRREVERSIBLE);
	const char *place = definition->down.text != NULL
							? start_of_line(text, definition->down.line)
							: text + strlen(text);
	const char *gap =
		irreversible != NULL ? start_of_line(text, irreversible->comment.line) : place;
	const char *rest = irreversible != NULL ? script_next_line(gap) : place;
	char *before;

	if (rest > place || (irreversible != NULL && gap[strspn(gap, " \t")] != '-'))
		return NULL;
	before = psprintf("%.*s%.*s", (int) (gap - text), text, (int) (place - rest), rest);
	return psprintf("%s%s%s%s%s", before,
					*before != '\0' && before[strlen(before) - 1] != '\n' ? "\n" : "",
					markers_first(file->markers, folder->format->sections.dialect,
								  MARKER_DOWN) == NULL
						? psprintf("%s\n", folder->format->sections.down)
						: "",
					down, place);
}

/* The file that gives a migration an undo; NULL if there is no place for one */
NewFile *
scaffold_undo(const Folder *folder, const Definition *definition, const char *down)
{
	const NewStyle *style = style_of(folder, definition);
	const char *path = style->text != NULL ? definition->up.file
					   : definition->down.file != NULL
						   ? definition->down.file
						   : undo_path(style, definition->up.file);
	const SourceFile *file = path != NULL ? folder_find(folder, path) : NULL;

	if (path == NULL || style->by_hand != NULL || !script_is_blank(definition->down.text))
		return NULL;
	down = mark_statements(style, down);
	if (style->text == NULL)
		return linitial(add_file(NIL, path, down, file != NULL));

	/* Another encoding would be lost, and a voided section is the author's decision. */
	if (file == NULL || file->markers == NULL || folder->encoding != PG_UTF8 ||
		!pg_verifymbstr(file->bytes, file->size, true) ||
		markers_first(file->markers, DIALECT_NATIVE, MARKER_VOIDS_DOWN) != NULL ||
		(down = add_section(folder, file, definition, down)) == NULL)
		return NULL;
	return linitial(add_file(NIL, path, down, true));
}
