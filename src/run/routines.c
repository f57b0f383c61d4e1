/*
 * routines.c
 *	  The parts of an online form that SQL cannot state.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/namespace.h"
#include "catalog/pg_constraint.h"
#include "commands/tablecmds.h"
#include "nodes/makefuncs.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "analysis/load.h"
#include "compat.h"
#include "online/routine_parts.h"
#include "rewrite/copy.h"
#include "rewrite/rewrite.h"
#include "run/ranges.h"
#include "run/routines.h"
#include "script/statement.h"

static bool
is_taken_over(Oid table, const char *name)
{
	Oid constraint = get_relation_constraint_oid(table, name, true);
	HeapTuple tuple = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(constraint));

	if (HeapTupleIsValid(tuple) &&
		((Form_pg_constraint) GETSTRUCT(tuple))->contype == CONSTRAINT_FOREIGN)
		return OidIsValid(((Form_pg_constraint) GETSTRUCT(tuple))->conparentid);
	return get_rel_relispartition(get_relname_relid(name, get_rel_namespace(table)));
}

static bool
drop_if_spare(PartCall *call)
{
	List *arguments = call->part->arguments;
	Oid table =
		get_relname_relid(list_nth(arguments, SPARE_TABLE),
						  get_namespace_oid(list_nth(arguments, SPARE_SCHEMA), true));

	if (OidIsValid(table) && !is_taken_over(table, list_nth(arguments, SPARE_NAME)))
		statement_execute_all(list_nth(arguments, SPARE_SQL));
	return true;
}

/* online/derived.c says why. */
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

/* online/derived.c says why. */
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

static const PartRoutine routines[] = {{ROUTINE_RANGES, ranges_step},
									   {ROUTINE_DROP_IF_SPARE, drop_if_spare},
									   {ROUTINE_MARK_DERIVED, mark_derived},
									   {ROUTINE_MARK_INHERITED, mark_inherited},
									   {ROUTINE_COPY_TABLE, copy_step, copy_undo},
									   {ROUTINE_SWAP_TABLE, rewrite_swap}};

const PartRoutine *
routines_find(const char *name)
{
	for (int i = 0; i < (int) lengthof(routines); i++)
	{
		if (strcmp(routines[i].name, name) == 0)
			return &routines[i];
	}
	ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg("the migration was begun by another version of migrator"),
			errdetail("This one has no routine \"%s\".", name),
			errhint("Finish it with that version."));
}
