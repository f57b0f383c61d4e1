/*
 * likeness.h
 *	  The ways in which the scratch server is made to resemble production.
 */
#ifndef MIGRATOR_CLI_LIKENESS_H
#define MIGRATOR_CLI_LIKENESS_H

#include "text.h"

typedef struct Likeness
{
	const char *role; /* that runs the migrations, or NULL for the superuser */

	/* These are for a private server alone. */
	const char *superuser;
	const char *database; /* or NULL for any name */
	Strings settings; /* each is NAME=VALUE, and the last of a name counts */
} Likeness;

extern void likeness_complete(Likeness *likeness, bool is_borrowed);
extern bool likeness_create_role(const Likeness *likeness);
extern bool likeness_prepare_role(const Likeness *likeness, bool is_borrowed);
extern void likeness_copy_settings(const char *original, const char *copy);

#endif /* MIGRATOR_CLI_LIKENESS_H */
