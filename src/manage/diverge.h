/*
 * diverge.h
 *	  Telling a caller that its migrations are not the ones in the history.
 */
#ifndef MIGRATOR_DIVERGE_H
#define MIGRATOR_DIVERGE_H

#include "plan/graph.h"

/* The applied migrations that a caller's set does not match; it starts as zeros */
typedef struct Mismatches
{
	List *ahead; /* of MigrationId *: those beyond the set's end */
	List *unknown; /* the same: those before it that the set lacks, or has renamed */
	const char *first_given; /* the set's name for the first of those, or NULL */
} Mismatches;

extern List *diverge_applied(const char *ns);
extern void diverge_note(Mismatches *found, const MigrationId *id, const char *given,
						 bool is_beyond_end);
extern void diverge_check(const Mismatches *found, bool may_be_ahead);
extern void diverge_refuse_at(int position, List *unknown, const char *given);
extern int diverge_verify(const char *ns, List *names);

#endif /* MIGRATOR_DIVERGE_H */
