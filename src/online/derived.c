/*
 * derived.c
 *	  The constraints that the server derives for partitions, where parts leave them
 *otherwise.
 *
 * A foreign key to a partitioned table has one for each referenced partition.  Before
 * version 18, VALIDATE CONSTRAINT checks the rows against all partitions but marks only
 * the key itself as valid.
 *
 * From version 18 on, a partition inherits NOT NULL as a constraint.  A primary key that
 *is added to the partition first marks that as the partition's own, so it would outlive
 *its parent's.
 *
 * Nothing in SQL sets either mark as the plain statement does, so we do.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "commands/tablecmds.h"
#include "nodes/makefuncs.h"
#include "utils/snapmgr.h"

#include "analysis/load.h"
#include "analysis/reaction.h"
#include "compat.h"
#include "online/derived.h"
#include "online/partition.h"
#include "run/parts.h"

#define MARK_DERIVED "mark_derived"
#define MARK_INHERITED "mark_inherited"

static void
mark_valid(Oid relid, const char *name)
{
	Relation catalog = table_open(ConstraintRelationId, RowExclusiveLock);
	List *rows = load_constraints(relid);
	List *valid = NIL;
	ListCell *cell;

	foreach(cell, rows)
	{
		Form_pg_constraint form =
			(Form_pg_constraint) GETSTRUCT((HeapTuple) lfirst(cell));

		if (form->contype == CONSTRAINT_FOREIGN && form->convalidated &&
			strcmp(NameStr(form->conname), name) == 0)
			valid = list_make1_oid(form->oid);
	}

	/* The list grows by each level of partitions. */
	for (int i = 0; i < list_length(valid); i++)
	{
		foreach(cell, rows)
		{
			HeapTuple row = lfirst(cell);
			Form_pg_constraint form = (Form_pg_constraint) GETSTRUCT(row);

			if (form->conparentid != list_nth_oid(valid, i))
				continue;
			valid = lappend_oid(valid, form->oid);
			if (form->convalidated)
				continue;
			form->convalidated = true;
			CatalogTupleUpdate(catalog, &row->t_self, row);
		}
	}
	table_close(catalog, RowExclusiveLock);
}

/* It shares the transaction of VALIDATE CONSTRAINT, and so has this lock already. */
static bool
mark_derived(PartCall *call)
{
	List *arguments = call->part->arguments;
	Oid relid = RangeVarGetRelidExtended(
		makeRangeVar(linitial(arguments), lsecond(arguments), -1),
		ShareUpdateExclusiveLock, 0, RangeVarCallbackOwnsRelation, NULL);

	CommandCounterIncrement();
	PushActiveSnapshot(GetTransactionSnapshot());
	mark_valid(relid, lthird(arguments));
	PopActiveSnapshot();
	CommandCounterIncrement();
	return true;
}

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
	part->routine = MARK_DERIVED;
	part->arguments =
		list_make3(pstrdup(table->schema), pstrdup(table->name), pstrdup(name));
}

/* The arguments are a schema, a table and a column, for each constraint. */
static bool
mark_inherited(PartCall *call)
{
	List *arguments = call->part->arguments;
	Relation catalog = table_open(ConstraintRelationId, RowExclusiveLock);

	CommandCounterIncrement();
	for (int i = 0; i + 2 < list_length(arguments); i += 3)
	{
		Oid relid = RangeVarGetRelidExtended(
			makeRangeVar(list_nth(arguments, i), list_nth(arguments, i + 1), -1),
			ShareUpdateExclusiveLock, RVR_MISSING_OK, RangeVarCallbackOwnsRelation, NULL);
		HeapTuple row = OidIsValid(relid)
							? compat_not_null_row(relid, list_nth(arguments, i + 2))
							: NULL;

		if (row == NULL || ((Form_pg_constraint) GETSTRUCT(row))->coninhcount == 0)
			continue;
		((Form_pg_constraint) GETSTRUCT(row))->conislocal = false;
		CatalogTupleUpdate(catalog, &row->t_self, row);
	}
	table_close(catalog, RowExclusiveLock);
	CommandCounterIncrement();
	return true;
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
	part->routine = MARK_INHERITED;
	part->arguments = arguments;
}

/* To be called when the library is loaded */
void
derived_install(void)
{
	static const PartRoutine valid = {MARK_DERIVED, mark_derived};
	static const PartRoutine inherited = {MARK_INHERITED, mark_inherited};

	parts_add_routine(&valid);
	parts_add_routine(&inherited);
}
