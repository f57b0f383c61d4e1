/*
 * show.h
 *	  The commands status, plan and graph, which leave the database as it was.
 */
#ifndef MIGRATOR_CLI_SHOW_H
#define MIGRATOR_CLI_SHOW_H

#include "report.h"

/* A timestamp column as ISO 8601, whatever DateStyle says */
#define SHOW_TIME_FORMAT "'YYYY-MM-DD\"T\"HH24:MI:SSTZH:TZM'"

/* A question that is put to the database as it would be with the folders loaded */
typedef struct Question
{
	const char *sql; /* $1 is the namespace and $2 the target, if it takes them */
	int parameters;
	bool runs_migrations;
	bool covers_templates;
	PGresult *answer;
} Question;

extern PGresult *show_ask(Question question);
extern ExitCode show_status_command(void);
extern ExitCode show_plan_command(void);
extern ExitCode show_graph_command(void);

#endif /* MIGRATOR_CLI_SHOW_H */
