/*
 * derived.c
 *	  The constraints that the server derives from a foreign key to a partitioned table.
 *
 * The referencing table has one for each partition of the referenced table.  Before
 * version 18, VALIDATE CONSTRAINT checks the rows against all partitions but marks only
 * the key itself as valid.  Nothing in SQL marks the others, so we do.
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

#include "lint/load.h"
#include "online/derived.h"
#include "run/parts.h"

#define MARK_DERIVED "mark_derived"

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

/*
 * To be called when the last of the job's proofs is that of the constraint "name".  The
 * derived ones are named after it, or take the name that it is to have, so it can have no
 * alias.
 */
void
derived_follow_proof(Job *job, const ModelRelation *table, const char *name)
{
	Part *part;

	if (job->kind != CONSTRAINT_FOREIGN || job->referenced == NULL ||
		job->referenced->kind != RELKIND_PARTITIONED_TABLE)
		return;
	job->lacks_form |= job->needs_alias;
	part = job_add(&job->proofs, PART_JOINS,
				   "-- mark the key as valid for each referenced partition");
	part->routine = MARK_DERIVED;
	part->arguments =
		list_make3(pstrdup(table->schema), pstrdup(table->name), pstrdup(name));
}

/* To be called when the library is loaded */
void
derived_install(void)
{
	static const PartRoutine routine = {MARK_DERIVED, mark_derived};

	parts_add_routine(&routine);
}
