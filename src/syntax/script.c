/*
 * script.c
 *	  Splitting a script into statements with the server's lexer.
 *
 * A whole script's parse tree is many times the size of its text, and the
 * rows of a COPY are not SQL at all, so statements are found one at a time.
 * The lexer copies its input, so it is shown a window of the script, which
 * grows only when one statement does not fit.
 *
 * Bad SQL is never an error here.  What cannot be lexed is returned as the
 * last statement, and the parser says what is wrong with it.
 */
#include "postgres.h"

#include "common/keywords.h"
#include "miscadmin.h"
#include "parser/parser.h"
#include "parser/scanner.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "syntax/psql.h"
#include "syntax/script.h"

#define FIRST_WINDOW_SIZE (64 * 1024)
#define STRINGS_SETTING "standard_conforming_strings"

struct ScriptReader
{
	const char *end;
	const char *next; /* where the next statement is looked for */
	const char *counted; /* "line" is the line of this byte */
	int line;
	int number;
	bool keep_tokens;

	/* As the statements so far have left standard_conforming_strings */
	bool standard_strings;
	bool lasting_strings; /* the same, once a SET LOCAL has ended */
	MemoryContext memory; /* holds the reader */

	MemoryContext window_memory;
	MemoryContext token_memory; /* reset for each statement */
	Span window;
	core_yyscan_t scanner; /* NULL when there is no window */
	core_yy_extra_type lexer;
};

/* What is known of the statement that is being read */
typedef struct Scan
{
	ScriptReader *reader;
	const char *start; /* NULL before the first token */
	const char *end; /* of the latest token */
	const char *semicolon; /* NULL until it has ended */
	Span previous;
	int count;
	int parentheses;
	bool is_routine; /* CREATE FUNCTION or PROCEDURE */
	bool in_body; /* after its BEGIN ATOMIC */
	bool at_body_statement; /* where END would close that */
	bool reads_rows;
	bool sets_strings; /* SET or RESET of standard_conforming_strings */
	bool is_local; /* SET LOCAL */
	List *tokens;
} Scan;

static bool
is_word(Span token, const char *word)
{
	return (size_t) token.length == strlen(word) &&
		   pg_strncasecmp(token.start, word, token.length) == 0;
}

bool
script_starts_with(Span text, const char *keyword)
{
	int length = 0;

	while (length < text.length &&
		   (isalnum((unsigned char) text.start[length]) || text.start[length] == '_'))
		length++;
	return is_word((Span){text.start, length}, keyword);
}

/* How many lines end between two points; LF, CRLF and CR each end one */
int
script_count_lines(const char *start, const char *end)
{
	int count = 0;

	for (const char *c = start; c < end; c++)
		count += *c == '\n' || (*c == '\r' && c[1] != '\n');
	return count;
}

/* The start of the next line, or the end of the text */
const char *
script_next_line(const char *text)
{
	text += strcspn(text, "\r\n");
	if (*text == '\r')
		return text + (text[1] == '\n' ? 2 : 1);
	return *text == '\n' ? text + 1 : text;
}

/* Whether the lexer or the grammar could raise this about the text that it was given */
static bool
is_fault_of_text(int sqlstate)
{
	int category = ERRCODE_TO_CATEGORY(sqlstate);

	return category == ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION ||
		   category == ERRCODE_DATA_EXCEPTION ||
		   category == ERRCODE_FEATURE_NOT_SUPPORTED;
}

/*
 * Runs an action that only lexes or raw-parses, and says whether the text was
 * good.  Those hold nothing but memory, so no subtransaction is needed.  Their
 * notices are held back, as the real parse gives them again.
 */
bool
script_try_syntax(void (*action)(void *), void *arg)
{
	MemoryContext caller = CurrentMemoryContext;
	int message_level = client_min_messages;
	volatile bool good = true;

	client_min_messages = ERROR;
	PG_TRY();
	{
		action(arg);
	}
	PG_CATCH();
	{
		client_min_messages = message_level;
		MemoryContextSwitchTo(caller);
		if (!is_fault_of_text(geterrcode()))
			PG_RE_THROW();
		FlushErrorState();
		good = false;
	}
	PG_END_TRY();
	client_min_messages = message_level;
	return good;
}

/* What standard_conforming_strings is on a new connection */
bool
script_default_strings(void)
{
	return strcmp(GetConfigOptionResetString(STRINGS_SETTING), "on") == 0;
}

