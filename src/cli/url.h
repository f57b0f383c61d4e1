/*
 * url.h
 *	  Reading the URL that a project's old tool used.
 */
#ifndef MIGRATOR_CLI_URL_H
#define MIGRATOR_CLI_URL_H

#include "text.h"

typedef struct Url
{
	const char *conninfo; /* for libpq, or NULL for the PG* variables */
	const char *search_path; /* or NULL */
} Url;

extern Url url_translate(const char *given);

#endif /* MIGRATOR_CLI_URL_H */
