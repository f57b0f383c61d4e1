/*
 * secret.h
 *	  Placeholders whose values are never stored.
 */
#ifndef MIGRATOR_SECRET_H
#define MIGRATOR_SECRET_H

#include "plan/graph.h"

extern void secret_set(const char *name, const char *value);
extern void secret_lend(List *placeholders);
extern void secret_forget_all(void);
extern bool secret_any(void);
extern List *secret_placeholders(void);

extern void secret_require(const MigrationId *id, const char *script,
						   const char *condition);
extern char *secret_fill(char **sql);
extern char *secret_conceal(char *text);
extern char *secret_reveal(char *text);

#endif /* MIGRATOR_SECRET_H */
