/*
 * markers.c
 *	  The comments that mean something to a migration tool.
 *
 * A file is searched once for the markers of every tool.  That serves both to
 * detect its format and to notice a down section that the format would run.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"

#include "source/markers.h"

#define BLANKS " \t\f\v"
#define LONGEST_NEAR_MISS 40
#define LONGEST_QUOTE 60
#define MAX_MARKERS 1000000

typedef enum Ending
{
	ENDS_LINE,
	ENDS_WORD, /* options may follow */
	ENDS_ANYWHERE
} Ending;

/* The first that fits decides.  A space stands for any run of blanks. */
static const struct
{
	const char *phrase;
	Ending ending;
	Dialect dialect;
	MarkerKind kind;
} phrases[] = {
	{"migrate:up", ENDS_WORD, DIALECT_DBMATE, MARKER_UP},
	{"migrate:down", ENDS_WORD, DIALECT_DBMATE, MARKER_DOWN},
	{"+goose up", ENDS_LINE, DIALECT_GOOSE, MARKER_UP},
	{"+goose down", ENDS_LINE, DIALECT_GOOSE, MARKER_DOWN},
	{"+goose statementbegin", ENDS_LINE, DIALECT_GOOSE, MARKER_NO_EFFECT},
	{"+goose statementend", ENDS_LINE, DIALECT_GOOSE, MARKER_BREAK},
	{"+goose no transaction", ENDS_LINE, DIALECT_GOOSE, MARKER_NO_TRANSACTION},
	{"+goose envsub on", ENDS_LINE, DIALECT_GOOSE, MARKER_NO_EFFECT},
	{"+goose envsub off", ENDS_LINE, DIALECT_GOOSE, MARKER_NO_EFFECT},
	{"+goose", ENDS_ANYWHERE, DIALECT_GOOSE, MARKER_UNKNOWN},
	{"+migrate up", ENDS_WORD, DIALECT_SQL_MIGRATE, MARKER_UP},
	{"+migrate down", ENDS_WORD, DIALECT_SQL_MIGRATE, MARKER_DOWN},
	{"+migrate statementbegin", ENDS_WORD, DIALECT_SQL_MIGRATE, MARKER_NO_EFFECT},
	{"+migrate statementend", ENDS_WORD, DIALECT_SQL_MIGRATE, MARKER_BREAK},
	{"+migrate", ENDS_ANYWHERE, DIALECT_SQL_MIGRATE, MARKER_UNKNOWN},
	{"create above / drop below", ENDS_ANYWHERE, DIALECT_TERN, MARKER_DOWN},
	{"tern: disable-tx", ENDS_ANYWHERE, DIALECT_TERN, MARKER_NO_TRANSACTION},
	{"//@undo", ENDS_LINE, DIALECT_UNREAD, MARKER_DOWN}, /* MyBatis, dbdeploy */
	{"// @undo", ENDS_LINE, DIALECT_UNREAD, MARKER_DOWN},
	{"!downs", ENDS_LINE, DIALECT_UNREAD, MARKER_DOWN}, /* Play */
	{"rambler down", ENDS_LINE, DIALECT_UNREAD, MARKER_DOWN},
	{"+mig down", ENDS_WORD, DIALECT_UNREAD, MARKER_DOWN},
	{"+micrate down", ENDS_WORD, DIALECT_UNREAD, MARKER_DOWN},
	{"==== down ====", ENDS_LINE, DIALECT_UNREAD, MARKER_DOWN}, /* shmig */
	{"up migration", ENDS_ANYWHERE, DIALECT_NODE, MARKER_UP},
	{"down migration", ENDS_ANYWHERE, DIALECT_NODE, MARKER_DOWN},
	{"> statement-breakpoint", ENDS_LINE, DIALECT_DRIZZLE, MARKER_BREAK},
	{"upgrade", ENDS_LINE, DIALECT_NATIVE, MARKER_UP},
	{"rollback", ENDS_LINE, DIALECT_NATIVE, MARKER_DOWN},
	{"irreversible", ENDS_LINE, DIALECT_NATIVE, MARKER_IRREVERSIBLE},
	{"irreversible:", ENDS_ANYWHERE, DIALECT_NATIVE, MARKER_IRREVERSIBLE},
	{"dbwarden: irreversible", ENDS_ANYWHERE, DIALECT_NATIVE, MARKER_VOIDS_DOWN},
	{"@dbwarden:autocommit", ENDS_LINE, DIALECT_NATIVE, MARKER_AUTOCOMMIT},
	{"no-transaction", ENDS_WORD, DIALECT_NATIVE, MARKER_NO_TRANSACTION},
	{"depends_on:", ENDS_ANYWHERE, DIALECT_NATIVE, MARKER_DEPENDS_ON},
	{"depends_on", ENDS_WORD, DIALECT_NATIVE, MARKER_UNKNOWN},
	{"depends-on:", ENDS_ANYWHERE, DIALECT_NATIVE, MARKER_UNKNOWN},
	{"tags:", ENDS_ANYWHERE, DIALECT_NATIVE, MARKER_TAGS},
	{"seed", ENDS_LINE, DIALECT_NATIVE, MARKER_SEED},
	{"condition:", ENDS_ANYWHERE, DIALECT_NATIVE, MARKER_CONDITION},
};

/* What a comment's letters may spell, give or take some slips of the finger */
static const struct
{
	const char *letters;
	int slips;
} near_misses[] = {
	{"down", 0},
	{"undo", 0},
	{"downs", 0},
	{"createabovedropbelow", 3},
	{"rollback", 1},
	{"downgrade", 1},
	{"goosedown", 2},
	{"migratedown", 2},
	{"downmigration", 2},
	{"migrationdown", 1},
	{"migratedownnotransaction", 2},
	{"migratedowntransactionfalse", 2},
};

