/*
 * part_call.h
 *	  One call of the routine that runs a part which is not SQL.
 */
#ifndef MIGRATOR_PART_CALL_H
#define MIGRATOR_PART_CALL_H

#include "catalog/form.h"

typedef struct PartCall
{
	const Part *part;
	List *position; /* strings, stored with each commit; NIL at first; to be replaced */
	int timeout; /* the script's statement_timeout, for Parsed */
	MemoryContext memory; /* lasts until the part is done, or the attempt fails */
	void *state; /* the routine's own, in that memory; NULL at an attempt's first call */
	int64 rows_done; /* to be set, for the view "progress" */
	int64 rows_total; /* likewise; an estimate, or 0 */
} PartCall;

#endif /* MIGRATOR_PART_CALL_H */
