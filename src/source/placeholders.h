/*
 * placeholders.h
 *	  Replacing ${name} in a script.
 */
#ifndef MIGRATOR_PLACEHOLDERS_H
#define MIGRATOR_PLACEHOLDERS_H

#include "utils/jsonb.h"

#include "source/definition.h"

#define PLACEHOLDERS_REQUIRED 0x01 /* an unknown name is an error */
#define PLACEHOLDERS_ANY_CASE 0x02

typedef struct Placeholder
{
	const char *name;
	const char *value;
} Placeholder;

extern List *placeholders_read(Jsonb *object);
extern void placeholders_replace(Script *script, List *placeholders, int flags);
extern bool placeholders_is_name(const char *text);
extern bool placeholders_could_give(const char *written, const char *result);

#endif /* MIGRATOR_PLACEHOLDERS_H */
