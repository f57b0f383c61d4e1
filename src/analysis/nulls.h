/*
 * nulls.h
 *	  What a check constraint shows not to be null.
 */
#ifndef MIGRATOR_NULLS_H
#define MIGRATOR_NULLS_H

#include "nodes/pg_list.h"

extern List *nulls_ruled_out(Node *check);

#endif /* MIGRATOR_NULLS_H */
