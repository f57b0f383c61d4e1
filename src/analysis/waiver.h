/*
 * waiver.h
 *	  Finding the comments that say how one statement is to be treated.
 */
#ifndef MIGRATOR_WAIVER_H
#define MIGRATOR_WAIVER_H

#include "syntax/script.h"

/* Reads one script, no further than it has to; set "text" and leave the rest zero. */
typedef struct Waivers
{
	const char *text;
	ScriptReader *reader;
	Statement statement;
	const char *previous_end; /* of the statement before that; NULL for the first */
} Waivers;

extern List *waiver_find(Waivers *waivers, int statement_number, const char *mark);
extern bool waiver_allows(Waivers *waivers, int statement_number, const char *rule);

#endif /* MIGRATOR_WAIVER_H */
