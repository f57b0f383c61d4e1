/*
 * dumper.h
 *	  Reading a database's schema with pg_dump.
 */
#ifndef MIGRATOR_CLI_DUMPER_H
#define MIGRATOR_CLI_DUMPER_H

#include <libpq-fe.h>

extern char *dumper_read_schema(const PGconn *connection, const char *program);

#endif /* MIGRATOR_CLI_DUMPER_H */
