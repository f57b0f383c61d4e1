/*
 * rewrite.c
 *	  The online form of an ALTER TABLE that rewrites its table.
 *
 * We make a copy in the table's new shape, have a trigger log where rows are written,
 * copy the rows, build the indexes, and catch up from the log until little is left.  Then
 * one short transaction catches up for the last time, runs the real statement on the
 * table without its rows, and gives it the copy's files.  Until that commits, all that
 * has happened to the table is the trigger.
 *
 * Each step is a transaction.  It first makes sure that the copy can still be trusted,
 * and otherwise drops it and starts over.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "lock/lock.h"
#include "lock/lock_timer.h"
#include "lock/wait.h"
#include "migrator.h"
#include "online/rewrite/fill.h"
#include "online/rewrite/readers.h"
#include "online/rewrite/refusal.h"
#include "online/rewrite/rewrite.h"
#include "online/rewrite/rowmap.h"
#include "online/rewrite/swap.h"
#include "run/parts.h"

/* The swap is tried after a round with this few changes... */
#define FEW_CHANGES 500

/* ...or, if rounds have stopped getting smaller, after one that was quick. */
#define QUICK_ROUND_MS 100
#define STALLS_TO_SETTLE 3
#define STALLS_TO_GIVE_UP 8

/* The swap gives way if it finds this many changes beyond twice the last round's. */
#define SPARE_CHANGES 5000

#define MOST_STARTS 5
#define READER_PAUSE_MS 200
#define LONGEST_GAP_MS 1000

typedef enum Stage
{
	STAGE_COPY,
	STAGE_INDEXES,
	STAGE_CATCH_UP
} Stage;

/* Stored in the map */
typedef struct State
{
	uint64 fingerprint;
	Stage stage;
	Counters counters;
	int64 last_changes; /* in the latest round */
	int64 fewest_changes; /* in any round, or 0 */
	int stalls; /* rounds since one was clearly smaller than that */
	TimestampTz round_ended_at;
	TimestampTz caught_up_at; /* since when it has been kept up, or 0 */
	int reader; /* the process that was last said to be in the way */
} State;

typedef struct Rewrite
{
	const char *schema;
	Original original;
	Shadow shadow;
	State state;
	bool has_state;
} Rewrite;

/* Whether there is a copy that can be trusted; both parts have the same arguments. */
static bool
load(Rewrite *rewrite, const Part *part)
{
	uint64 fingerprint;

	if (list_length(part->arguments) != 2)
		elog(ERROR, "the stored part has the wrong arguments");
	*rewrite =
		(Rewrite){linitial(part->arguments), original_find(lsecond(part->arguments))};
	rewrite->shadow = shadow_find(rewrite->schema);
	fingerprint = shadow_fingerprint(&rewrite->shadow, &rewrite->original);
	rewrite->has_state =
		fingerprint != 0 &&
		rowmap_read_state(rewrite->shadow.map, &rewrite->state, sizeof(State)) &&
		rewrite->state.counters.count <= MOST_COUNTERS;
	return rewrite->has_state && rewrite->state.fingerprint == fingerprint;
}

static void
save(Rewrite *rewrite)
{
	rewrite->state.fingerprint = shadow_fingerprint(&rewrite->shadow, &rewrite->original);
	rowmap_write_state(rewrite->shadow.map, &rewrite->state, sizeof(State));
}

static void
start(Rewrite *rewrite)
{
	Shape *shape = shape_foresee(&rewrite->original);

	rewrite->shadow = shadow_create(rewrite->schema, rewrite->original.relid, shape);
	rewrite->state = (State){.stage = STAGE_COPY, .counters = shape->counters};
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
		rewrite->has_state
			? errmsg(
				  "table \"%s\", the statement or its settings have changed; copying it again",
				  table)
			: errmsg(
				  "the server lost track of table \"%s\", as a crash makes it; copying it again",
				  table));
}

