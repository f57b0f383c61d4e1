/*
 * stand_in.h
 *	  Stand-ins for the tables that the role may not dump.
 */
#ifndef MIGRATOR_CLI_STAND_IN_H
#define MIGRATOR_CLI_STAND_IN_H

#include "text.h"

typedef struct StandIns
{
	Strings tables; /* their identities */
	Strings patterns; /* the same, for pg_dump */
	Text creations;
	Text additions; /* their triggers and policies */
} StandIns;

extern StandIns stand_in_find(void);
extern char *stand_in_add(const StandIns *stand_ins, char *dump);

#endif /* MIGRATOR_CLI_STAND_IN_H */
