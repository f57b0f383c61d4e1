/*
 * demand.h
 *	  The tables that a statement will lock against their users.
 */
#ifndef MIGRATOR_DEMAND_H
#define MIGRATOR_DEMAND_H

#include "nodes/pg_list.h"

extern List *demand_add(List *set, const char *sql);

#endif /* MIGRATOR_DEMAND_H */
