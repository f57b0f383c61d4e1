/*
 * report.h
 *	  What the command writes, for people or as JSON, and how it exits.
 */
#ifndef MIGRATOR_CLI_REPORT_H
#define MIGRATOR_CLI_REPORT_H

#include <stdio.h>

#include <libpq-fe.h>

#include "text.h"

typedef enum ExitCode
{
	EXIT_OK = 0,
	EXIT_FAILED = 1,
	EXIT_USAGE = 2,
	EXIT_CONNECTION = 3,
	EXIT_FOLDER = 4,
	EXIT_HISTORY = 5,
	EXIT_BUSY = 6,
	EXIT_FINDINGS = 7,
	EXIT_DECLINED = 8,
	EXIT_INTERRUPTED = 130
} ExitCode;

#define COLOR_BOLD "1"
#define COLOR_RED "1;31"
#define COLOR_GREEN "32"
#define COLOR_YELLOW "33"

/* A line of the result, and one that --quiet leaves out */
#define report_line(...) report_write(text_format(__VA_ARGS__), true)
#define report_note(...) report_write(text_format(__VA_ARGS__), false)

typedef struct Output
{
	bool json;
	bool quiet;
	const char *color; /* NULL if it was not given */
} Output;

extern Output output;

extern bool report_is_terminal(FILE *stream);
extern const char *report_paint(FILE *stream, const char *color, const char *text);
extern const char *report_count(long count, const char *noun);
extern void report_write(char *line, bool even_if_quiet);
extern void report_message(const char *level, const char *message);
extern void report_addition(const char *label, const char *text);
extern void report_warning(const char *message, const char *hint);
extern void report_table(const PGresult *rows);
extern void report_notice(const char *message);
extern void report_detail(const char *label, const char *text);
extern void report_status(char *line);
extern void report_clear_status(void);
extern bool report_ask(const char *question);
extern void report_confirm(const char *heading, const Strings *items,
						   const char *question);

extern void report_json_value(const char *key, const char *json);
extern void report_json_string(const char *key, const char *string);
extern void report_json_item(const char *key, const char *json);
extern void report_json_rows(const char *key, const PGresult *rows);

extern _Noreturn void report_exit(ExitCode code);
extern _Noreturn void report_fail(ExitCode code, const char *message, const char *hint);
extern _Noreturn void report_unknown(const char *message, const char *word,
									 const Strings *words, const char *prefix,
									 const char *hint);
extern void report_before_exit(void (*hook)(void));

#endif /* MIGRATOR_CLI_REPORT_H */
