/*
 * query.h
 *	  Sending statements, and waiting for them in a way that Ctrl-C can end.
 */
#ifndef MIGRATOR_CLI_QUERY_H
#define MIGRATOR_CLI_QUERY_H

#include <libpq-fe.h>

#include "connect.h"
#include "fault.h"
#include "operators.h"
#include "text.h"

#define MOST_PARAMETERS 12
#define MOST_JOBS 256

typedef struct Query
{
	const char *sql;
	int count;
	const char *values[MOST_PARAMETERS]; /* NULL for null */
	const Text *bytes; /* if set, this goes as $1, in binary */
	const char *secrets; /* if set, one more parameter, in binary so that no log has it */
} Query;

/* A statement and the text of its parameters */
#define QUERY(text, ...) \
	(&(Query){text, lengthof(((const char *[]){__VA_ARGS__})), {__VA_ARGS__}})
#define PLAIN_QUERY(text) (&(Query){text})

extern bool query_was_interrupted(void);
extern bool query_failed(const PGresult *result);
extern const char *query_value(const PGresult *rows, int row, const char *column);
extern const char *query_bool(bool value);
extern PGresult *query_try(const Query *query);
extern PGresult *query_run(const Query *query);
extern bool query_is_true(const Query *query);
extern void query_together(const Query *query, int jobs, PGresult **results);
extern void query_with_retries(void (*transaction)(void *), void *arg);
extern const char *query_text(const Query *query);
extern Failure query_locate(const PGresult *error);
extern ExitCode query_report(const PGresult *error);
extern _Noreturn void query_fail(const PGresult *error);
extern const PGconn *query_connection(void);
extern void query_aim(Destination where);
extern void query_disconnect(void);

#endif /* MIGRATOR_CLI_QUERY_H */