/* The text must outlive the reader. */
ScriptReader *
script_open(const char *text, bool keep_tokens)
{
	MemoryContext memory = AllocSetContextCreate(CurrentMemoryContext, "migrator script",
												 ALLOCSET_SMALL_SIZES);
	ScriptReader *reader = MemoryContextAllocZero(memory, sizeof(ScriptReader));

	reader->end = text + strlen(text);
	reader->next = reader->counted = text;
	reader->line = 1;
	reader->keep_tokens = keep_tokens;
	script_assume_strings(reader, standard_conforming_strings);
	reader->memory = memory;
	reader->window_memory =
		AllocSetContextCreate(memory, "migrator lexer", ALLOCSET_DEFAULT_SIZES);
	reader->token_memory =
		AllocSetContextCreate(memory, "migrator tokens", ALLOCSET_DEFAULT_SIZES);
	return reader;
}

/* For a script that began under another standard_conforming_strings than is set now */
void
script_assume_strings(ScriptReader *reader, bool standard)
{
	reader->standard_strings = reader->lasting_strings = standard;
}

void
script_close(ScriptReader *reader)
{
	MemoryContextDelete(reader->memory);
}

static void
open_window(ScriptReader *reader, int64 size)
{
	MemoryContext caller;
	char *copy;

	MemoryContextReset(reader->window_memory);
	caller = MemoryContextSwitchTo(reader->window_memory);
	reader->window = (Span){reader->next, (int) Min(size, reader->end - reader->next)};
	copy = pnstrdup(reader->window.start, reader->window.length);
	reader->scanner =
		scanner_init(copy, &reader->lexer, &ScanKeywords, ScanKeywordTokens);
	reader->lexer.escape_string_warning = false;
	pfree(copy);
	MemoryContextSwitchTo(caller);
}

/*
 * Follows the two constructs that can hold a semicolon: parentheses, as in a
 * rule, and a routine's BEGIN ATOMIC.  The END of such a body stands where a
 * statement would start, which tells it from the END of a CASE.
 */
static void
note_token(Scan *scan, Span token)
{
	bool was_at_body_statement = scan->at_body_statement;

	scan->at_body_statement = false;
	if (*token.start == '(')
		scan->parentheses++;
	else if (*token.start == ')')
		scan->parentheses = Max(scan->parentheses - 1, 0);
	else if (scan->parentheses > 0)
		return;
	else if (scan->in_body)
	{
		scan->at_body_statement = *token.start == ';';
		scan->in_body = !(was_at_body_statement && is_word(token, "end"));
	}
	else if (scan->is_routine)
		scan->in_body = scan->at_body_statement =
			is_word(scan->previous, "begin") && is_word(token, "atomic");
	else if (is_word(token, "function") || is_word(token, "procedure"))
		scan->is_routine = is_word(scan->previous, "create") ||
						   (scan->count == 3 && is_word(scan->previous, "replace"));
	else if (scan->count <= 2 && is_word(token, STRINGS_SETTING))
		scan->sets_strings = pg_strncasecmp(scan->start, "set", strlen("set")) == 0 ||
							 is_word(scan->previous, "reset");
	else if (scan->count == 1 && is_word(token, "local"))
		scan->is_local = true;
	else if (scan->count == 1 && is_word(token, "all"))
		scan->sets_strings = is_word(scan->previous, "reset");
	else if (is_word(scan->previous, "from") &&
			 (is_word(token, "stdin") || is_word(token, "stdout")))
		scan->reads_rows = pg_strncasecmp(scan->start, "copy", strlen("copy")) == 0;
}

/* Reads up to a semicolon that ends a statement, a psql command, or the window's end. */
static void
scan_tokens(void *arg)
{
	Scan *scan = arg;
	ScriptReader *reader = scan->reader;
	core_YYSTYPE value;
	YYLTYPE location;

	while (core_yylex(&value, &location, reader->scanner) != 0)
	{
		/* The lexer keeps the current token terminated in its buffer. */
		Span token = {reader->window.start + location,
					  (int) strlen(reader->lexer.scanbuf + location)};

		CHECK_FOR_INTERRUPTS();
		if (*token.start == ';' && scan->parentheses == 0 && !scan->in_body)
		{
			if (scan->start == NULL)
				continue;
			scan->semicolon = token.start;
			return;
		}
		if (scan->start == NULL)
			scan->start = token.start;
		if (*scan->start == '\\')
			return;

		note_token(scan, token);
		scan->previous = token;
		scan->end = token.start + token.length;
		scan->count++;
		if (reader->keep_tokens)
			scan->tokens =
				lappend(scan->tokens, memcpy(palloc(sizeof(Span)), &token, sizeof(Span)));
	}
}

