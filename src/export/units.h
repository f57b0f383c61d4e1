/*
 * units.h
 *	  Dividing a migration into what commits together.
 */
#ifndef MIGRATOR_EXPORT_UNITS_H
#define MIGRATOR_EXPORT_UNITS_H

#include "run/run_state.h"

typedef struct Piece
{
	Statement statement; /* with its tokens */
	const Node *node; /* NULL if it does not parse */
} Piece;

typedef struct Unit
{
	bool is_alone; /* one statement, in no transaction */
	const Piece *begin; /* the script's own, if that gives modes */
	List *pieces;
	int statements_done; /* once it has committed */
	char *checksum; /* of all those, in hexadecimal */
} Unit;

extern List *units_divide(const Task *task);

#endif /* MIGRATOR_EXPORT_UNITS_H */
