/*
 * reach.h
 *	  Which rows a statement can change, and whether that is all that it does.
 */
#ifndef MIGRATOR_REACH_H
#define MIGRATOR_REACH_H

#include "analysis/model.h"

/* How much of what a statement does is hidden from us; each is worse than the last. */
typedef enum Unknown
{
	UNKNOWN_NOTHING,
	UNKNOWN_INPUT, /* it reads the catalog, so it can tell what has been made so far */
	UNKNOWN_SIDE_EFFECTS, /* its own work is known, but sets off code that is not */
	UNKNOWN_EVERYTHING /* it is there to run such code, or is of a kind with no rule */
} Unknown;

typedef enum WriteKind
{
	WRITE_INSERT = 1,
	WRITE_UPDATE = 2,
	WRITE_DELETE = 4
} WriteKind;

typedef struct Write
{
	int kinds;
	ModelRelation *table;
	List *columns; /* the names of those that an update sets; NIL for any */

	/* The referenced table, if the one pending foreign key between the two does this */
	const ModelRelation *cascades_from;
} Write;

typedef struct Reach
{
	Unknown unknown;
	const char *why; /* if something is, as in "the statement ..." */
	bool changes_rows;
	List *writes; /* of Write *; complete only if no side effect is unknown */
} Reach;

extern Reach reach_of(Model *model, Node *statement);
extern bool reach_is_query(const Node *statement);
extern void reach_note_pending(Model *model, const Node *statement);

#endif /* MIGRATOR_REACH_H */
