/*
 * question.h
 *	  Asking the database something, and leaving it as it was.
 */
#ifndef MIGRATOR_CLI_QUESTION_H
#define MIGRATOR_CLI_QUESTION_H

#include "report.h"
#include "workflow/load.h"

/* A question that is put to the database as it would be with the folders loaded */
typedef struct Question
{
	const char *sql; /* $1 is the namespace and $2 the target, if it takes them */
	int parameters;
	const char *routine; /* one that it calls and 0.1.0 lacks, or NULL */
	const char *preamble; /* runs first; may be NULL */
	bool runs_migrations;
	bool covers_templates;
	bool is_check; /* of what is pending */
	PGresult *answer;
} Question;

extern PGresult *question_ask(Question question);
extern void question_warn_if_idle(void);
extern ExitCode question_judge(const PGresult *rows, const char *key, const char *noun,
							   bool (*show)(const PGresult *rows, int row));
extern const char *question_place(const PGresult *rows, int row);

#endif /* MIGRATOR_CLI_QUESTION_H */
