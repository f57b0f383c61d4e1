/*
 * psql.h
 *	  Writing text that psql takes as it is meant.
 */
#ifndef MIGRATOR_EXPORT_PSQL_H
#define MIGRATOR_EXPORT_PSQL_H

#include "lib/stringinfo.h"
#include "nodes/nodes.h"

#include "syntax/script.h"

extern char *psql_literal(const char *text);
extern void psql_set(StringInfo out, const char *variable, const char *value);
extern void psql_echo(StringInfo out, const char *text);
extern void psql_comment(StringInfo out, const char *text);
extern char *psql_statement_text(const Statement *statement);
extern void psql_statement(StringInfo out, const Statement *statement, bool parses);
extern void psql_copy(StringInfo out, const Statement *statement, const Node *node,
					  const char *condition, const char *sink);

#endif /* MIGRATOR_EXPORT_PSQL_H */
