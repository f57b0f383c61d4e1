/*
 * waiver.h
 *	  Finding the comment that waives a rule for one statement.
 */
#ifndef MIGRATOR_WAIVER_H
#define MIGRATOR_WAIVER_H

#include "source/script.h"

/* Reads one script, no further than it has to; set "text" and leave the rest zero. */
typedef struct Waivers
{
	const char *text;
	ScriptReader *reader;
	Statement statement;
	const char *previous_end; /* of the statement before that; NULL for the first */
} Waivers;

extern bool waiver_allows(Waivers *waivers, int statement_number, const char *rule);

#endif /* MIGRATOR_WAIVER_H */
