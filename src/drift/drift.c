/*
 * drift.c
 *	  Turning the watch on and off, and comparing the schema with the expected one.
 *
 * The event triggers exist only while the watch is on, so that DDL otherwise
 * pays nothing.  They are not members of the extension: pg_dump so carries
 * them, and restores them after everything that they would have refused.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_class.h"
#include "commands/event_trigger.h"
#include "miscadmin.h"
#include "utils/syscache.h"

#include "catalog/extension.h"
#include "catalog/policy.h"
#include "drift/changes.h"
#include "drift/drift.h"
#include "run/run_state.h"
#include "schema/query.h"

const char *const drift_mode_names[] = {
	[WATCH_OFF] = "off", [WATCH_LOG] = "log", [WATCH_REFUSE] = "refuse", NULL};

WatchMode
drift_mode(void)
{
	const char *stored = policy_get(POLICY_WATCH);

	if (stored == NULL)
		return WATCH_OFF;
	return strcmp(stored, drift_mode_names[WATCH_REFUSE]) == 0 ? WATCH_REFUSE : WATCH_LOG;
}

static void
require_watch(void)
{
	if (drift_mode() == WATCH_OFF)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("the schema is not being watched"),
				errdetail("There is no expected schema to compare it with."),
				errhint("Call migrator.watch('log') or migrator.watch('refuse') first."));
}

/* The superuser who created the extension */
static Oid
installer(void)
{
	HeapTuple tuple =
		SearchSysCache1(RELOID, ObjectIdGetDatum(extension_relation("policy")));
	Oid owner;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for relation \"migrator.policy\"");
	owner = ((Form_pg_class) GETSTRUCT(tuple))->relowner;
	ReleaseSysCache(tuple);
	return owner;
}

static void
execute(const char *sql)
{
	if (SPI_execute(sql, false, 0) != SPI_OK_UTILITY)
		elog(ERROR, "could not execute \"%s\"", sql);
}

/* Only a superuser may.  The commands are constant, and fire no event trigger. */
static void
set_triggers(bool wanted)
{
	static const char *const events[] = {"ddl_command_start", "ddl_command_end",
										 "sql_drop"};
	Querying querying = query_begin();
	Oid caller;
	int context;

	GetUserIdAndSecContext(&caller, &context);
	SetUserIdAndSecContext(installer(), context | SECURITY_LOCAL_USERID_CHANGE);
	for (size_t i = 0; i < lengthof(events); i++)
	{
		char *name = psprintf("migrator_%s", events[i]);

		if (OidIsValid(get_event_trigger_oid(name, true)))
			execute(psprintf("DROP EVENT TRIGGER %s", name));
		if (!wanted)
			continue;
		execute(psprintf(
			"CREATE EVENT TRIGGER %s ON %s EXECUTE FUNCTION migrator.watch_ddl()", name,
			events[i]));
		execute(psprintf("ALTER EVENT TRIGGER %s ENABLE ALWAYS", name));
	}
	SetUserIdAndSecContext(caller, context);
	query_end(querying);
}

/* Makes the expected schema the actual one, or empty. */
static void
start_afresh(bool watching)
{
	List *outdated = NIL;
	ListCell *cell;

	/* A change that commits after this keeps its record. */
	watched_remove(WATCHED_CHANGES, watched_read(WATCHED_CHANGES, NULL));
	watched_settle(true);
	foreach(cell, objects_diff(changes_read_expected(), watching ? objects_read() : NIL))
	{
		const Difference *difference = lfirst(cell);

		if (difference->before != NULL)
			outdated = lappend(outdated, difference->before);
		if (difference->after != NULL)
			watched_add(WATCHED_EXPECTED, difference->after);
	}
	watched_remove(WATCHED_EXPECTED, outdated);
	policy_set(POLICY_WATCHED_KINDS, watching ? MIGRATOR_VERSION : NULL);
}

/* Going from log to refuse, or back, keeps the drift that there is. */
void
drift_watch(WatchMode mode)
{
	WatchMode earlier;

	run_lock_for_change();
	watched_lock();
	earlier = drift_mode();
	set_triggers(mode != WATCH_OFF);
	if (mode == earlier)
		return;

	if (mode == WATCH_OFF || earlier == WATCH_OFF)
		start_afresh(mode != WATCH_OFF);
	policy_set(POLICY_WATCH, mode != WATCH_OFF ? drift_mode_names[mode] : NULL);
	journal_write(journal_open(),
				  &(Event){.action = "watch", .detail = drift_mode_names[mode]});
}

/* Has a watch that an earlier version began take in the kinds that were added since. */
void
drift_widen(void)
{
	if (drift_mode() == WATCH_OFF)
		return;
	watched_lock();
	changes_widen(objects_read());
}

/*
 * A list of Drift *.  It takes no lock of ours and writes nothing, for a standby's sake.
 */
List *
drift_list(void)
{
	List *drifts = NIL;
	List *expected;
	List *actual;
	List *latest;
	bool unsettled;
	ListCell *cell;

	/* A run that ended while we read would look like drift. */
	do
	{
		require_watch();
		expected = changes_read_expected();
		actual = changes_keep_watched(objects_read());
		unsettled = watched_is_unsettled();
		latest = changes_read_latest();
	} while (objects_diff(expected, changes_read_expected()) != NIL);

	foreach(cell, objects_diff(expected, actual))
	{
		const SchemaObject *change = changes_explain(latest, lfirst(cell));
		Drift *drift;

		if (change == NULL && unsettled)
			continue;
		drift = palloc0(sizeof(Drift));
		drift->difference = *(Difference *) lfirst(cell);
		if (change != NULL)
		{
			drift->changed_by = change->changed_by;
			drift->changed_at = change->changed_at;
		}
		drifts = lappend(drifts, drift);
	}
	return drifts;
}

/* Returns how many differences there were. */
int
drift_accept(void)
{
	Journal *journal;
	List *drifts;
	ListCell *cell;

	run_lock_for_change();
	watched_lock();
	journal = journal_open();
	drifts = drift_list();
	start_afresh(true);
	foreach(cell, drifts)
	{
		const Drift *drift = lfirst(cell);
		const SchemaObject *object = difference_object(&drift->difference);

		journal_write(journal, &(Event){.action = "accept_drift",
										.detail = psprintf(
											"%s %s %s", object->kind, object->identity,
											difference_name(&drift->difference))});
	}
	return list_length(drifts);
}
