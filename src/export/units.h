/*
 * units.h
 *	  Dividing a migration into what commits together.
 */
#ifndef MIGRATOR_EXPORT_UNITS_H
#define MIGRATOR_EXPORT_UNITS_H

#include "analysis/commits.h"

typedef struct Unit
{
	bool is_alone; /* one statement, in no transaction */
	const Step *begin; /* the script's own, if that gives modes */
	List *steps; /* with their tokens */
	int statements_done; /* once it has committed */
	char *checksum; /* of all those, in hexadecimal */
} Unit;

extern List *units_divide(const Task *task);

#endif /* MIGRATOR_EXPORT_UNITS_H */
