/*
 * upsert.c
 *	  When a concurrent build makes INSERT ... ON CONFLICT fail.
 *
 * A unique index that is being built already refuses duplicates, but ON CONFLICT goes
 * only by valid indexes.  Two upserts of one new key that race are meant to be settled by
 * the old index.  Instead, the second gets a unique violation from the new one.  That
 * happens in the clients' own backends, so all that we can do is to say so.
 */
#include "postgres.h"

#include "analysis/names.h"
#include "lint/upsert.h"

/* Whether rows that clash in a unique index also clash in one on those columns */
static bool
is_shadowed(const ModelRelation *index, List *names)
{
	ListCell *cell;

	foreach(cell, index->is_computed ? index->columns : index->key)
	{
		if (!names_include(names, ((ModelColumn *) lfirst(cell))->name))
			return false;
	}
	return index->is_unique && !index->is_invalid && index->columns != NIL;
}

/* An index that the script drops first stays until the new one is built. */
static const ModelRelation *
find_shadowed(const ModelRelation *table, List *names)
{
	ListCell *cell;

	foreach(cell, list_concat_copy(table->indexes, table->dropped_indexes))
	{
		if (is_shadowed(lfirst(cell), names))
			return lfirst(cell);
	}
	return NULL;
}

static const ModelRelation *
find_unique(const ModelRelation *relation)
{
	ListCell *cell;

	if (relation == NULL || relation->is_unique)
		return relation;
	foreach(cell, relation->indexes)
	{
		if (((ModelRelation *) lfirst(cell))->is_unique)
			return lfirst(cell);
	}
	return NULL;
}

static const ModelRelation *
find_reindexed(const Action *action, const ReindexStmt *reindex)
{
	const ModelRelation *index = NULL;
	ListCell *cell;

	if (reindex->relation != NULL)
		return find_unique(action->relation);
	foreach(cell,
			action_tables(reindex->kind == REINDEX_OBJECT_SCHEMA ? reindex->name : NULL,
						  false))
	{
		if ((index = find_unique(model_find_oid(action->model, lfirst_oid(cell)))) !=
			NULL)
			break;
	}
	return index;
}

/* The unique index beside which the action builds another concurrently, or NULL */
static const ModelRelation *
find_rival(const Action *action)
{
	const IndexStmt *index = (const IndexStmt *) action->node;
	const ReindexStmt *reindex = (const ReindexStmt *) action->node;
	const AlterTableCmd *command = action_command(action, AT_AddConstraint);
	const Constraint *key = command != NULL ? (const Constraint *) command->def : NULL;

	if (IsA(reindex, ReindexStmt) && (action->is_online || action->lock < ShareLock))
		return find_reindexed(action, reindex);
	if (action->is_online && action_command(action, AT_SetTableSpace) != NULL)
		return find_unique(action->relation);
	if (IsA(index, IndexStmt) && index->unique &&
		(action->is_online || index->concurrent))
	{
		const ModelRelation *rival =
			find_shadowed(action->relation, names_read_by(index));
		bool exists = rival != NULL && index->if_not_exists &&
					  strcmp(rival->name, index->idxname) == 0 &&
					  model_holds(action->model, rival);

		return exists ? NULL : rival;
	}
	if (key != NULL && action->is_online && key->indexname == NULL &&
		(key->contype == CONSTR_UNIQUE || key->contype == CONSTR_PRIMARY))
		return find_shadowed(action->relation, list_truncate(names_of_key(key, NULL),
															 list_length(key->keys)));
	return NULL;
}

const char *
upsert_check(const Action *action)
{
	const ModelRelation *rival = find_rival(action);

	if (rival == NULL)
		return NULL;
	return psprintf(
		"INSERT ... ON CONFLICT on \"%s\" can fail with a unique violation while an index is built beside \"%s\"",
		rival->table->name, rival->name);
}
