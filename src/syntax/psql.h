/*
 * psql.h
 *	  The psql commands that a script may contain.
 */
#ifndef MIGRATOR_PSQL_H
#define MIGRATOR_PSQL_H

extern bool psql_is_harmless(const char *start, int length);

#endif /* MIGRATOR_PSQL_H */
