/*
 * placeholders.h
 *	  Replacing ${name} in a script.
 */
#ifndef MIGRATOR_PLACEHOLDERS_H
#define MIGRATOR_PLACEHOLDERS_H

#include "utils/jsonb.h"

#include "source/definition.h"

typedef struct Placeholder
{
	const char *name;
	const char *value;
} Placeholder;

extern List *placeholders_read(Jsonb *object);
extern void placeholders_replace(Script *script, List *placeholders, bool as_flyway);

#endif /* MIGRATOR_PLACEHOLDERS_H */
