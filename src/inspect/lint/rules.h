/*
 * rules.h
 *	  The lint rules.
 */
#ifndef MIGRATOR_RULES_H
#define MIGRATOR_RULES_H

#include "inspect/lint/action.h"

typedef enum Severity
{
	SEVERITY_WARNING,
	SEVERITY_ERROR /* blocks a table for a time that grows with its size */
} Severity;

typedef struct Rule
{
	const char *name;
	Severity severity;

	/* Returns a message, or NULL.  Must not wait, write, or change the model. */
	const char *(*check)(const Action *action);
	const char *hint; /* the safe way */
} Rule;

/* Ends at one with no name */
extern const Rule rules_table[];

#endif /* MIGRATOR_RULES_H */
