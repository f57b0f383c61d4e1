/*
 * pass.c
 *	  What the first copy and each round of catching up have open.
 *
 * After each pass, the copy's live rows are just those that the pass's snapshot sees in
 * the original.  So they can only break a constraint if the statement would.  The heap is
 * read directly, as ALTER TABLE reads it: no policy or rule hides a row.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "executor/executor.h"
#include "utils/snapmgr.h"

#include "rewrite/pass.h"

Pass
pass_begin(Rewrite *rewrite)
{
	Pass pass = {table_open(rewrite->original.relid, NoLock),
				 table_open(rewrite->shadow.copy, RowExclusiveLock),
				 rowmap_open(rewrite->shadow.map), RegisterSnapshot(GetLatestSnapshot()),
				 CreateExecutorState()};

	/* A function in USING may advance the active snapshot, so that is another copy. */
	PushCopiedSnapshot(pass.snapshot);
	pass.converter = convert_begin(pass.original, pass.copy, rewrite->original.statement,
								   &rewrite->state.counters, pass.state);
	pass.old = table_slot_create(pass.original, &pass.state->es_tupleTable);
	return pass;
}

void
pass_end(Pass *pass)
{
	ExecResetTupleTable(pass->state->es_tupleTable, false);
	FreeExecutorState(pass->state);
	PopActiveSnapshot();
	UnregisterSnapshot(pass->snapshot);
	rowmap_close(pass->map);
	table_close(pass->copy, NoLock);
	table_close(pass->original, NoLock);
}
