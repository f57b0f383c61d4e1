/*
 * round.c
 *	  One round of catching up: applying the logged changes to the copy.
 *
 * Each change becomes the same kind of write to the copy.  An update so keeps its row's
 * unchanged TOAST data, and leaves the chain that SELECT FOR UPDATE follows.
 *
 * A round keeps history if it can: it copies each version that some snapshot may see, and
 * has backdate.c give them their writers' IDs.  It cannot if the changes do not fit in
 * memory, or if a version that is no longer live will not convert.  Then it copies the
 * live versions alone, and the swap waits until every snapshot sees the round.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/procarray.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "lock/lock_timer.h"
#include "rewrite/chains.h"
#include "rewrite/indexes.h"
#include "rewrite/pass.h"
#include "rewrite/round.h"
#include "rewrite/xid.h"
#include "subxact.h"

typedef struct Round
{
	Rewrite *rewrite;
	Pass pass;
	Chains chains;
	Stamps *stamps;
	Unindexed *unindexed;
	TupleTableSlot *previous; /* for a row of the copy */
	BlockNumber blocks; /* of the original */
	List *edits; /* of MapEdit * */
	bool has_copied_history;
} Round;

/* The map is written in the order of the original's ctids, after the rows are. */
typedef struct MapEdit
{
	RowVersion version;
	ItemPointerData copy; /* invalid if the version has gone */
} MapEdit;

static void
lose_track(const Round *round)
{
	elog(ERROR, "table \"%s\" has been written in a way that its log does not show",
		 RelationGetRelationName(round->pass.original));
}

static void
edit_map(Round *round, RowVersion version, ItemPointerData copy)
{
	MapEdit *edit = palloc(sizeof(MapEdit));

	*edit = (MapEdit){version, copy};
	round->edits = lappend(round->edits, edit);
}

/* At one ctid, the version that has gone comes before the one that took its place. */
static int
compare_edits(const ListCell *a, const ListCell *b)
{
	MapEdit *x = lfirst(a);
	MapEdit *y = lfirst(b);
	int order = ItemPointerCompare(&x->version.ctid, &y->version.ctid);

	return order != 0 ? order
					  : ItemPointerIsValid(&x->copy) - ItemPointerIsValid(&y->copy);
}

static void
write_map(Round *round)
{
	ListCell *cell;

	list_sort(round->edits, compare_edits);
	foreach(cell, round->edits)
	{
		MapEdit *edit = lfirst(cell);
		ItemPointerData earlier = rowmap_set(round->pass.map, edit->version, edit->copy);

		CHECK_FOR_INTERRUPTS();
		if (!ItemPointerIsValid(&edit->copy) || !ItemPointerIsValid(&earlier))
			continue;

		/* The ctid has been used again, and the earlier row's removal is still unread. */
		if (!round->chains.is_split)
			lose_track(round);
		simple_heap_delete(round->pass.copy, &earlier);
	}
	rowmap_flush(round->pass.map);
	round->edits = NIL;
}

/* A version may have been pruned, its ctid used again, or its block truncated away. */
static bool
fetch_version(const Round *round, RowVersion version, Snapshot snapshot)
{
	return ItemPointerIsValid(&version.ctid) &&
		   ItemPointerGetBlockNumber(&version.ctid) < round->blocks &&
		   table_tuple_fetch_row_version(round->pass.original, &version.ctid, snapshot,
										 round->pass.old) &&
		   changes_version_of(round->pass.old).xmin == version.xmin;
}

/*
 * Reads the version that a link adds, or else the first later one that is to be copied.
 */
static bool
fetch_added(Round *round, Link *link)
{
	while (link->next != NULL)
	{
		if (round->chains.keeps_history &&
			fetch_version(round, link->change.added, SnapshotAny))
		{
			round->has_copied_history = true;
			return true;
		}
		chains_skip_version(&round->chains, link);
	}
	if (fetch_version(round, link->change.added, round->pass.snapshot))
		return true;
	if (ItemPointerIsValid(&link->change.added.ctid) && !round->chains.is_split)
		lose_track(round);
	return false;
}

/* Writes the version that was fetched, in the place of a row of the copy or of none. */
static ItemPointerData
write_row(const Round *round, const Link *link, ItemPointerData replaced)
{
	const Pass *pass = &round->pass;
	CompatIndexUpdate indexes = COMPAT_ALL_INDEXES;
	TupleTableSlot *row;

	if (ItemPointerIsValid(&replaced))
	{
		if (!table_tuple_fetch_row_version(pass->copy, &replaced, SnapshotSelf,
										   round->previous))
			lose_track(round);
		row = convert_row(pass->converter, pass->old, round->previous,
						  link->change.columns);
		simple_table_tuple_update(pass->copy, &replaced, row, pass->snapshot, &indexes);
	}
	else
	{
		row = convert_row(pass->converter, pass->old, NULL, NULL);
		simple_table_tuple_insert(pass->copy, row);
	}
	indexes_note(round->unindexed, row->tts_tid, indexes, link->next == NULL);
	return row->tts_tid;
}

