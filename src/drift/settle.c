/*
 * settle.c
 *	  Bringing the expected schema up to date with a run, and with nothing else.
 *
 * Reading the whole schema at every commit would cost too much, so it is read
 * twice a call.  Before the first change, every difference is put on record as
 * drift, and the run marks itself unsettled.  After the last, every difference
 * that is not on record becomes expected.  The event triggers keep the record
 * in between.
 *
 * So a run that crashes, or cannot get a lock for either reading, loses
 * nothing.  Its mark stays, drift() passes over what is not on record, and the
 * next run finishes the job.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "catalog/policy.h"
#include "drift/changes.h"
#include "drift/settle.h"
#include "run/listener.h"
#include "run/transaction.h"
#include "subxact.h"

/* A watched run, from its first change; lives in the run's memory */
typedef struct Settlement
{
	const Run *run;
	MemoryContextCallback forget;
	TimestampTz started_at;
	List *start; /* the schema then; NIL if it could not be read */
	List *drifted; /* of Difference *, from the expected schema to that */
} Settlement;

static Settlement *current;

static void
forget(void *settlement)
{
	if (current == settlement)
		current = NULL;
}

static void
lock_briefly(void)
{
	set_config_option("lock_timeout", psprintf("%d", migrator_lock_timeout), PGC_USERSET,
					  PGC_S_SESSION, GUC_ACTION_SAVE, true, ERROR, false);
	watched_lock();
}

/* The watch is no reason for a run to fail, or to keep traffic waiting. */
static void
attempt(void (*action)(void *), Settlement *settlement)
{
	Subxact subxact = subxact_begin();
	int nest_level = NewGUCNestLevel();
	ErrorData *error = subxact_catch(action, settlement);

	if (error == NULL)
	{
		AtEOXact_GUC(true, nest_level);
		subxact_release(subxact);
		return;
	}
	subxact_rollback(subxact);
	if (error->sqlerrcode == ERRCODE_QUERY_CANCELED)
		ReThrowError(error);
	ereport(
		WARNING, errcode(error->sqlerrcode),
		errmsg("could not read the schema for the drift watch: %s", error->message),
		errdetail(
			"Until a run has read it, drift() shows only what the event triggers have seen."));
}

/* Changes that were on record before we read the schema, and have left no difference */
static void
remove_moot_changes(List *recorded, List *differences)
{
	List *differing = NIL;
	List *moot = NIL;
	ListCell *cell;

	foreach(cell, differences)
		differing = lappend(differing, difference_object(lfirst(cell)));
	foreach(cell, recorded)
	{
		if (objects_find(differing, lfirst(cell)) == NULL)
			moot = lappend(moot, lfirst(cell));
	}
	watched_remove(WATCHED_CHANGES, moot);
}

static void
record_drift(void *arg)
{
	Settlement *settlement = arg;
	List *recorded;
	List *start;
	List *differences;
	List *latest;
	bool unsettled;
	ListCell *cell;

	lock_briefly();
	recorded = watched_read(WATCHED_CHANGES, NULL);
	start = objects_read();
	changes_widen(start);
	differences = objects_diff(changes_read_expected(), start);
	unsettled = watched_is_unsettled();
	latest = changes_read_latest();
	remove_moot_changes(recorded, differences);

	foreach(cell, differences)
	{
		bool is_known = changes_explain(latest, lfirst(cell)) != NULL;

		if (!is_known && !unsettled)
			changes_add(lfirst(cell), NULL, settlement->started_at);
		if (is_known || !unsettled)
			settlement->drifted = lappend(settlement->drifted, lfirst(cell));
	}
	settlement->start = start;
}

static void
before_change(Run *run)
{
	MemoryContext caller;
	Settlement *settlement;

	if ((current != NULL && current->run == run) || policy_get(POLICY_WATCH) == NULL)
		return;

	caller = MemoryContextSwitchTo(run->memory);
	settlement = palloc(sizeof(Settlement));
	*settlement = (Settlement){.run = run,
							   .forget = {.func = forget, .arg = settlement},
							   .started_at = GetCurrentTimestamp()};
	MemoryContextRegisterResetCallback(run->memory, &settlement->forget);
	attempt(record_drift, settlement);
	MemoryContextSwitchTo(caller);

	watched_unsettle();
	if (run->commit != COMMIT_NEVER)
		transaction_commit();
	current = settlement;
}

