/*
 * parse.h
 *	  Parsing SQL that may be wrong.
 */
#ifndef MIGRATOR_PARSE_H
#define MIGRATOR_PARSE_H

#include "nodes/parsenodes.h"

#include "syntax/script.h"

/* Stored SQL names a secret by this, the secret's name and a closing brace. */
#define SECRET_PREFIX "${migrator:secret:"

extern List *parse_all(const char *sql, const char **fault);
extern Node *parse_one(const char *sql, const char **fault);
extern Node *parse_statement(const Statement *statement);
extern Span parse_find_secret(const char *text);
extern char *parse_disguise_secrets(char *sql);

#endif /* MIGRATOR_PARSE_H */