/* Runs one round, and says whether the next would be short enough to make writers wait.
 */
static bool
catch_up(Rewrite *rewrite)
{
	State *state = &rewrite->state;
	TimestampTz start = GetCurrentTimestamp();
	int64 changes = fill_catch_up(&rewrite->original, &rewrite->shadow, &state->counters,
								  PG_INT64_MAX);

	state->last_changes = changes;
	state->round_ended_at = GetCurrentTimestamp();
	if (changes <= FEW_CHANGES ||
		(state->stalls >= STALLS_TO_SETTLE &&
		 !TimestampDifferenceExceeds(start, GetCurrentTimestamp(), QUICK_ROUND_MS)))
		return true;
	if (state->fewest_changes == 0 || changes < state->fewest_changes / 10 * 9)
	{
		state->fewest_changes = changes;
		state->stalls = 0;
	}
	else if (++state->stalls == STALLS_TO_GIVE_UP)
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_IN_USE),
			errmsg("writes to table \"%s\" outrun its copy",
				   get_rel_name(rewrite->original.relid)),
			errdetail("After %d rounds that gained nothing, one still had %lld changes.",
					  STALLS_TO_GIVE_UP, (long long) changes),
			errhint(
				"Pause the bulk writes, or choose a quieter time, and deploy again."));
	return false;
}

/* A function that waits for our lock has a snapshot, and gives way to this. */
static void
pause_for(Rewrite *rewrite, int reader)
{
	TimestampTz now = GetCurrentTimestamp();

	if (reader != rewrite->state.reader &&
		TimestampDifferenceExceeds(rewrite->state.caught_up_at, now, 1000))
	{
		ereport(
			NOTICE,
			errmsg(
				"the new table \"%s\" is ready, and waits for process %d, which has an older snapshot",
				get_rel_name(rewrite->original.relid), reader));
		rewrite->state.reader = reader;
	}
	lock_set_building(true);
	wait_sleep(READER_PAUSE_MS);
	lock_set_building(false);
}

static bool
is_ready(Rewrite *rewrite)
{
	State *state = &rewrite->state;
	int reader;

	/* A snapshot from between two deploys would see the copy as the first had left it. */
	if (TimestampDifferenceExceeds(state->round_ended_at, GetCurrentTimestamp(),
								   LONGEST_GAP_MS))
		state->caught_up_at = 0;
	reader = state->caught_up_at != 0 ? readers_find(state->caught_up_at) : 0;
	if (reader != 0)
		pause_for(rewrite, reader);
	if (!catch_up(rewrite))
		return false;

	/* A later backlog, after a pause or a retry, is judged by itself. */
	state->fewest_changes = 0;
	state->stalls = Min(state->stalls, STALLS_TO_SETTLE);
	if (state->caught_up_at != 0)
		return reader == 0;
	state->caught_up_at = GetCurrentTimestamp();
	return false;
}

static bool
advance(Rewrite *rewrite)
{
	State *state = &rewrite->state;

	if (state->stage == STAGE_COPY)
	{
		fill_copy(&rewrite->original, &rewrite->shadow, &state->counters);
		state->stage = STAGE_INDEXES;
		return false;
	}
	if (state->stage == STAGE_INDEXES && fill_next_index(&rewrite->shadow))
		return false;
	state->stage = STAGE_CATCH_UP;
	return is_ready(rewrite);
}

/*
 * The position is the stage, and how often the table has made us start.  It stays the
 * same from round to round, so a swap that never gets its lock runs out of retries.
 */
