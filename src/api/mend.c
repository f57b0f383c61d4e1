/*
 * mend.c
 *	  The SQL functions that change the record and run nothing.
 */
#include "postgres.h"

#include "api/call.h"
#include "manage/baseline.h"
#include "manage/define.h"
#include "manage/mend.h"

MIGRATOR_FUNCTION(migrator_baseline);
MIGRATOR_FUNCTION(migrator_mark);
MIGRATOR_FUNCTION(migrator_repair);
MIGRATOR_FUNCTION(migrator_forget);
MIGRATOR_FUNCTION(migrator_forget_tenant);
MIGRATOR_FUNCTION(migrator_abandon);
MIGRATOR_FUNCTION(migrator_approve);
MIGRATOR_FUNCTION(migrator_set_forward_only);

Datum
migrator_baseline(PG_FUNCTION_ARGS)
{
	const char *ns;
	List *names;

	extension_enter();
	ns = call_namespace(fcinfo, 0);
	names = call_names(fcinfo, 2, "names");
	PG_RETURN_INT32(baseline_record(ns, call_serial(fcinfo, 1),
									PG_ARGISNULL(2) ? NULL : &names,
									call_text(fcinfo, 3)));
}

Datum
migrator_mark(PG_FUNCTION_ARGS)
{
	const char *ns;
	const char *key;

	extension_enter();
	ns = call_namespace(fcinfo, 0);
	key = call_required_serial(fcinfo, 1);
	baseline_mark(ns, key, call_bool(fcinfo, 2, "applied"), call_text(fcinfo, 3));
	PG_RETURN_VOID();
}

Datum
migrator_repair(PG_FUNCTION_ARGS)
{
	const char *ns;

	extension_enter();
	ns = call_namespace(fcinfo, 0);
	define_repair(ns, call_required_serial(fcinfo, 1), call_text(fcinfo, 2));
	PG_RETURN_VOID();
}

Datum
migrator_forget(PG_FUNCTION_ARGS)
{
	extension_enter();
	PG_RETURN_INT32(mend_forget(call_namespace(fcinfo, 0)));
}

Datum
migrator_forget_tenant(PG_FUNCTION_ARGS)
{
	const char *ns;

	extension_enter();
	ns = call_namespace(fcinfo, 0);
	PG_RETURN_INT32(mend_forget_tenant(ns, call_required_text(fcinfo, 1, "schema")));
}

Datum
migrator_abandon(PG_FUNCTION_ARGS)
{
	const char *ns;

	extension_enter();
	ns = call_namespace(fcinfo, 0);
	mend_abandon(ns, call_required_serial(fcinfo, 1), call_text(fcinfo, 2));
	PG_RETURN_VOID();
}

Datum
migrator_approve(PG_FUNCTION_ARGS)
{
	extension_enter();
	PG_RETURN_INT32(define_approve(call_namespace(fcinfo, 0)));
}

Datum
migrator_set_forward_only(PG_FUNCTION_ARGS)
{
	extension_enter();
	mend_set_forward_only(call_bool(fcinfo, 0, "enabled"));
	PG_RETURN_VOID();
}
