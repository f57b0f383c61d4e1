/*
 * psql.c
 *	  Writing text that psql takes as it is meant.
 *
 * psql reads what it skips too.  It replaces :name, takes a backslash for a command of
 * its own, and finds the end of a statement by a guess.  A statement that could mislead
 * it is written as a string, which \gexec then runs.
 */
#include "postgres.h"

#include "commands/defrem.h"
#include "common/string.h"
#include "mb/pg_wchar.h"

#include "export/psql.h"
#include "migrator.h"
#include "syntax/tokens.h"

/* Dollar quotes, which mean the same under any setting */
char *
psql_literal(const char *text)
{
	char *tag = "$sql";

	for (int i = 1; strstr(text, tag) != NULL; i++)
		tag = psprintf("$sql%d", i);
	return psprintf("%s$%s%s$", tag, text, tag);
}

static void
add_argument(StringInfo out, const char *text)
{
	appendStringInfoString(out, " '");
	for (; *text != '\0'; text++)
	{
		if ((unsigned char) *text < ' ' || *text == '\\' || *text == '\'')
			appendStringInfo(out, "\\%03o", *text);
		else
			appendStringInfoChar(out, *text);
	}
	appendStringInfoString(out, "'\n");
}

void
psql_set(StringInfo out, const char *variable, const char *value)
{
	appendStringInfo(out, "\\set migrator_%s", variable);
	add_argument(out, value);
}

void
psql_echo(StringInfo out, const char *text)
{
	appendStringInfoString(out, "\\echo");
	add_argument(out, text);
}

void
psql_comment(StringInfo out, const char *text)
{
	appendStringInfoString(out, "-- ");
	for (; *text != '\0'; text++)
		appendStringInfoChar(out, (unsigned char) *text < ' ' ? ' ' : *text);
	appendStringInfoChar(out, '\n');
}

/* Up to its last token, which the reader must have kept */
char *
psql_statement_text(const Statement *statement)
{
	const Span *last = statement->tokens != NIL ? llast(statement->tokens) : NULL;
	const char *start = statement->text.start;

	return pnstrdup(start, last != NULL ? last->start + last->length - start
										: statement->text.length);
}

static bool
could_mislead(const Statement *statement)
{
	ListCell *cell;

	if (memchr(statement->text.start, '\\', statement->text.length) != NULL)
		return true;
	for_each_from(cell, statement->tokens, 1)
	{
		if (tokens_span_is(*(const Span *) lfirst(cell), ":") ||
			tokens_span_is(*(const Span *) lfirst(cell), ";") ||
			tokens_span_is(*(const Span *) lfirst(cell), "begin"))
			return true;
	}
	return false;
}

/* One that does not parse is left for the server to refuse, if it is ever reached. */
void
psql_statement(StringInfo out, const Statement *statement, bool parses)
{
	char *text = parses ? psql_statement_text(statement)
						: pnstrdup(statement->text.start, statement->text.length);

	if (parses && !could_mislead(statement))
		appendStringInfo(out, "%s;\n", text);
	else
		appendStringInfo(out, "SELECT %s \\gexec\n", psql_literal(text));

	/* It may have called set_config(), and the rest of the file is still UTF-8. */
	if (strcasestr(text, "client_encoding") != NULL)
		appendStringInfoString(out, "SET client_encoding = 'UTF8';\n");
}

static void
refuse_rows(const char *reason)
{
	ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("the rows of this COPY cannot be written into a script"),
			errdetail("%s", reason), errhint("Use INSERT for them."));
}

static int
next_unused_byte(Span rows, int after)
{
	for (int byte = after + 1; byte < ' '; byte++)
	{
		if (byte != '\n' && byte != '\r' && memchr(rows.start, byte, rows.length) == NULL)
			return byte;
	}
	refuse_rows("They hold nearly every control character.");
	pg_unreachable();
}

/* The rows have been converted with the rest of the script, whatever their COPY says. */
static void
require_own_encoding(const Node *node, Span rows)
{
	ListCell *cell;

	foreach(cell, node != NULL ? ((const CopyStmt *) node)->options : NIL)
	{
		DefElem *option = lfirst(cell);

		if (strcmp(option->defname, "encoding") == 0 &&
			pg_char_to_encoding(defGetString(option)) != PG_UTF8 &&
			!pg_is_ascii(pnstrdup(rows.start, rows.length)))
			ereport(
				ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("the rows of this COPY cannot be written into a script"),
				errdetail("The script is in UTF-8, and the COPY names another encoding."),
				errhint("Take its ENCODING option away."));
	}
}

/* Returns how the lines end. */
static const char *
require_same_line_ends(Span rows)
{
	int returns = 0;
	int feeds = 0;
	int pairs = 0;

	for (int i = 0; i < rows.length; i++)
	{
		returns += rows.start[i] == '\r';
		feeds += rows.start[i] == '\n';
		pairs += i > 0 && rows.start[i - 1] == '\r' && rows.start[i] == '\n';
	}
	if (returns > 0 && (returns != pairs || feeds != pairs))
		refuse_rows("Their lines do not all end in the same way.");
	return returns > 0 ? "\r\n" : "\n";
}

/*
 * Within a false \if, psql would read the rows as commands.  So this must stand outside
 * any, and unless the variable is true, sends them to a COPY that keeps none.  The sink
 * is a table, with one of its text columns.
 */
void
psql_copy(StringInfo out, const Statement *statement, const Node *node,
		  const char *condition, const char *sink)
{
	Span rows = statement->rows;
	const char *line_end = require_same_line_ends(rows);
	int delimiter = next_unused_byte(rows, 0);
	char *discard = psprintf(
		"COPY %s FROM stdin (FORMAT csv, DELIMITER E'\\%03o', QUOTE E'\\%03o') WHERE false",
		sink, delimiter, next_unused_byte(rows, delimiter));

	require_own_encoding(node, rows);
	appendStringInfo(out, "SELECT CASE WHEN :'%s' THEN %s\n\tELSE %s END \\gexec\n",
					 condition, psql_literal(psql_statement_text(statement)),
					 psql_literal(discard));
	appendBinaryStringInfo(out, rows.start, rows.length);
	if (rows.length > 0 && rows.start[rows.length - 1] != '\n')
		appendStringInfoString(out, line_end);
	appendStringInfo(out, "\\.%s", line_end);
}
