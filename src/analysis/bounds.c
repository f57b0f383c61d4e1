/*
 * bounds.c
 *	  What a new or a detached partition has the server read.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"

#include "analysis/bounds.h"
#include "analysis/load.h"

/* The planner's proofs look at the elements of a list only up to this length. */
#define LONGEST_PROVED_LIST 100

/*
 * Whether the server may scan whatever checks there are.  Its own condition for a hash
 * has no collation, and so differs from any that is written for a key with one.
 */
bool
bounds_defy_proof(const ModelRelation *parent, const PartitionBoundSpec *bound)
{
	return list_length(bound->listdatums) > LONGEST_PROVED_LIST ||
		   load_hashes_text(parent->relid);
}

/* We do not prove that a check implies the bounds; one on the key is taken to. */
static bool
is_fenced(const Action *action)
{
	const ModelRelation *table = action->relation;
	const ModelRelation *parent = action->partition_of;
	const char *key = OidIsValid(parent->relid) ? load_partition_column(parent->relid)
												: parent->partition_column;
	ListCell *cell;

	if (bounds_defy_proof(parent, action->bound))
		return false;
	foreach(cell, table->checks)
	{
		const ModelCheck *check = lfirst(cell);

		if (check->valid &&
			(key != NULL ? list_member_ptr(check->columns, model_column(table, key))
						 : check->columns != NIL))
			return true;
	}
	return false;
}

static bool
have_same_names(List *columns, List *others)
{
	ListCell *one;
	ListCell *other;

	forboth(one, columns, other, others)
	{
		if (strcmp(((ModelColumn *) lfirst(one))->name,
				   ((ModelColumn *) lfirst(other))->name) != 0)
			return false;
	}
	return list_length(columns) == list_length(others);
}

static bool
has_index_like(const ModelRelation *table, const ModelRelation *wanted)
{
	ListCell *cell;

	foreach(cell, table->indexes)
	{
		const ModelRelation *index = lfirst(cell);

		if (!index->is_invalid && index->is_unique == wanted->is_unique &&
			index->is_computed == wanted->is_computed &&
			have_same_names(index->columns, wanted->columns))
			return true;
	}
	return false;
}

static bool
has_reference_like(const ModelRelation *table, const ModelCheck *wanted)
{
	ListCell *cell;

	foreach(cell, table->checks)
	{
		const ModelCheck *check = lfirst(cell);

		if (check->kind == CONSTRAINT_FOREIGN && check->valid &&
			have_same_names(check->key, wanted->key))
			return true;
	}
	return false;
}

/* What the table has to be given of its new parent's, or NULL */
static const char *
work_for_parent(const ModelRelation *table, const ModelRelation *parent)
{
	ListCell *cell;

	foreach(cell, parent->indexes)
	{
		if (!has_index_like(table, lfirst(cell)))
			return "building the parent's indexes";
	}
	foreach(cell, parent->checks)
	{
		const ModelCheck *check = lfirst(cell);

		if (check->kind == CONSTRAINT_FOREIGN && check->valid &&
			!has_reference_like(table, check))
			return "validating the parent's foreign keys";
	}
	return NULL;
}

const char *
bounds_check_attach(const Action *action)
{
	const ModelRelation *parent = action->partition_of;
	const char *work = NULL;

	if (parent == NULL)
		return NULL;

	/* The model has no details of a parent that has no rows yet. */
	if (parent->columns == NIL && OidIsValid(parent->relid))
		parent = load_table(parent->relid, parent->schema, parent->name, true);
	if (!is_fenced(action))
		work = "checking the partition bounds";
	else if (action->is_attached)
		work = work_for_parent(action->relation, parent);
	if (work == NULL)
		return NULL;
	return psprintf("%s blocks reads and writes of \"%s\"", work, action->relation->name);
}

/* No row of another table may be left referring to the partition. */
const char *
bounds_check_detach(const Action *action)
{
	ListCell *cell;

	if (action_command(action, AT_DetachPartition) == NULL || action->lock < ShareLock)
		return NULL;
	foreach(cell, load_references(action->relation->relid))
	{
		Form_pg_constraint key = (Form_pg_constraint) GETSTRUCT((HeapTuple) lfirst(cell));
		const ModelRelation *table = model_find_oid(action->model, key->conrelid);

		if (table != NULL && model_check(table, NameStr(key->conname)) != NULL &&
			model_holds(action->model, table))
			return psprintf(
				"searching \"%s\" for rows that refer to the partition blocks reads and writes of \"%s\"",
				table->name, action->relation->name);
	}
	return NULL;
}