static bool
is_same_object(const SchemaObject *a, const SchemaObject *b)
{
	return a != NULL && b != NULL && a->address.objectId == b->address.objectId &&
		   a->address.classId == b->address.classId &&
		   a->address.objectSubId == b->address.objectSubId &&
		   strcmp(a->kind, b->kind) == 0;
}

/* Whether the run has dropped what a missing object was a part of */
static bool
parent_is_dropped(const Settlement *settlement, const SchemaObject *part)
{
	ListCell *cell;

	foreach(cell, settlement->start)
	{
		const SchemaObject *object = lfirst(cell);

		if (strcmp(object->identity, part->parent) == 0)
			return getObjectIdentity(&object->address, true) == NULL;
	}
	return false;
}

/* Whether any statement that changes such an object says all that there is to it */
static bool
is_replaceable(const char *kind)
{
	static const char *const replaceable[] = {"function", "procedure", "aggregate",
											  "view",	  "rule",	   "default",
											  "comment",  "owner"};

	for (size_t i = 0; i < lengthof(replaceable); i++)
	{
		if (strcmp(kind, replaceable[i]) == 0)
			return true;
	}
	return false;
}

/* Whether the run has left nothing of an outside change, and so has the last word */
static bool
is_overruled(const Settlement *settlement, const SchemaObject *change,
			 const SchemaObject *now)
{
	const SchemaObject *then = objects_find(settlement->start, change);

	if (settlement->start == NIL || change->changed_at > settlement->started_at)
		return false;
	if (then == NULL && now == NULL)
		return parent_is_dropped(settlement, change);
	if (!is_same_object(then, now))
		return true;
	return !objects_agree(then, now) && is_replaceable(change->kind);
}

/* If the run has only renamed something that had drifted, it still has; true if so. */
static bool
follow_rename(const Settlement *settlement, List *latest, const Difference *difference)
{
	ListCell *cell;

	foreach(cell, difference->before == NULL ? settlement->drifted : NIL)
	{
		const Difference *earlier = lfirst(cell);
		const SchemaObject *change;
		SchemaObject expected = *difference->after;

		if (!is_same_object(earlier->after, difference->after) ||
			(change = changes_explain(latest, earlier)) == NULL)
			continue;
		changes_add(difference, change->changed_by, change->changed_at);
		if (earlier->before != NULL)
		{
			expected.definition = earlier->before->definition;
			watched_add(WATCHED_EXPECTED, &expected);
		}
		return true;
	}
	return false;
}

static void
absorb_run(void *arg)
{
	const Settlement *settlement = arg;
	List *outdated = NIL;
	List *differences;
	List *latest;
	ListCell *cell;

	/* The record is read last, so that it holds every change that the schema showed. */
	lock_briefly();
	differences =
		objects_diff(changes_read_expected(), changes_keep_watched(objects_read()));
	latest = changes_read_latest();

	foreach(cell, differences)
	{
		const Difference *difference = lfirst(cell);
		const SchemaObject *change = changes_explain(latest, difference);

		CHECK_FOR_INTERRUPTS();
		if (change != NULL ? !is_overruled(settlement, change, difference->after)
						   : follow_rename(settlement, latest, difference))
			continue;
		if (change != NULL)
			changes_add(difference, NULL, GetCurrentTimestamp());
		if (difference->before != NULL)
			outdated = lappend(outdated, difference->before);
		if (difference->after != NULL)
			watched_add(WATCHED_EXPECTED, difference->after);
	}
	watched_remove(WATCHED_EXPECTED, outdated);

	/* Only tenants' runs share the database. */
	watched_settle(settlement->run->template_ns == NULL);
}

static void
after_run(Run *run)
{
	Settlement *settlement = current;

	if (settlement == NULL || settlement->run != run)
		return;
	current = NULL;

	/* Holding no lock of the run's, we can be no part of a deadlock with another. */
	if (run->commit != COMMIT_NEVER)
		transaction_commit();
	attempt(absorb_run, settlement);
	if (run->commit != COMMIT_NEVER)
		transaction_commit();
}

/* To be called when the library is loaded */
void
settle_install(void)
{
	static const Listener listener = {.changing = before_change, .finished = after_run};

	listener_add(&listener);
}
