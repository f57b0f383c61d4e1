/*
 * rules.h
 *	  The lint rules.
 */
#ifndef MIGRATOR_RULES_H
#define MIGRATOR_RULES_H

#include "analysis/action.h"

typedef enum Severity
{
	SEVERITY_WARNING,
	SEVERITY_ERROR /* cannot run, or blocks a table for as long as reading one takes */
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

/* These are about a statement's text, and have no check. */
extern const Rule rules_syntax;
extern const Rule rules_unreadable;

/* This one is about all the tables of a query, and has none either. */
extern const Rule rules_row_security;

/* This one is for a statement that can run neither online nor in batches. */
extern const Rule rules_online;

#endif /* MIGRATOR_RULES_H */
