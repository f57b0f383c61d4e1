/*
 * ranges.h
 *	  Running a statement over one range of keys after another.
 */
#ifndef MIGRATOR_RANGES_H
#define MIGRATOR_RANGES_H

#include "catalog/form.h"

typedef struct Ranges
{
	const char *schema;
	const char *table;
	const char *alias; /* what the statement calls it */
	bool recurses;
	int size;
	const char *head; /* the statement, up to where a condition on the key goes */
	const char *tail;
	List *key; /* the names of its columns; NIL in a forecast that cannot tell */
} Ranges;

extern void ranges_install(void);
extern Part *ranges_part(Ranges ranges);

#endif /* MIGRATOR_RANGES_H */