static bool
step_copy(PartCall *call)
{
	int starts =
		list_length(call->position) == 2 ? pg_strtoint32(lsecond(call->position)) : 1;
	bool is_done = false;
	Rewrite rewrite;
	bool is_sound;

	/* A serializable reader could make the application's transactions fail. */
	if (!FirstSnapshotSet)
		XactIsoLevel = XACT_READ_COMMITTED;
	is_sound = load(&rewrite, call->part);
	PushActiveSnapshot(GetTransactionSnapshot());
	if (!is_sound && OidIsValid(rewrite.shadow.schema))
	{
		start_over(&rewrite, starts);
		starts += rewrite.has_state;
	}
	else
	{
		if (is_sound)
			is_done = advance(&rewrite);
		else
			start(&rewrite);
		save(&rewrite);
	}
	PopActiveSnapshot();
	call->position =
		list_make2(psprintf("%d", rewrite.state.stage), psprintf("%d", starts));
	return is_done;
}

static void
undo_copy(const Part *part)
{
	Shadow shadow = shadow_find(linitial(part->arguments));

	PushActiveSnapshot(GetTransactionSnapshot());
	shadow_drop(&shadow);
	PopActiveSnapshot();
}

/* In the transaction of the last round, whose lock has kept the copy sound */
static bool
step_swap(PartCall *call)
{
	Rewrite rewrite;
	Counters *counters = &rewrite.state.counters;
	int64 most;
	int reader;

	if (!load(&rewrite, call->part) || rewrite.state.stage != STAGE_CATCH_UP)
		elog(ERROR, "the copy is not ready for the swap");
	original_lock(&rewrite.original);

	/* The writer that we have waited for may have been a large one. */
	most = 2 * rewrite.state.last_changes + SPARE_CHANGES;
	if (fill_catch_up(&rewrite.original, &rewrite.shadow, counters, most) > most)
		ereport(ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE),
				errmsg("too many changes are left to apply under the lock"),
				errtopic(LOCK_TOPIC_GIVE_WAY));

	PushActiveSnapshot(GetTransactionSnapshot());
	original_alter_emptied(&rewrite.original);
	swap_in(rewrite.original.relid, &rewrite.shadow);
	for (int i = 0; i < counters->count; i++)
		counter_hand_over(&counters->items[i], rewrite.original.relid);
	PopActiveSnapshot();

	readers_admit_none();
	reader = readers_find(rewrite.state.caught_up_at);
	if (reader != 0)
		ereport(ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE),
				errmsg("process %d has a snapshot from before the swap", reader),
				errtopic(LOCK_TOPIC_GIVE_WAY));
	return true;
}

static const PartRoutine copy_routine = {"copy table", step_copy, undo_copy};
static const PartRoutine swap_routine = {"swap table", step_swap};

/* To be called when the library is loaded */
void
rewrite_install(void)
{
	parts_add_routine(&copy_routine);
	parts_add_routine(&swap_routine);
}

static Part *
routine_part(const PartRoutine *routine, const RewriteOffer *offer, const char *sql,
			 int flags)
{
	Part *part = form_part(sql, flags, NULL);

	part->routine = routine->name;
	part->arguments =
		list_make2(psprintf("migrator_rewrite_%u", offer->relid), pstrdup(offer->sql));
	return part;
}

/* A list of Part *, or NIL with a refusal */
List *
rewrite_parts(RewriteOffer *offer)
{
	const char *name = quote_qualified_identifier(offer->schema, offer->name);
	Relation table = table_open(offer->relid, AccessShareLock);
	Refusal refusal = refusal_find(table, offer->statement);

	table_close(table, AccessShareLock);
	if (refusal.reason != NULL)
	{
		offer->refusal = refusal.reason;
		offer->hint = refusal.hint;
		return NIL;
	}
	return list_make3(
		routine_part(&copy_routine, offer,
					 "-- copy the table, and keep the copy up with its writes",
					 PART_BRIEF),
		routine_part(
			&swap_routine, offer,
			psprintf("/* on the table emptied, which then takes the copy's rows */ %s",
					 offer->sql),
			PART_JOINS | PART_BRIEF | PART_FINAL),
		form_part(psprintf("ANALYZE %s", name), 0, NULL));
}
