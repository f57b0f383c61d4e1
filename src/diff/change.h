/*
 * change.h
 *	  A fact of the source beside that of the target.
 */
#ifndef MIGRATOR_DIFF_CHANGE_H
#define MIGRATOR_DIFF_CHANGE_H

#include "diff/output.h"

/* A fact of the source, of the target, or of both */
typedef struct Change
{
	Fact *old;
	Fact *new;
	bool is_replaced; /* dropped and created again */
	bool differs; /* in an attribute that is compared */
	bool disturbs; /* while it is altered, little may hang on it */
	bool is_queued;
	const char *refusal; /* why it cannot be done, or NULL */
	List *dependents; /* of Change *: those whose fate can follow from this one's */

	/* For a copy, the tie between the two tables that passes it on; or NULL */
	struct Change *old_link;
	struct Change *new_link;

	struct DiffStep *drop;
	struct DiffStep *build;
	struct DiffStep *drop_stub; /* before those, for a fact in a circle */
	struct DiffStep *build_stub;
} Change;

typedef struct Comparison
{
	SchemaSnapshot *source;
	const SchemaSnapshot *target;
	bool may_replace_new; /* a table that only the source has, by its address */
	Output *output;

	List *changes; /* of Change * */
	List *queue;
	NameMap *target_identities;
	List *in_the_way; /* of Fact *, to be renamed aside */
} Comparison;

static inline bool
change_drops(const Change *change)
{
	return change->old != NULL && (change->new == NULL || change->is_replaced);
}

static inline bool
change_creates(const Change *change)
{
	return change->new != NULL && (change->old == NULL || change->is_replaced);
}

/* These take NULL too. */
static inline bool
change_is_dropped(const Fact *old)
{
	return old != NULL && change_drops(old->change);
}

static inline bool
change_is_created(const Fact *new)
{
	return new != NULL &&change_creates(new->change);
}

#endif /* MIGRATOR_DIFF_CHANGE_H */
