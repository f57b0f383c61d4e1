/*
 * sections.c
 *	  Cutting a file that holds both directions into its up and down SQL.
 *
 * What must never happen is that a down section runs as part of an up.  So
 * where something looks like a down marker and no true one ends that section,
 * the file is refused.  The text is cut in place, as it may be very large.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "source/sections.h"

#define FORMAT_HINT "If the folder is another tool's, name its format."

static bool
starts_section(const Marker *marker, const SectionRules *rules)
{
	return marker->dialect == rules->dialect &&
		   (marker->kind == MARKER_UP || marker->kind == MARKER_DOWN);
}

static bool
looks_like_down(const Marker *marker)
{
	return marker->kind == MARKER_DOWN || marker->kind == MARKER_NEAR_DOWN;
}

/* "tokens" is the count at which the up section ends. */
static void
refuse_doubt(const SourceFile *file, const SectionRules *rules, const Marker *doubt,
			 int tokens)
{
	if (doubt != NULL && doubt->comment.tokens_before < tokens)
		file_refuse(
			file, doubt->comment.line,
			psprintf("Write \"%s\" on a line of its own, or reword the comment.",
					 rules->down),
			"\"%s\" is not a marker, so the SQL after it would run with the up SQL",
			markers_quote(doubt));
}

/* The markers that start sections */
static List *
find_starts(const SourceFile *file, const SectionRules *rules)
{
	const Marker *doubt = NULL;
	bool in_up = false;
	List *starts = NIL;
	ListCell *cell;

	foreach(cell, file->markers->list)
	{
		Marker *marker = lfirst(cell);

		if (starts_section(marker, rules))
		{
			if (rules->commits_each && marker->kind == MARKER_DOWN && !in_up)
				file_refuse(file, marker->comment.line,
							"Check the spelling of the marker above it.",
							"no \"%s\" goes with this \"%s\"", rules->up, rules->down);
			in_up = marker->kind == MARKER_UP;
			if (in_up)
				refuse_doubt(file, rules, doubt, marker->comment.tokens_before);
			doubt = NULL;
			starts = lappend(starts, marker);
		}
		else if (marker->dialect == rules->dialect && marker->kind == MARKER_UNKNOWN &&
				 (rules->dialect != DIALECT_NATIVE || starts == NIL))
			file_refuse(file, marker->comment.line, "Correct its spelling, or remove it.",
						"\"%s\" is not a known marker", markers_quote(marker));
		else if (in_up && doubt == NULL && looks_like_down(marker))
			doubt = marker;
	}
	refuse_doubt(file, rules, doubt, file->markers->tokens);
	return starts;
}

static void
check_layout(const SourceFile *file, const SectionRules *rules, List *starts,
			 bool detected)
{
	const Marker *first;

	if (file->markers->unclosed_line > 0)
		file_refuse(file, file->markers->unclosed_line,
					"Close it: as it stands, it hides any marker after it.",
					"a quote or a comment starts here and never ends");
	if (markers_first(file->markers, rules->dialect, MARKER_UP) == NULL)
		file_refuse(file, starts != NIL ? ((Marker *) linitial(starts))->comment.line : 1,
					"Put it on a line of its own before the SQL. " FORMAT_HINT,
					"there is no \"%s\" marker", rules->up);

	first = linitial(starts);
	if (first->comment.tokens_before == 0)
		return;
	if (!rules->skips_preamble || detected)
		file_refuse(file, first->comment.line,
					"Move that SQL below a marker. " FORMAT_HINT,
					"there is SQL before the first marker");
	file_report(WARNING, file, first->comment.line,
				"Move that SQL below a marker, or remove it.",
				"the SQL before the first marker does not run");
}

static bool
has_option(const Marker *marker, const char *option)
{
	const char *word = marker->argument;

	while (option != NULL && *word != '\0')
	{
		size_t length = strcspn(word, " \t");

		if (length == strlen(option) && pg_strncasecmp(word, option, length) == 0)
			return true;
		word += length + strspn(word + length, " \t");
	}
	return false;
}

