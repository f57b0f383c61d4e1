/*
 * extension.h
 *	  The extension in the database: whether it is there, and new enough.
 */
#ifndef MIGRATOR_CLI_EXTENSION_H
#define MIGRATOR_CLI_EXTENSION_H

#include "query.h"

typedef enum Intent
{
	INTENT_LOOK, /* the transaction will be rolled back, and a new extension with it */
	INTENT_CHANGE, /* a new extension is committed first */
	INTENT_DEPLOY /* an old one is updated too, if the role may */
} Intent;

/* The name of one of the command's questions in the SQL script, and its arguments */
#define QUESTION(name, ...) extension_question(QUERY(name, __VA_ARGS__))
#define PLAIN_QUESTION(name) extension_question(PLAIN_QUERY(name))

extern bool extension_is_there(void);
extern void extension_begin(Intent intent);
extern Query *extension_question(Query *call);
extern bool extension_offers(const char *routine);
extern void extension_require(const char *routine, const char *feature);
extern _Noreturn void extension_refuse_role(const char *what);
extern void extension_lend_secrets(void);
extern Query extension_call_with_secrets(const Query *call);

#endif /* MIGRATOR_CLI_EXTENSION_H */
