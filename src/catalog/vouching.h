/*
 * vouching.h
 *	  Adding to the roles that vouch for a namespace's rows.
 */
#ifndef MIGRATOR_VOUCHING_H
#define MIGRATOR_VOUCHING_H

#include "catalog/table.h"

typedef struct Vouching
{
	List *(*extend)(List *vouchers); /* returns the very same list for no change */

	/* What the caller has read; NULL to count the rows and write nothing */
	Snapshot seen;
} Vouching;

extern int vouching_apply(Vouching *vouching, const TableIndex *index, const char *ns,
						  List *columns);

#endif /* MIGRATOR_VOUCHING_H */
