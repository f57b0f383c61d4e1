/*
 * swaps.h
 *	  Rewrites among statements that must commit together.
 */
#ifndef MIGRATOR_SWAPS_H
#define MIGRATOR_SWAPS_H

#include "online/split.h"

/* A statement of a group, and what it does */
typedef struct Member
{
	Split *split;
	const StatementAnalysis *analysis; /* NULL if it was not read */
	const char *sql;
} Member;

/* Why a rewrite cannot be made online */
typedef struct SwapObstacle
{
	int rewriter; /* these two are positions in the list of members */
	int other;
	const char *reason; /* as in "the statement on line 3 ..."; NULL if there is none */
	const char *hint; /* or NULL for the usual */
} SwapObstacle;

extern SwapObstacle swaps_plan(const List *members);
extern Part *swaps_copy_part(const List *offers);
extern Part *swaps_swap_part(const RewriteOffer *offer);

#endif /* MIGRATOR_SWAPS_H */
