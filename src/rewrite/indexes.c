/*
 * indexes.c
 *	  Building the copy's indexes, and keeping them up.
 *
 * A round writes all of its rows before it indexes any.  By then the live rows are those
 * of one snapshot, so unique values that traded places meet no false conflict.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/tuplesort.h"

#include "rewrite/indexes.h"

/* A noted row is one number: its ctid, a CompatIndexUpdate, and whether it is live. */
#define CTID_SHIFT 8
#define WHICH_SHIFT 1
#define WHICH_MASK 0x7f
#define LIVE_BIT 1

typedef struct Exclusion
{
	Relation index;
	IndexInfo *info;
	ExprState *predicate;
} Exclusion;

/* Builds one index, or returns false if all are built. */
bool
indexes_build_next(Oid copy)
{
	Relation table = table_open(copy, ShareLock);
	List *indexes = RelationGetIndexList(table);
	char persistence = table->rd_rel->relpersistence;
	ReindexParams params = {.options = REINDEXOPT_REPORT_PROGRESS};
	ListCell *cell;

	table_close(table, NoLock);
	foreach(cell, indexes)
	{
		if (get_index_isvalid(lfirst_oid(cell)))
			continue;
		compat_reindex_index(lfirst_oid(cell), persistence, &params);
		CommandCounterIncrement();
		return true;
	}
	return false;
}

Unindexed *
indexes_begin(void)
{
	return tuplesort_begin_datum(INT8OID, Int8LessOperator, InvalidOid, false, work_mem,
								 NULL, TUPLESORT_RANDOMACCESS);
}

void
indexes_note(Unindexed *rows, ItemPointerData ctid, CompatIndexUpdate which, bool is_live)
{
	int64 number = itemptr_encode(&ctid) << CTID_SHIFT | (int64) which << WHICH_SHIFT |
				   (is_live ? LIVE_BIT : 0);

	tuplesort_putdatum(rows, Int64GetDatum(number), false);
}

/*
 * A B-tree raises no conflict for a row that is itself deleted, but the check of an
 * exclusion constraint would.  So that check is taken from the executor, and we make it
 * for the live rows alone.
 */
static List *
take_exclusions(const ResultRelInfo *target, EState *state)
{
	List *exclusions = NIL;

	for (int i = 0; i < target->ri_NumIndices; i++)
	{
		IndexInfo *info = target->ri_IndexRelationInfo[i];
		Exclusion *exclusion;

		if (info->ii_ExclusionOps == NULL)
			continue;
		exclusion = palloc(sizeof(Exclusion));
		exclusion->index = target->ri_IndexRelationDescs[i];
		exclusion->info = BuildIndexInfo(exclusion->index);
		exclusion->predicate = ExecPrepareQual(exclusion->info->ii_Predicate, state);
		exclusions = lappend(exclusions, exclusion);
		info->ii_ExclusionOps = NULL;
	}
	return exclusions;
}

static void
check_exclusions(const List *exclusions, Relation copy, TupleTableSlot *row,
				 EState *state)
{
	ListCell *cell;

	foreach(cell, exclusions)
	{
		const Exclusion *exclusion = lfirst(cell);
		ExprContext *context = GetPerTupleExprContext(state);
		Datum values[INDEX_MAX_KEYS];
		bool nulls[INDEX_MAX_KEYS];

		context->ecxt_scantuple = row;
		if (!ExecQual(exclusion->predicate, context))
			continue;
		FormIndexDatum(exclusion->info, row, state, values, nulls);
		check_exclusion_constraint(copy, exclusion->index, exclusion->info, &row->tts_tid,
								   values, nulls, state, false);
	}
}

static bool
next_row(Unindexed *rows, Relation copy, TupleTableSlot *row, int64 *number)
{
	ItemPointerData ctid;
	Datum value;
	bool isnull;

	CHECK_FOR_INTERRUPTS();
	if (!compat_next_datum(rows, &value, &isnull))
		return false;
	*number = DatumGetInt64(value);
	itemptr_decode(&ctid, *number >> CTID_SHIFT);
	if (!table_tuple_fetch_row_version(copy, &ctid, SnapshotAny, row))
		elog(ERROR, "a row that was just written to the copy is gone");
	return true;
}

static void
index_rows(Unindexed *rows, Relation copy, EState *state)
{
	TupleTableSlot *row = table_slot_create(copy, &state->es_tupleTable);
	ResultRelInfo *target = makeNode(ResultRelInfo);
	List *exclusions;
	int64 number;

	InitResultRelInfo(target, copy, 0, NULL, 0);
	ExecOpenIndices(target, false);
	exclusions = take_exclusions(target, state);

	tuplesort_performsort(rows);
	while (next_row(rows, copy, row, &number))
	{
		CompatIndexUpdate which =
			(CompatIndexUpdate) (number >> WHICH_SHIFT & WHICH_MASK);

		if (which != COMPAT_NO_INDEXES)
			compat_insert_index_tuples(target, row, state, which);
		ResetPerTupleExprContext(state);
	}

	/* A heap-only row is found through another's entry, so all have to be there first. */
	if (exclusions != NIL)
		tuplesort_rescan(rows);
	while (exclusions != NIL && next_row(rows, copy, row, &number))
	{
		if ((number & LIVE_BIT) != 0)
			check_exclusions(exclusions, copy, row, state);
		ResetPerTupleExprContext(state);
	}
	ExecCloseIndices(target);
}

/* The expressions of an index run as the table's owner, as they do when it is built. */
void
indexes_finish(Unindexed *rows, Relation copy, EState *state)
{
	Oid user;
	int context;
	int nest_level;

	GetUserIdAndSecContext(&user, &context);
	SetUserIdAndSecContext(copy->rd_rel->relowner,
						   context | SECURITY_RESTRICTED_OPERATION);
	nest_level = NewGUCNestLevel();
	compat_restrict_search_path();
	index_rows(rows, copy, state);
	AtEOXact_GUC(false, nest_level);
	SetUserIdAndSecContext(user, context);
	tuplesort_end(rows);
}
