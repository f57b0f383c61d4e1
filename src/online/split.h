/*
 * split.h
 *	  One statement taken apart: its jobs, and what is left of it.
 */
#ifndef MIGRATOR_SPLIT_H
#define MIGRATOR_SPLIT_H

#include "online/group_effects.h"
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
} Terms;

extern Split *split_make(GroupEffects *effects, const TokenList *tokens, Node *node,
						 Terms terms);
extern Split *split_whole(const char *sql);
extern void split_keep_wrapper(Split *split, const char *sql);
extern char *split_remainder(const Split *split);

#endif /* MIGRATOR_SPLIT_H */
