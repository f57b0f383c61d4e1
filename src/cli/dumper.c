/*
 * dumper.c
 *	  Reading a database's schema with pg_dump.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "dumper.h"
#include "files.h"
#include "report.h"

/* What makes this connection differ from the default one, but for its passwords */
static char *
describe(const PGconn *connection)
{
	PQconninfoOption *own = PQconninfo((PGconn *) connection);
	PQconninfoOption *usual = PQconndefaults();
	Text conninfo = {0};

	text_add(&conninfo, "--dbname=application_name=migrator");
	for (int i = 0; own != NULL && usual != NULL && own[i].keyword != NULL; i++)
	{
		if (own[i].val == NULL || *own[i].dispchar == '*' ||
			text_equals(own[i].val, usual[i].val))
			continue;
		text_add(&conninfo, text_format(" %s='", own[i].keyword));
		for (const char *c = own[i].val; *c != '\0'; c++)
			text_add(&conninfo,
					 text_format(*c == '\'' || *c == '\\' ? "\\%c" : "%c", *c));
		text_add(&conninfo, "'");
	}
	PQconninfoFree(own);
	PQconninfoFree(usual);
	return conninfo.data;
}

/* A password goes by the environment, where other users cannot see it. */
static _Noreturn void
execute(const PGconn *connection, const char *program, int output_to)
{
	dup2(output_to, STDOUT_FILENO);
	if (*PQpass(connection) != '\0')
		setenv("PGPASSWORD", PQpass(connection), true);
	execlp(program, program, "--schema-only", "--no-password", "--no-subscriptions",
		   "--exclude-schema=migrator", "--encoding=UTF8", describe(connection),
		   (char *) NULL);
	dprintf(STDERR_FILENO, "cannot run %s: %s\n", program, strerror(errno));
	_exit(EXIT_FAILURE);
}

char *
dumper_read_schema(const PGconn *connection, const char *program)
{
	int ends[2];
	int status = 0;
	pid_t child;
	char *sql;

	fflush(NULL);
	if (pipe2(ends, O_CLOEXEC) != 0 || (child = fork()) < 0)
		report_fail(EXIT_FAILED,
					text_format("cannot start a process: %s", strerror(errno)), NULL);
	if (child == 0)
		execute(connection, program, ends[1]);
	close(ends[1]);
	sql = files_read_to_end(ends[0]);
	close(ends[0]);
	while (waitpid(child, &status, 0) < 0 && errno == EINTR)
		;
	if (status != 0)
		report_fail(
			EXIT_FAILED,
			text_format("pg_dump could not read database \"%s\"", PQdb(connection)),
			"It must be no older than that server, and the role needs to lock each table. A database with the extension is read without it.");
	return sql;
}
