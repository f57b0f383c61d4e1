/*
 * pattern.h
 *	  Patterns that name facts, in the manner of pg_dump's.
 */
#ifndef MIGRATOR_PATTERN_H
#define MIGRATOR_PATTERN_H

#include "schema/fact.h"

typedef struct Patterns
{
	List *patterns;
	bool has_privileges; /* the word "privileges" was among them */
	bool has_owners;
} Patterns;

extern void pattern_read(Patterns *patterns, const char *text);
extern bool pattern_matches(const Patterns *patterns, const Fact *fact);
extern char *pattern_unquote(const char *name);

#endif /* MIGRATOR_PATTERN_H */
