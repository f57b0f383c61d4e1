/*
 * copy.c
 *	  The part that copies tables, and ends with them locked and their copies complete.
 *
 * Each step is a transaction.  It first makes sure that each copy can still be trusted,
 * and otherwise drops it and starts over.  Once all are filled and indexed, chase.c takes
 * over.
 *
 * The part's arguments are three for each table: the schema of its helpers, its
 * statement, and the statements that come just before that one.  The very last may be
 * left out.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "rewrite/chase.h"
#include "rewrite/copy.h"
#include "rewrite/fill.h"
#include "rewrite/indexes.h"
#include "script/pace.h"

#define ARGUMENTS_PER_TABLE 3
#define MOST_STARTS 5

static List *
load_rewrites(const Part *part)
{
	int count = list_length(part->arguments);
	List *rewrites = NIL;

	if (count == 0 || count % ARGUMENTS_PER_TABLE == 1)
		elog(ERROR, "the stored part has the wrong arguments");
	for (int i = 0; i < count; i += ARGUMENTS_PER_TABLE)
		rewrites = lappend(
			rewrites,
			status_load(list_nth(part->arguments, i), list_nth(part->arguments, i + 1),
						i + 2 < count ? list_nth(part->arguments, i + 2) : ""));
	return rewrites;
}

static void
start(Rewrite *rewrite, const List *rewrites)
{
	List *originals = NIL;
	Shape *shape;
	ListCell *cell;

	foreach(cell, rewrites)
	{
		originals = lappend(originals, &((Rewrite *) lfirst(cell))->original);
		if (lfirst(cell) == rewrite)
			break;
	}
	shape = shape_foresee(originals);
	rewrite->shadow = shadow_create(rewrite->schema, rewrite->original.relid, shape);
	rewrite->state.counters = shape->counters;
}

static void
start_over(const Rewrite *rewrite, int starts)
{
	const char *table = get_rel_name(rewrite->original.relid);

	if (starts >= MOST_STARTS)
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_IN_USE),
			errmsg(
				"table \"%s\" keeps being altered, truncated or rewritten while it is copied",
				table),
			errhint("Pause whatever does that, and deploy again."));
	shadow_drop(&rewrite->shadow);
	ereport(
		NOTICE,
		rewrite->condition == CONDITION_OUTDATED
			? errmsg(
				  "table \"%s\", the statement or its settings have changed; copying it again",
				  table)
			: errmsg(
				  "the server lost track of table \"%s\", as a crash or an upgrade makes it; copying it again",
				  table));
}

/* Takes one step towards a copy that has its rows and its indexes. */
static void
prepare(Rewrite *rewrite, const List *rewrites, int *starts)
{
	State *state = &rewrite->state;

	if (rewrite->condition == CONDITION_LOST || rewrite->condition == CONDITION_OUTDATED)
	{
		start_over(rewrite, *starts);
		*starts += rewrite->condition == CONDITION_OUTDATED;
		return;
	}
	if (rewrite->condition == CONDITION_ABSENT)
		start(rewrite, rewrites);
	else if (state->stage == STAGE_COPY)
	{
		fill_copy(rewrite);
		state->stage = STAGE_INDEXES;
	}
	else
	{
		pace_wait();
		if (!indexes_build_next(rewrite->shadow.copy))
			state->stage = STAGE_CATCH_UP;
	}
	status_save(rewrite);
}

static Rewrite *
find_unprepared(const List *rewrites)
{
	ListCell *cell;

	foreach(cell, rewrites)
	{
		if (((Rewrite *) lfirst(cell))->state.stage != STAGE_CATCH_UP)
			return lfirst(cell);
	}
	return NULL;
}

/*
 * The position is the sum of the stages, and how often the tables have made us start.  It
 * stays the same from round to round, so a swap that never gets its lock runs out of
 * retries.
 */
bool
copy_step(PartCall *call)
{
	int starts =
		list_length(call->position) == 2 ? pg_strtoint32(lsecond(call->position)) : 1;
	int stages = 0;
	bool is_done = false;
	List *rewrites;
	Rewrite *unprepared;
	ListCell *cell;

	/* A serializable reader could make the application's transactions fail. */
	if (!FirstSnapshotSet)
		XactIsoLevel = XACT_READ_COMMITTED;
	if (call->state == NULL)
	{
		call->state = chase_begin(call->memory);
		pace_begin();
	}
	rewrites = load_rewrites(call->part);
	unprepared = find_unprepared(rewrites);

	PushActiveSnapshot(GetTransactionSnapshot());
	if (unprepared != NULL)
	{
		chase_interrupt(call->state);
		prepare(unprepared, rewrites, &starts);
	}
	else
		is_done = chase_step(call->state, rewrites);
	PopActiveSnapshot();

	foreach(cell, rewrites)
		stages += ((Rewrite *) lfirst(cell))->state.stage;
	call->position = list_make2(psprintf("%d", stages), psprintf("%d", starts));
	return is_done;
}

void
copy_undo(const Part *part)
{
	PushActiveSnapshot(GetTransactionSnapshot());
	for (int i = 0; i < list_length(part->arguments); i += ARGUMENTS_PER_TABLE)
	{
		Shadow shadow = shadow_find(list_nth(part->arguments, i));

		shadow_drop(&shadow);
	}
	PopActiveSnapshot();
}
