/*
 * script.h
 *	  Splitting a script into statements with the server's lexer.
 */
#ifndef MIGRATOR_SCRIPT_H
#define MIGRATOR_SCRIPT_H

#include "nodes/pg_list.h"

/* A stretch of a script; it is not terminated */
typedef struct Span
{
	const char *start;
	int length;
} Span;

typedef struct Statement
{
	Span text; /* from its first token, without the semicolon */
	int written_length; /* of that text up to and with its semicolon */
	int line; /* of its first token, counted from 1 */
	int number; /* counted from 1 */
	bool is_psql_command; /* text is a line that starts with a backslash */
	Span rows; /* of COPY FROM stdin; start is NULL for anything else */
	List *tokens; /* of Span *, if the reader keeps them */
} Statement;

typedef struct ScriptReader ScriptReader;

extern ScriptReader *script_open(const char *text, bool keep_tokens);
extern void script_assume_strings(ScriptReader *reader, bool standard);
extern bool script_next(ScriptReader *reader, Statement *statement);
extern void script_close(ScriptReader *reader);

extern bool script_is_blank(const char *text);
extern bool script_default_strings(void);
extern bool script_starts_with(Span text, const char *keyword);
extern int script_count_lines(const char *start, const char *end);
extern const char *script_next_line(const char *text);
extern bool script_try_syntax(void (*action)(void *), void *arg);

#endif /* MIGRATOR_SCRIPT_H */
