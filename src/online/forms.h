/*
 * forms.h
 *	  The online form for each thing that blocks.
 */
#ifndef MIGRATOR_FORMS_H
#define MIGRATOR_FORMS_H

#include "analysis/action.h"
#include "online/group_effects.h"
#include "online/table_facts.h"
#include "rewrite/rewrite.h"

/* A subcommand of ALTER TABLE, or all of another statement */
typedef struct Command
{
	const char *sql; /* NULL once nothing is left of it */
	const char
		*new_column; /* if it adds one, and can do so before the other statements */
} Command;

typedef struct Split
{
	const TokenList *tokens;
	Node *node;
	ModelRelation *table; /* that it alters, or NULL */
	const char *head; /* the words before the first command */
	List *commands;
	List *jobs; /* NIL unless it is to run online */
	RewriteOffer *rewrite; /* or else this, if its table is to be copied */
	bool is_handled; /* it has either, or would have if its table were large */
	const char *refusal;
	const char *hint;
} Split;

/* How a statement is to be looked at */
typedef struct Terms
{
	bool is_online;
	bool follows_others; /* in its transaction */
	int64 least_blocks; /* of a large table */
	const TableFacts *tables;
} Terms;

/* A split in the making */
typedef struct Splitter
{
	GroupEffects *effects;
	Split *split;
	Terms terms;
	List *starts; /* each command's first token, and one past the end */
	List *originals; /* each command's text */
	bool lacks_form;
	bool is_large;
	bool wants_copy;
	bool rewrites; /* the plain statement would write the rows anew */
	const char *key_refusal; /* what a pending foreign key has against a rewrite */
} Splitter;

extern bool forms_may_apply(const Node *statement);
extern void forms_consider(void *arg, Action *action);
extern void forms_weigh(Splitter *splitter, const ModelRelation *table);

#endif /* MIGRATOR_FORMS_H */
