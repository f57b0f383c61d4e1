/*
 * drift.c
 *	  The SQL functions that list the schema and watch it.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/timestamp.h"

#include "api/call.h"
#include "drift/drift.h"
#include "drift/watch.h"

MIGRATOR_FUNCTION(migrator_schema_state);
MIGRATOR_FUNCTION(migrator_watch);
MIGRATOR_FUNCTION(migrator_drift);
MIGRATOR_FUNCTION(migrator_accept_drift);
MIGRATOR_FUNCTION(migrator_watch_ddl);
MIGRATOR_FUNCTION(migrator_widen_watch);

static Row
object_row(const SchemaObject *object)
{
	Row row = {0};

	CHECK_FOR_INTERRUPTS();
	row_set_text(&row, 0, object->kind);
	row_set_text(&row, 1, object->identity);
	return row;
}

Datum
migrator_schema_state(PG_FUNCTION_ARGS)
{
	ListCell *cell;

	extension_enter();
	call_begin_rows(fcinfo);
	foreach(cell, objects_read())
	{
		Row row = object_row(lfirst(cell));

		row_set_text(&row, 2, ((SchemaObject *) lfirst(cell))->definition);
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}

Datum
migrator_watch(PG_FUNCTION_ARGS)
{
	extension_enter();
	drift_watch((WatchMode) call_choice(fcinfo, 0, "mode", drift_mode_names));
	PG_RETURN_VOID();
}

Datum
migrator_drift(PG_FUNCTION_ARGS)
{
	ListCell *cell;

	extension_enter();
	call_begin_rows(fcinfo);
	foreach(cell, drift_list())
	{
		const Drift *drift = lfirst(cell);
		const Difference *difference = &drift->difference;
		Row row = object_row(difference_object(difference));

		row_set_text(&row, 2, difference_name(difference));
		if (difference->before != NULL)
			row_set_text(&row, 3, difference->before->definition);
		if (difference->after != NULL)
			row_set_text(&row, 4, difference->after->definition);
		row_set_text(&row, 5, drift->changed_by);
		if (drift->changed_by != NULL)
			row_set(&row, 6, TimestampTzGetDatum(drift->changed_at));
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}

Datum
migrator_accept_drift(PG_FUNCTION_ARGS)
{
	extension_enter();
	PG_RETURN_INT32(drift_accept());
}

Datum
migrator_watch_ddl(PG_FUNCTION_ARGS)
{
	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("migrator.watch_ddl() can only be called as an event trigger"),
				errhint("Use migrator.watch()."));
	watch_event((EventTriggerData *) fcinfo->context);
	PG_RETURN_VOID();
}

/* For the update script alone */
Datum
migrator_widen_watch(PG_FUNCTION_ARGS)
{
	extension_enter();
	drift_widen();
	PG_RETURN_VOID();
}