/* Joins a direction's sections with blank lines, so that each line keeps its number. */
static const char *
join_sections(List *markers, bool commit_between)
{
	StringInfoData text;
	int line = ((Marker *) linitial(markers))->comment.line + 1;
	ListCell *cell;

	initStringInfo(&text);
	foreach(cell, markers)
	{
		const Marker *marker = lfirst(cell);
		const char *body = marker->comment.text.start + marker->comment.text.length;

		CHECK_FOR_INTERRUPTS();
		if (foreach_current_index(cell) > 0)
			appendStringInfoString(&text, commit_between ? ";COMMIT;" : ";");
		for (; line <= marker->comment.line; line++)
			appendStringInfoChar(&text, '\n');
		body = script_next_line(body);
		appendStringInfoString(&text, body);
		line += script_count_lines(body, body + strlen(body));
	}
	return text.data;
}

static Script
gather(const SourceFile *file, const SectionRules *rules, List *starts, MarkerKind kind)
{
	Script script = {.file = file->path};
	const Marker *first;
	List *own = NIL;
	ListCell *cell;

	foreach(cell, starts)
	{
		Marker *marker = lfirst(cell);

		if (marker->kind != kind)
			continue;
		if (own != NIL && !rules->repeats)
			file_refuse(file, marker->comment.line, "Remove one, or reword the comment.",
						"there is a second \"%s\" marker",
						kind == MARKER_UP ? rules->up : rules->down);
		if (has_option(marker, rules->no_transaction))
			script.transactional = TRANSACTIONAL_NO;
		own = lappend(own, marker);
	}
	if (own == NIL)
		return (Script){0};

	first = linitial(own);
	script.line = first->comment.line + 1;
	if (list_length(own) == 1)
		script.text = script_next_line(first->comment.text.start + 1);
	else
		script.text = join_sections(own, rules->commits_each &&
											 script.transactional != TRANSACTIONAL_NO);
	return script;
}

/* The file's markers must have been found.  Its text is no longer whole afterwards. */
void
sections_cut(SourceFile *file, const SectionRules *rules, bool detected,
			 Definition *definition)
{
	List *starts = find_starts(file, rules);
	ListCell *cell;

	check_layout(file, rules, starts, detected);
	foreach(cell, file->markers->list)
	{
		const Marker *marker = lfirst(cell);

		if (starts_section(marker, rules))
			file->text[marker->comment.text.start - file->text] = '\0';
		else if (marker->dialect == rules->dialect && marker->kind == MARKER_BREAK)
			markers_end_statement(marker);
	}
	definition->up = gather(file, rules, starts, MARKER_UP);
	definition->down = gather(file, rules, starts, MARKER_DOWN);
}

/*
 * For a file that runs whole.  Another tool's down marker is always refused,
 * and with "strict" so is anything like one.
 */
void
sections_check_none(const SourceFile *file, bool strict)
{
	Dialect dialect = markers_dialect(file->markers);
	ListCell *cell;

	/* This one is as likely to be prose, unless its twin is there. */
	if (dialect == DIALECT_NODE &&
		markers_first(file->markers, dialect, MARKER_UP) == NULL)
		dialect = DIALECT_NONE;

	foreach(cell, file->markers->list)
	{
		const Marker *marker = lfirst(cell);
		bool certain = marker->kind == MARKER_DOWN && marker->dialect == dialect;

		if ((certain || (strict && looks_like_down(marker))) &&
			marker->comment.tokens_before < file->markers->tokens)
			file_refuse(
				file, marker->comment.line,
				certain
					? "Name the format that has this marker, or move the down SQL out of the file."
					: "If all of the file is to run, use format => 'plain' (--format). Otherwise mark its parts with \"-- upgrade\" and \"-- rollback\".",
				"\"%s\" seems to start a down section, which would run with the up SQL",
				markers_quote(marker));
	}
}