/* Takes a row of the copy one step on, and returns its successor or an invalid ctid. */
static ItemPointerData
apply_link(Round *round, Link *link, ItemPointerData row)
{
	bool is_added = fetch_added(round, link);
	MemoryContext caller =
		MemoryContextSwitchTo(GetPerTupleMemoryContext(round->pass.state));
	ItemPointerData successor = {0};

	if (is_added)
		successor = write_row(round, link, row);
	else if (ItemPointerIsValid(&row))
		simple_heap_delete(round->pass.copy, &row);
	MemoryContextSwitchTo(caller);
	ResetPerTupleExprContext(round->pass.state);
	if (round->chains.keeps_history)
		backdate_note(round->stamps, row, successor, link->change.writer);
	return successor;
}

/*
 * When a round is split, a chain may start from a version that the copy never had, or end
 * at one that is not live.  It is then an insertion or a removal, or nothing at all.
 */
static void
apply_chain(Round *round, Link *link)
{
	ItemPointerData row = {0};

	if (ItemPointerIsValid(&link->change.removed.ctid))
	{
		row = rowmap_find(round->pass.map, link->change.removed);
		if (ItemPointerIsValid(&row))
			edit_map(round, link->change.removed, (ItemPointerData){0});
		else if (!round->chains.is_split)
			lose_track(round);
	}
	for (;; link = link->next)
	{
		CHECK_FOR_INTERRUPTS();
		row = apply_link(round, link, row);
		if (link->next == NULL)
			break;
		CommandCounterIncrement();
	}
	if (ItemPointerIsValid(&row))
		edit_map(round, link->change.added, row);
}

static void
apply_changes(Round *round, ChangeReader *reader)
{
	MemoryContext memory = AllocSetContextCreate(CurrentMemoryContext, "migrator changes",
												 ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(memory);
	bool is_last;

	do
	{
		ListCell *cell;

		MemoryContextReset(memory);
		is_last = chains_read(&round->chains, reader);
		foreach(cell, round->chains.heads)
			apply_chain(round, lfirst(cell));
		write_map(round);
	} while (!is_last);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(memory);
}

/*
 * Runs in a subtransaction of its own, which gets its ID with its first write.  That
 * comes after the snapshot, so the ID is newer than that of every writer whom we see.
 */
static void
run_round(void *arg)
{
	Round *round = arg;
	State *state = &round->rewrite->state;
	Pass *pass = &round->pass;
	ChangeReader *reader;

	Assert(!TransactionIdIsValid(GetCurrentTransactionIdIfAny()));
	*pass = pass_begin(round->rewrite);
	round->chains.horizon = GetOldestNonRemovableTransactionId(pass->original);
	round->chains.barrier = &state->barrier;
	round->blocks = RelationGetNumberOfBlocks(pass->original);
	round->previous = table_slot_create(pass->copy, &pass->state->es_tupleTable);
	round->unindexed = indexes_begin();

	reader =
		changes_open(round->rewrite->shadow.log, pass->snapshot, &state->log_position);
	apply_changes(round, reader);
	changes_close(reader);
	indexes_finish(round->unindexed, pass->copy, pass->state);
	pass_end(pass);
	if (round->chains.changes > 0)
		state->undated_round = GetCurrentFullTransactionId();
}

/* Returns the error, with all that the round did taken back, or NULL. */
static ErrorData *
try_round(Round *round)
{
	State before = round->rewrite->state;
	Subxact subxact = subxact_begin();
	ErrorData *error = subxact_catch(run_round, round);

	if (error == NULL)
	{
		subxact_release(subxact);
		return NULL;
	}
	subxact_rollback(subxact);
	round->rewrite->state = before;
	return error;
}

/*
 * Whether the error may be one that the plain statement, reading live rows, would not get
 */
static bool
history_is_suspect(const Round *round, const ErrorData *error)
{
	return round->has_copied_history && !lock_timer_is_lock_failure(error) &&
		   ERRCODE_TO_CATEGORY(error->sqlerrcode) != ERRCODE_OPERATOR_INTERVENTION;
}

/*
 * The stamps are in the lasting memory, since the caller has to commit before their use.
 */
RoundResult
round_run(Rewrite *rewrite, MemoryContext lasting)
{
	Stamps *stamps = backdate_begin(lasting);
	Round round = {rewrite, .chains.keeps_history = true, .stamps = stamps};
	ErrorData *error;

	Assert(!FullTransactionIdIsValid(rewrite->state.undated_round));
	error = try_round(&round);
	if (error != NULL && history_is_suspect(&round, error))
	{
		round = (Round){rewrite};
		error = try_round(&round);
	}
	if (error != NULL)
		ReThrowError(error);
	if (round.chains.keeps_history && round.chains.changes > 0)
		return (RoundResult){round.chains.changes, stamps};
	backdate_end(stamps);
	return (RoundResult){round.chains.changes};
}

/*
 * Has to follow each round that found changes, in a later transaction.  There are no
 * stamps if the round kept no history, or if the deploy was stopped after it.
 */
void
round_backdate(Rewrite *rewrite, Stamps *stamps)
{
	State *state = &rewrite->state;

	Assert(FullTransactionIdIsValid(state->undated_round));
	if (stamps == NULL || !backdate_apply(stamps, rewrite->shadow.copy,
										  XidFromFullTransactionId(state->undated_round)))
		xid_raise_past(&state->barrier, state->undated_round);
	state->undated_round = InvalidFullTransactionId;
}
