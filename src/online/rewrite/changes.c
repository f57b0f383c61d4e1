/*
 * changes.c
 *	  The log of the rows that are written while a table is copied.
 *
 * A trigger notes where each old and each new version of a row is, and nothing else.  So
 * a table needs no key, and no value can make the application's write fail.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/dependency.h"
#include "catalog/index.h"
#include "catalog/pg_class.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_trigger.h"
#include "catalog/pg_type.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/extension.h"
#include "compat.h"
#include "online/rewrite/changes.h"

#define TRIGGER_FUNCTION "note_change"

enum
{
	REMOVED,
	ADDED,
	COLUMNS
};

Places *
places_begin(void)
{
	return tuplesort_begin_datum(INT8OID, Int8LessOperator, InvalidOid, false, work_mem,
								 NULL, TUPLESORT_NONE);
}

void
places_add(Places *places, ItemPointer place)
{
	tuplesort_putdatum(places, Int64GetDatum(itemptr_encode(place)), false);
}

/* After tuplesort_performsort() */
bool
places_next(Places *places, ItemPointer place)
{
	Datum value;
	bool isnull;

	CHECK_FOR_INTERRUPTS();
	if (!compat_next_datum(places, &value, &isnull))
		return false;
	itemptr_decode(place, DatumGetInt64(value));
	return true;
}

TupleDesc
changes_columns(void)
{
	TupleDesc columns = CreateTemplateTupleDesc(COLUMNS);

	TupleDescInitEntry(columns, REMOVED + 1, "removed", TIDOID, -1, 0);
	TupleDescInitEntry(columns, ADDED + 1, "added", TIDOID, -1, 0);
	return columns;
}

/*
 * The trigger is internal, so no dump has it, and it fires under any
 * session_replication_role.  It is dropped with the log.  Its lock waits for every
 * transaction that has written without it.
 */
void
changes_start(Oid table, Oid log)
{
	CreateTrigStmt *statement = makeNode(CreateTrigStmt);
	Oid function = GetSysCacheOid3(
		PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(TRIGGER_FUNCTION),
		PointerGetDatum(buildoidvector(NULL, 0)), ObjectIdGetDatum(extension_schema()));
	ObjectAddress trigger;
	ObjectAddress owner;

	if (!OidIsValid(function))
		elog(ERROR, "function migrator." TRIGGER_FUNCTION "() does not exist");
	statement->trigname = "migrator_rewrite";
	statement->args = list_make1(makeString(psprintf("%u", log)));
	statement->row = true;
	statement->timing = TRIGGER_TYPE_AFTER;
	statement->events = TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE;
	trigger = CreateTriggerFiringOn(statement, NULL, table, InvalidOid, InvalidOid,
									InvalidOid, function, InvalidOid, NULL, true, false,
									TRIGGER_FIRES_ALWAYS);
	ObjectAddressSet(owner, RelationRelationId, log);
	recordDependencyOn(&trigger, &owner, DEPENDENCY_AUTO);
}

MIGRATOR_FUNCTION(migrator_note_change);

Datum
migrator_note_change(PG_FUNCTION_ARGS)
{
	const TriggerData *call = (TriggerData *) fcinfo->context;
	Datum values[COLUMNS];
	bool nulls[COLUMNS];
	Relation log;

	/* Nobody can make an internal trigger by SQL, so its argument is ours. */
	if (!CALLED_AS_TRIGGER(fcinfo) || !call->tg_trigger->tgisinternal ||
		call->tg_trigger->tgnargs != 1)
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("migrator." TRIGGER_FUNCTION "() is only for migrator's own use"));

	nulls[REMOVED] = TRIGGER_FIRED_BY_INSERT(call->tg_event);
	nulls[ADDED] = TRIGGER_FIRED_BY_DELETE(call->tg_event);
	values[REMOVED] = values[ADDED] = PointerGetDatum(&call->tg_trigtuple->t_self);
	if (TRIGGER_FIRED_BY_UPDATE(call->tg_event))
		values[ADDED] = PointerGetDatum(&call->tg_newtuple->t_self);

	log = table_open(atooid(call->tg_trigger->tgargs[0]), RowExclusiveLock);
	if (RelationGetNumberOfAttributes(log) != COLUMNS)
		elog(ERROR, "the log of changes has been altered");
	simple_heap_insert(log, heap_form_tuple(RelationGetDescr(log), values, nulls));
	table_close(log, NoLock);
	return PointerGetDatum(NULL);
}

/*
 * Moves what the snapshot sees out of the log, and returns how many changes that is.  It
 * stops once that is more than "most".
 */
int64
changes_take(Oid log, Snapshot snapshot, int64 most, Places *removed, Places *added)
{
	Relation relation = table_open(log, RowExclusiveLock);
	TupleTableSlot *slot = table_slot_create(relation, NULL);
	TableScanDesc scan = table_beginscan_strat(relation, snapshot, 0, NULL, false, false);
	int64 count = 0;

	while (count <= most && table_scan_getnextslot(scan, ForwardScanDirection, slot))
	{
		CHECK_FOR_INTERRUPTS();
		slot_getallattrs(slot);
		if (!slot->tts_isnull[REMOVED])
			places_add(removed, (ItemPointer) DatumGetPointer(slot->tts_values[REMOVED]));
		if (!slot->tts_isnull[ADDED])
			places_add(added, (ItemPointer) DatumGetPointer(slot->tts_values[ADDED]));
		simple_heap_delete(relation, &slot->tts_tid);
		count++;
	}
	table_endscan(scan);
	ExecDropSingleTupleTableSlot(slot);
	table_close(relation, NoLock);
	tuplesort_performsort(removed);
	tuplesort_performsort(added);
	return count;
}