/* What follows the phrase, or NULL.  No phrase reaches past a line's end. */
static const char *
match_phrase(const char *text, const char *phrase, Ending ending)
{
	size_t blanks;

	for (; *phrase != '\0'; phrase++)
	{
		size_t length = *phrase == ' ' ? strspn(text, BLANKS)
									   : (char) pg_ascii_tolower(*text) == *phrase;

		if (length == 0)
			return NULL;
		text += length;
	}
	blanks = strspn(text, BLANKS);
	if (ending == ENDS_ANYWHERE || (ending == ENDS_WORD && blanks > 0) ||
		strchr("\r\n", text[blanks]) != NULL)
		return text + blanks;
	return NULL;
}

/* The edit distance.  The server's own would allocate memory for every comment. */
static int
count_slips(const char *letters, int length, const char *wanted)
{
	int row[LONGEST_NEAR_MISS + 1];

	for (int i = 0; i <= length; i++)
		row[i] = i;
	for (; *wanted != '\0'; wanted++)
	{
		int diagonal = row[0]++;

		for (int i = 1; i <= length; i++)
		{
			int replaced = diagonal + (letters[i - 1] != *wanted);
			int shifted = Min(row[i], row[i - 1]) + 1;

			diagonal = row[i];
			row[i] = Min(replaced, shifted);
		}
	}
	return row[length];
}

static bool
is_near_down(Span text)
{
	char letters[LONGEST_NEAR_MISS];
	int length = 0;

	for (int i = 0; i < text.length; i++)
	{
		char c = (char) pg_ascii_tolower(text.start[i]);

		if (length == LONGEST_NEAR_MISS)
			return false;
		if (c >= 'a' && c <= 'z')
			letters[length++] = c;
	}
	for (int i = 0; i < lengthof(near_misses); i++)
	{
		int wanted = (int) strlen(near_misses[i].letters);

		if (abs(wanted - length) <= near_misses[i].slips &&
			count_slips(letters, length, near_misses[i].letters) <= near_misses[i].slips)
			return true;
	}
	return false;
}

static bool
read_marker(const Comment *comment, Marker *marker)
{
	const char *body = comment->text.start + strspn(comment->text.start, "-" BLANKS);
	const char *end = comment->text.start + comment->text.length;

	*marker = (Marker){DIALECT_NONE, MARKER_NEAR_DOWN, "", *comment};
	for (int i = 0; i < lengthof(phrases); i++)
	{
		const char *rest = match_phrase(body, phrases[i].phrase, phrases[i].ending);

		if (rest == NULL)
			continue;

		/* After SQL on the same line, only Drizzle looks for a marker. */
		if (!comment->own_line && phrases[i].dialect != DIALECT_DRIZZLE)
			return phrases[i].kind == MARKER_DOWN;
		while (end > rest && strchr(BLANKS, end[-1]) != NULL)
			end--;
		*marker = (Marker){phrases[i].dialect, phrases[i].kind,
						   pnstrdup(rest, end - rest), *comment};
		return true;
	}
	return comment->own_line && is_near_down(comment->text);
}

/* The markers point into the text. */
Markers *
markers_find(const char *text)
{
	Markers *markers = palloc0(sizeof(Markers));
	CommentReader reader;
	Comment comment;
	Marker marker;

	if (strstr(text, "--") == NULL)
		return markers;
	comments_open(&reader, text);
	while (comments_next(&reader, &comment))
	{
		if (!read_marker(&comment, &marker))
			continue;
		if (list_length(markers->list) == MAX_MARKERS)
			ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
					errmsg("a file has more than %d markers", MAX_MARKERS),
					errhint("Split it into several migrations."));
		markers->list = lappend(markers->list,
								memcpy(palloc(sizeof(Marker)), &marker, sizeof(Marker)));
	}
	markers->tokens = reader.tokens;
	markers->unclosed_line = reader.unclosed_line;
	return markers;
}

const Marker *
markers_first(const Markers *markers, Dialect dialect, MarkerKind kind)
{
	ListCell *cell;

	foreach(cell, markers->list)
	{
		const Marker *marker = lfirst(cell);

		if (marker->dialect == dialect && marker->kind == kind)
			return marker;
	}
	return NULL;
}

/* Whose sections a file has.  A lone "-- rollback" is too common to say anything. */
Dialect
markers_dialect(const Markers *markers)
{
	Dialect result = DIALECT_NONE;
	ListCell *cell;

	foreach(cell, markers->list)
	{
		const Marker *marker = lfirst(cell);

		if (marker->kind == MARKER_UP ||
			(marker->dialect != DIALECT_NATIVE &&
			 (marker->kind == MARKER_DOWN || marker->kind == MARKER_UNKNOWN)))
			result = Min(result, marker->dialect);
	}
	return result;
}

/* For a marker that counts inside quotes too.  The phrase is in lower case. */
bool
markers_line_says(const char *line, const char *phrase)
{
	line += strspn(line, BLANKS);
	return strncmp(line, "--", 2) == 0 &&
		   match_phrase(line + strspn(line, "-" BLANKS), phrase, ENDS_LINE) != NULL;
}

/* For a message */
char *
markers_quote(const Marker *marker)
{
	Span text = marker->comment.text;

	return pnstrdup(text.start, pg_mbcliplen(text.start, text.length, LONGEST_QUOTE));
}

/* Supplies a missing semicolon in the text itself, where it moves no line. */
void
markers_end_statement(const Marker *marker)
{
	char *start = unconstify(char *, marker->comment.text.start);

	if (!marker->comment.in_statement)
		return;
	start[0] = ';';
	start[2] = '-';
}
