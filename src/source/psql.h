/*
 * psql.h
 *	  The psql commands that a script may contain.
 */
#ifndef MIGRATOR_PSQL_H
#define MIGRATOR_PSQL_H

#include "source/script.h"

extern bool psql_is_harmless(Span line);

#endif /* MIGRATOR_PSQL_H */
