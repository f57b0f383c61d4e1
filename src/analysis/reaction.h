/*
 * reaction.h
 *	  What a change of rows sets off: triggers, rules and foreign keys.
 */
#ifndef MIGRATOR_REACTION_H
#define MIGRATOR_REACTION_H

#include "analysis/model.h"

/* A user's trigger or rule */
typedef struct Reaction
{
	const char *name;
	bool is_rule;
	int16 type; /* as pg_trigger.tgtype; of a rule, only the event */
	bool is_disabled;
	bool is_clone; /* of a partitioned table's trigger */
	bool sees_all_rows; /* it has a transition table */
	List *columns; /* the names after UPDATE OF */
	Oid function; /* InvalidOid if the trigger is pending */
	List *function_name; /* then that */
	const char *argument; /* the first, or NULL */
	Node *condition; /* raw if the trigger is pending, and otherwise analysed */
} Reaction;

/* A foreign key */
typedef struct Reference
{
	const char *name;
	ModelRelation *from;
	List *from_columns; /* names, as are the next */
	ModelRelation *to;
	List *to_columns; /* NIL for the primary key */
	char on_delete;
	bool is_deferred;
} Reference;

extern List *reaction_list(Model *model, ModelRelation *table);
extern List *reaction_references(Model *model, const ModelRelation *table);
extern void reaction_follow(Model *model, const Node *statement);

#endif /* MIGRATOR_REACTION_H */
