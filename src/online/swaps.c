/*
 * swaps.c
 *	  Rewrites among statements that must commit together.
 *
 * The copy of a table is made before all of those statements, and swapped in at the place
 * of its own.  The statements below that one meet the table as they would have.  Each one
 * above it must make no difference to the copy, which is so in two cases:
 *
 * - It only clears the way, as DROP VIEW does.  The rewrite's trial then runs it too.
 * - It is known to leave the table, and all that the new values are made from, alone.
 */
#include "postgres.h"

#include "catalog/pg_constraint.h"
#include "lib/stringinfo.h"

#include "online/routine_parts.h"
#include "online/swaps.h"
#include "rewrite/keys.h"

static bool
has_only(const AlterTableStmt *statement, AlterTableType type)
{
	ListCell *cell;

	foreach(cell, statement->cmds)
	{
		if (lfirst_node(AlterTableCmd, cell)->subtype != type)
			return false;
	}
	return true;
}

/* A copy has no foreign keys, so it does not depend on one. */
static bool
drops_foreign_keys(const Member *member)
{
	const AlterTableStmt *alter = (const AlterTableStmt *) member->analysis->node;
	const ModelRelation *table = member->split->table;
	ListCell *cell;

	if (table == NULL || !has_only(alter, AT_DropConstraint))
		return false;
	foreach(cell, alter->cmds)
	{
		Oid key = get_relation_constraint_oid(
			table->relid, lfirst_node(AlterTableCmd, cell)->name, true);

		if (!keys_is_foreign(key))
			return false;
	}
	return true;
}

/* The server will not change the type of a column under these, or from under a key. */
static bool
clears_the_way(const Member *member, const ModelRelation *table)
{
	const Node *node = member->analysis->node;

	if (IsA(node, AlterTableStmt))
		return has_only((const AlterTableStmt *) node, AT_ColumnDefault) ||
			   drops_foreign_keys(member) ||
			   (has_only((const AlterTableStmt *) node, AT_AlterColumnType) &&
				!member->analysis->is_barrier && member->split->table != NULL &&
				!model_are_related(member->split->table, table));
	if (!IsA(node, DropStmt))
		return IsA(node, ConstraintsSetStmt);
	switch (((const DropStmt *) node)->removeType)
	{
		case OBJECT_VIEW:
		case OBJECT_MATVIEW:
		case OBJECT_RULE:
		case OBJECT_POLICY:
		case OBJECT_TRIGGER:
			return true;
		default:
			return false;
	}
}

static bool
touches(const StatementAnalysis *analysis, const ModelRelation *table)
{
	ListCell *cell;

	foreach(cell, list_concat_copy(analysis->touches, analysis->derivations))
	{
		if (model_are_related(((const Touch *) lfirst(cell))->table, table))
			return true;
	}
	return false;
}

/* The kinds of statement that make nothing which one that clears the way could drop */
static bool
is_of_harmless_kind(const Node *node)
{
	return reach_is_query(node) || IsA(node, AlterTableStmt) || IsA(node, IndexStmt) ||
		   IsA(node, CreateStmt) || IsA(node, CommentStmt) || IsA(node, GrantStmt) ||
		   IsA(node, LockStmt);
}

static bool
is_independent(const Member *member, const Member *rewriter)
{
	const StatementAnalysis *analysis = member->analysis;
	const ModelRelation *table = rewriter->split->table;
	const Node *node = analysis->node;
	ListCell *cell;

	if (!is_of_harmless_kind(node) || analysis->is_barrier ||
		analysis->changes_meanings || touches(analysis, table))
		return false;

	/* A function of the user's, in USING or in a default, may read any table. */
	if (rewriter->analysis->is_barrier)
		return IsA(node, CommentStmt) || IsA(node, LockStmt);
	if (IsA(node, CreateStmt) &&
		tokens_mentions(rewriter->analysis->tokens,
						((const CreateStmt *) node)->relation->relname))
		return false;
	foreach(cell, analysis->defined)
	{
		if (tokens_mentions(rewriter->analysis->tokens, lfirst(cell)))
			return false;
	}

	/* It might give the table a foreign key, a child or a new name for an index. */
	return !(IsA(node, AlterTableStmt) || IsA(node, IndexStmt) ||
			 IsA(node, CreateStmt)) ||
		   !tokens_mentions(analysis->tokens, table->name);
}

/*
 * Notes what the trial has to run first, from the statement after the previous rewrite
 * on.
 */
static SwapObstacle
plan_one(const List *members, int position)
{
	const Member *rewriter = list_nth(members, position);
	StringInfoData preceding;

	initStringInfo(&preceding);
	for (int i = 0; i < position; i++)
	{
		const Member *member = list_nth(members, i);

		if (member->split->rewrite != NULL &&
			member->split->table == rewriter->split->table)
			return (SwapObstacle){
				position, i, "rewrites the same table",
				"Change all the columns of that table in one ALTER TABLE."};
		if (member->split->rewrite != NULL && !member->analysis->is_barrier &&
			!rewriter->analysis->is_barrier)
			resetStringInfo(&preceding);
		else if (member->analysis != NULL && member->split->jobs == NIL &&
				 member->split->rewrite == NULL &&
				 clears_the_way(member, rewriter->split->table))
			appendStringInfo(&preceding, "%s\n;", member->sql);
		else if (member->analysis == NULL || member->split->rewrite != NULL ||
				 !is_independent(member, rewriter))
			return (SwapObstacle){position, i, "may change what the copy is made from"};
	}
	rewriter->split->rewrite->preceding = preceding.data;
	return (SwapObstacle){0};
}

/* For a list of Member *.  Completes the offer of each rewrite among them. */
SwapObstacle
swaps_plan(const List *members)
{
	SwapObstacle obstacle = {0};

	for (int i = 0; obstacle.reason == NULL && i < list_length(members); i++)
	{
		if (((const Member *) list_nth(members, i))->split->rewrite != NULL)
			obstacle = plan_one(members, i);
	}
	return obstacle;
}

static List *
arguments_of(const RewriteOffer *offer)
{
	return list_make2(psprintf("migrator_rewrite_%u", offer->relid), pstrdup(offer->sql));
}

/* For a list of RewriteOffer *, whose swap parts must follow in the same transaction */
Part *
swaps_copy_part(const List *offers)
{
	Part *part =
		form_part(list_length(offers) == 1
					  ? "-- copy the table, and keep the copy up with its writes"
					  : "-- copy the tables, and keep the copies up with their writes",
				  PART_BRIEF, NULL);
	ListCell *cell;

	part->routine = ROUTINE_COPY_TABLE;
	foreach(cell, offers)
	{
		const RewriteOffer *offer = lfirst(cell);

		part->arguments =
			lappend(list_concat(part->arguments, arguments_of(offer)),
					pstrdup(offer->preceding != NULL ? offer->preceding : ""));
	}
	return part;
}

Part *
swaps_swap_part(const RewriteOffer *offer)
{
	Part *part = form_part(
		psprintf("/* on the table emptied, which then takes the copy's rows */ %s",
				 offer->sql),
		PART_JOINS | PART_BRIEF | PART_FINAL, NULL);

	part->routine = ROUTINE_SWAP_TABLE;
	part->arguments = arguments_of(offer);
	return part;
}
