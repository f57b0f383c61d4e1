/*
 * template.h
 *	  Filling in the templates of a kind from a fact.
 */
#ifndef MIGRATOR_TEMPLATE_H
#define MIGRATOR_TEMPLATE_H

#include "analysis/types.h"
#include "schema/fact.h"

typedef struct Filling
{
	const Fact *fact;

	/* These may be left out. */
	const Fact *old;
	List *parts; /* of char *: what is written inside this statement */
	const char *item; /* that a list has gained */
	const char *next; /* the item after that which the list had before */
	const char *role; /* that will run the statement */
	const char *(*conversion)(struct Filling *filling); /* for ":using" */

	Hazard hazard; /* raised by the template */
} Filling;

/* By Hazard; NULL for none */
extern const char *const template_hazard_names[];

extern char *template_fill(const char *template, Filling *filling);
extern char *template_of(const char *template, const Fact *fact);

#endif /* MIGRATOR_TEMPLATE_H */