/* Scans the next statement, widening the window until it holds all of it. */
static Scan
scan_statement(ScriptReader *reader)
{
	int64 size = FIRST_WINDOW_SIZE;

	for (;; size *= 4)
	{
		Scan scan = {.reader = reader};
		MemoryContext caller;
		bool lexed;

		if (reader->scanner == NULL)
			open_window(reader, size);
		reader->lexer.standard_conforming_strings = reader->standard_strings;
		MemoryContextReset(reader->token_memory);
		caller = MemoryContextSwitchTo(reader->token_memory);
		lexed = script_try_syntax(scan_tokens, &scan);
		MemoryContextSwitchTo(caller);

		if (scan.semicolon != NULL)
			return scan;
		reader->scanner = NULL;
		if (scan.start != NULL && *scan.start == '\\')
			return scan;
		if (reader->window.start + reader->window.length < reader->end)
			continue;
		if (!lexed)
		{
			scan.start = scan.start != NULL
							 ? scan.start
							 : reader->next + strspn(reader->next, " \t\r\n");
			scan.end = reader->end;
			scan.reads_rows = false;
			scan.tokens = NIL;
		}
		return scan;
	}
}

/*
 * Rows start on the line after the statement, and end at a line of "\." or with
 * the script.
 */
static Span
read_rows(ScriptReader *reader)
{
	const char *start = script_next_line(reader->next);
	const char *line = start;

	while (*line != '\0' &&
		   !(line[0] == '\\' && line[1] == '.' && strchr("\r\n", line[2]) != NULL))
	{
		CHECK_FOR_INTERRUPTS();
		line = script_next_line(line);
	}
	reader->next = script_next_line(line);
	reader->scanner = NULL;
	return (Span){start, (int) (line - start)};
}

/*
 * A script can change how the rest of it is to be read.  We follow its SET
 * rather than the variable, so that it splits alike whether it is being run,
 * surveyed, compared or skipped through.
 */
static void
follow_strings(ScriptReader *reader, const Scan *scan, Span text)
{
	Span value = scan->previous;
	int quotes;

	if (script_starts_with(text, "commit") || script_starts_with(text, "end"))
		reader->standard_strings = reader->lasting_strings;
	if (!scan->sets_strings)
		return;
	quotes = *value.start == '\'' || *value.start == '"';
	if (!parse_bool_with_len(value.start + quotes, value.length - 2 * quotes,
							 &reader->standard_strings))
		reader->standard_strings = script_default_strings();
	if (!scan->is_local)
		reader->lasting_strings = reader->standard_strings;
}

/* Whether nothing but comments and empty statements is left on this line */
static bool
ends_line(const char *text)
{
	int depth = 0;

	for (; strchr("\r\n", *text) == NULL; text++)
	{
		if (strncmp(text, "/*", 2) == 0 || (depth > 0 && strncmp(text, "*/", 2) == 0))
			depth += *text++ == '/' ? 1 : -1;
		else if (depth == 0 && strchr(" \t\f;", *text) == NULL)
			return strncmp(text, "--", 2) == 0;
	}
	return depth == 0;
}

/* False at the end of the script.  The statement is good until the next call. */
bool
script_next(ScriptReader *reader, Statement *statement)
{
	do
	{
		Scan scan;

		if (reader->next == reader->end)
			return false;
		scan = scan_statement(reader);
		if (scan.start == NULL)
			return false;

		*statement =
			(Statement){.is_psql_command = *scan.start == '\\', .tokens = scan.tokens};
		if (statement->is_psql_command)
			reader->next = scan.end = scan.start + strcspn(scan.start, "\r\n");
		else
			reader->next = scan.semicolon != NULL ? scan.semicolon + 1 : reader->end;
		statement->text = (Span){scan.start, (int) (scan.end - scan.start)};
		statement->written_length = scan.semicolon != NULL
										? (int) (reader->next - scan.start)
										: statement->text.length;
		follow_strings(reader, &scan, statement->text);
		if (scan.reads_rows && ends_line(reader->next))
			statement->rows = read_rows(reader);
	} while (statement->is_psql_command &&
			 psql_is_harmless(statement->text.start, statement->text.length));

	reader->line += script_count_lines(reader->counted, statement->text.start);
	reader->counted = statement->text.start;
	statement->line = reader->line;
	statement->number = ++reader->number;
	return true;
}

/* Whether it has no statement; NULL has none either. */
bool
script_is_blank(const char *text)
{
	Statement statement;

	return text == NULL || !script_next(script_open(text, false), &statement);
}
