/*
 * round.h
 *	  One round of catching up: applying the logged changes to the copy.
 */
#ifndef MIGRATOR_REWRITE_ROUND_H
#define MIGRATOR_REWRITE_ROUND_H

#include "rewrite/backdate.h"
#include "rewrite/status.h"

typedef struct RoundResult
{
	int64 changes;
	Stamps *stamps; /* to be applied after the commit, or NULL */
} RoundResult;

extern RoundResult round_run(Rewrite *rewrite, MemoryContext lasting);
extern void round_backdate(Rewrite *rewrite, Stamps *stamps);

#endif /* MIGRATOR_REWRITE_ROUND_H */
