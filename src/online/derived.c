/*
 * derived.c
 *	  The constraints that the server derives for partitions.
 *
 * A foreign key to a partitioned table has one for each referenced partition.  Before
 * version 18, VALIDATE CONSTRAINT checks the rows against all partitions but marks only
 * the key itself as valid.
 *
 * From version 18 on, a partition inherits NOT NULL as a constraint.  A primary key that
 * is added to the partition first marks that as the partition's own, so it would outlive
 * its parent's.
 *
 * Nothing in SQL sets either mark as the plain statement does, so run/routines.c does.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"

#include "analysis/reaction.h"
#include "compat.h"
#include "online/derived.h"
#include "online/partition.h"
#include "online/routine_parts.h"

/* Stands for them among the reserved names, where nothing else is this long. */
static char *
token_of_derived_names(const Job *job)
{
	return psprintf("%-*s derived", NAMEDATALEN,
					names_first_choice(job->table, job->columns, "fkey"));
}

/*
 * Before version 18, derived constraints take the names that an unnamed key on the same
 * columns would get, and the model does not know of them while they are pending.
 */
static bool
may_lose_name(const Job *job)
{
	const char *stem = names_first_choice(job->table, job->columns, "fkey");
	ListCell *cell;

	if (strncmp(job->name, stem, strlen(stem)) != 0)
		return false;
	foreach(cell, job->model->references)
	{
		const Reference *key = lfirst(cell);

		if (key->from == job->table && key->to->kind == RELKIND_PARTITIONED_TABLE &&
			strcmp(names_first_choice(key->from, key->from_columns, "fkey"), stem) == 0)
			return true;
	}
	return names_include(*job->reserved, token_of_derived_names(job));
}

/*
 * To be called when the last of the job's proofs is that of the constraint "name".  The
 * derived ones are named after it, or take the name that it is to have, so it can have no
 * alias.
 */
void
derived_follow_proof(Job *job, const ModelRelation *table, const char *name)
{
	Part *part;

	if (job->kind != CONSTRAINT_FOREIGN)
		return;
	job->lacks_form |= may_lose_name(job);
	if (job->referenced == NULL || job->referenced->kind != RELKIND_PARTITIONED_TABLE)
		return;
	job->lacks_form |= job->needs_alias;
	job_reserve(job, token_of_derived_names(job));
	part = job_add(&job->proofs, PART_JOINS,
				   "-- mark the key as valid for each referenced partition");
	part->routine = ROUTINE_MARK_DERIVED;
	part->arguments =
		list_make3(pstrdup(table->schema), pstrdup(table->name), pstrdup(name));
}

static bool
has_own_not_null(const ModelRelation *table, const char *column)
{
	HeapTuple row =
		OidIsValid(table->relid) ? compat_not_null_row(table->relid, column) : NULL;

	return row != NULL && ((Form_pg_constraint) GETSTRUCT(row))->conislocal;
}

/* To be called when the job's finish has given an index to its partitioned table */
void
derived_follow_key(Job *job)
{
	List *arguments = NIL;
	ListCell *cell;
	ListCell *column;
	Part *part;

	if (job->kind != CONSTRAINT_PRIMARY || !compat_has_not_null_rows())
		return;
	for_each_from(cell, partition_tree(job), 1)
	{
		const ModelRelation *table = lfirst(cell);

		foreach(column, job->columns)
		{
			if (!has_own_not_null(table, lfirst(column)))
				arguments = list_concat(arguments, list_make3(pstrdup(table->schema),
															  pstrdup(table->name),
															  pstrdup(lfirst(column))));
		}
	}
	if (arguments == NIL)
		return;
	part = job_add(&job->finish, PART_BRIEF,
				   "-- mark the partitions' NOT NULL as inherited");
	part->routine = ROUTINE_MARK_INHERITED;
	part->arguments = arguments;
}
