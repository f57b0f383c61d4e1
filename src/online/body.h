/*
 * body.h
 *	  The most that the body of a function in SQL or PL/pgSQL can do.
 */
#ifndef MIGRATOR_BODY_H
#define MIGRATOR_BODY_H

#include "nodes/pg_list.h"

typedef struct Body
{
	bool may_write; /* or may run SQL that it puts together */

	/* The names that may be of these, each a list of String */
	List *relations;
	List *functions;
	List *operators;
	List *types;

	List *fields; /* of String: the names that follow a dot */

	List *assigned; /* as a trigger: the columns that it may set; "*" is any */
} Body;

extern Body body_read(const char *text);

#endif /* MIGRATOR_BODY_H */
