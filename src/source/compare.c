/*
 * compare.c
 *	  Whether two scripts are the same.
 *
 * There are two degrees.  Texts are the same, and have the same checksum, if
 * only their line ends differ.  Statements are the same if the lexer finds the
 * same tokens, so comments and white space outside quotes may differ too.
 */
#include "postgres.h"

#include "common/cryptohash.h"
#include "common/sha2.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "migrator.h"
#include "source/compare.h"
#include "syntax/script.h"

#define UTF8_BOM "\xEF\xBB\xBF"
#define LONGEST_QUOTED_LINE 200

const char *
compare_skip_bom(const char *text)
{
	int encoding = GetDatabaseEncoding();

	if ((encoding == PG_UTF8 || encoding == PG_SQL_ASCII) &&
		strncmp(text, UTF8_BOM, strlen(UTF8_BOM)) == 0)
		return text + strlen(UTF8_BOM);
	return text;
}

/* SHA-256 of the text with every line end made LF */
void
compare_checksum(const char *text, uint8 *checksum)
{
	pg_cryptohash_ctx *hash = pg_cryptohash_create(PG_SHA256);
	bool failed = pg_cryptohash_init(hash) < 0;
	const char *cr;

	StaticAssertStmt(CHECKSUM_LENGTH == PG_SHA256_DIGEST_LENGTH, "checksums are SHA-256");

	for (; !failed && (cr = strchr(text, '\r')) != NULL; text = script_next_line(cr))
	{
		CHECK_FOR_INTERRUPTS();
		failed = pg_cryptohash_update(hash, (const uint8 *) text, cr - text) < 0 ||
				 pg_cryptohash_update(hash, (const uint8 *) "\n", 1) < 0;
	}
	if (failed || pg_cryptohash_update(hash, (const uint8 *) text, strlen(text)) < 0 ||
		pg_cryptohash_final(hash, checksum, CHECKSUM_LENGTH) < 0)
		elog(ERROR, "could not compute a checksum: %s", pg_cryptohash_error(hash));
	pg_cryptohash_free(hash);
}

/* Takes the next character off a span, any line end as LF. */
static char
take(Span *span)
{
	char c = *span->start;
	int width = c == '\r' && span->length > 1 && span->start[1] == '\n' ? 2 : 1;

	span->start += width;
	span->length -= width;
	return c == '\r' ? '\n' : c;
}

/* If the spans differ, at[] is set to where each does. */
static bool
same_spans(Span a, Span b, const char *at[2])
{
	for (;;)
	{
		at[0] = a.start;
		at[1] = b.start;
		if (a.length == 0 || b.length == 0)
			return a.length == b.length;
		if (take(&a) != take(&b))
			return false;
	}
}

/* Either may be NULL. */
bool
compare_texts(const char *a, const char *b)
{
	const char *at[2];

	if (a == NULL || b == NULL)
		return a == b;
	return strcmp(a, b) == 0 ||
		   same_spans((Span){a, (int) strlen(a)}, (Span){b, (int) strlen(b)}, at);
}

static const char *
token_or_end(const Statement *statement, int position)
{
	if (position < list_length(statement->tokens))
		return ((Span *) list_nth(statement->tokens, position))->start;
	return statement->text.start + statement->text.length;
}

static bool
same_statement(const Statement *a, const Statement *b, const char *at[2])
{
	int shared = Min(list_length(a->tokens), list_length(b->tokens));

	/* What could not be lexed has no tokens. */
	if (shared == 0)
		return same_spans(a->text, b->text, at);

	for (int i = 0; i < shared; i++)
	{
		if (!same_spans(*(Span *) list_nth(a->tokens, i),
						*(Span *) list_nth(b->tokens, i), at))
			return false;
	}
	at[0] = token_or_end(a, shared);
	at[1] = token_or_end(b, shared);
	if (list_length(a->tokens) != list_length(b->tokens))
		return false;
	if (a->rows.start == NULL || b->rows.start == NULL)
		return a->rows.start == b->rows.start;
	return same_spans(a->rows, b->rows, at);
}

static char *
quote_line(const char *text, const char *at)
{
	int length;

	if (at == NULL)
		return NULL;
	while (at > text && at[-1] != '\n' && at[-1] != '\r')
		at--;
	length = (int) strcspn(at, "\r\n");
	return pnstrdup(at, pg_mbcliplen(at, length, LONGEST_QUOTED_LINE));
}

/* Whether the first "limit" statements are the same; if not, says where they part. */
bool
compare_statements(const char *old_text, const char *new_text, int limit,
				   Difference *difference)
{
	ScriptReader *old_reader = script_open(old_text, true);
	ScriptReader *new_reader = script_open(new_text, true);
	const char *at[2] = {NULL, NULL};
	bool same = true;

	for (int i = 0; same && i < limit; i++)
	{
		Statement old_statement;
		Statement new_statement;

		at[0] = script_next(old_reader, &old_statement) ? old_statement.text.start : NULL;
		at[1] = script_next(new_reader, &new_statement) ? new_statement.text.start : NULL;
		if (at[0] == NULL && at[1] == NULL)
			break;
		same = at[0] != NULL && at[1] != NULL &&
			   same_statement(&old_statement, &new_statement, at);
	}
	script_close(old_reader);
	script_close(new_reader);

	if (!same)
	{
		difference->line =
			1 + script_count_lines(new_text,
								   at[1] != NULL ? at[1] : new_text + strlen(new_text));
		difference->old_line = quote_line(old_text, at[0]);
		difference->new_line = quote_line(new_text, at[1]);
	}
	return same;
}

/* Makes a checksum that of one statement more; the reader must have kept its tokens. */
void
compare_add_statement(uint8 *checksum, const Statement *statement)
{
	StringInfoData text;
	ListCell *cell;

	initStringInfo(&text);
	enlargeStringInfo(&text, 2 * CHECKSUM_LENGTH);
	text.len = (int) hex_encode((const char *) checksum, CHECKSUM_LENGTH, text.data);
	foreach(cell, statement->tokens)
	{
		appendStringInfoChar(&text, ' ');
		appendBinaryStringInfo(&text, ((Span *) lfirst(cell))->start,
							   ((Span *) lfirst(cell))->length);
	}
	appendStringInfoChar(&text, ';');
	if (statement->rows.start != NULL)
		appendBinaryStringInfo(&text, statement->rows.start, statement->rows.length);
	compare_checksum(text.data, checksum);
	pfree(text.data);
}

char *
compare_hexadecimal(const uint8 *checksum)
{
	char *text = palloc0(2 * CHECKSUM_LENGTH + 1);

	hex_encode((const char *) checksum, CHECKSUM_LENGTH, text);
	return text;
}

/*
 * In hexadecimal, and the same for any comments and layout.  Other databases store it, so
 * the method is fixed.
 */
char *
compare_checksum_statements(const char *text)
{
	ScriptReader *reader = script_open(text, true);
	uint8 checksum[CHECKSUM_LENGTH] = {0};
	Statement statement;

	while (script_next(reader, &statement))
		compare_add_statement(checksum, &statement);
	script_close(reader);
	return compare_hexadecimal(checksum);
}
