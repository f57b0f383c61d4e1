/*
 * define.c
 *	  The SQL functions that define migrations.
 */
#include "postgres.h"

#include "utils/builtins.h"

#include "api/call.h"
#include "manage/define.h"
#include "run/run_state.h"
#include "source/json.h"
#include "source/placeholders.h"
#include "source/secret.h"
#include "syntax/script.h"

MIGRATOR_FUNCTION(migrator_register);
MIGRATOR_FUNCTION(migrator_register_repeatable);
MIGRATOR_FUNCTION(migrator_unregister);
MIGRATOR_FUNCTION(migrator_unregister_repeatable);
MIGRATOR_FUNCTION(migrator_sync);
MIGRATOR_FUNCTION(migrator_chain);
MIGRATOR_FUNCTION(migrator_create_template);
MIGRATOR_FUNCTION(migrator_set_secret);
MIGRATOR_FUNCTION(migrator_with_secrets);
MIGRATOR_FUNCTION(migrator_secret_out);

Datum
migrator_register(PG_FUNCTION_ARGS)
{
	Definition definition = {0};

	extension_enter();
	definition.id.ns = call_namespace(fcinfo, 0);
	definition.id.serial = call_required_serial(fcinfo, 1);
	definition.id.name = call_text(fcinfo, 2);
	definition.up.text = call_text(fcinfo, 3);
	definition.down.text = call_text(fcinfo, 4);
	definition.depends_on = call_texts(fcinfo, 5);
	if (!PG_ARGISNULL(6))
		definition.up.transactional =
			PG_GETARG_BOOL(6) ? TRANSACTIONAL_YES : TRANSACTIONAL_NO;
	definition.down.transactional = definition.up.transactional;
	definition.condition = call_text(fcinfo, 7);
	definition.tags = call_texts(fcinfo, 8);
	return CStringGetTextDatum(define_register(&definition));
}

Datum
migrator_register_repeatable(PG_FUNCTION_ARGS)
{
	Definition definition = {0};

	extension_enter();
	definition.id.ns = call_namespace(fcinfo, 0);
	definition.id.name = call_text(fcinfo, 1);
	definition.up.text = call_text(fcinfo, 2);
	definition.down.text = call_text(fcinfo, 3);
	definition.run_always = definition_parse_run(call_text(fcinfo, 4));
	definition.depends_on = call_texts(fcinfo, 5);
	return CStringGetTextDatum(define_register(&definition));
}

Datum
migrator_unregister(PG_FUNCTION_ARGS)
{
	const char *ns;

	extension_enter();
	ns = call_namespace(fcinfo, 0);
	define_unregister(ns, call_required_serial(fcinfo, 1));
	PG_RETURN_VOID();
}

Datum
migrator_unregister_repeatable(PG_FUNCTION_ARGS)
{
	const char *ns;

	extension_enter();
	ns = call_namespace(fcinfo, 0);
	define_unregister_repeatable(ns, call_required_text(fcinfo, 1, "name"));
	PG_RETURN_VOID();
}

Datum
migrator_sync(PG_FUNCTION_ARGS)
{
	const char *ns;
	List *definitions;
	List *actions;
	Divergence divergence;

	extension_enter();
	ns = call_namespace(fcinfo, 0);
	definitions =
		json_read_definitions(ns, PG_ARGISNULL(1) ? NULL : PG_GETARG_JSONB_P(1));
	divergence = call_divergence(fcinfo, 2);
	actions = sync_namespace(ns, definitions, divergence, call_bool(fcinfo, 3, "dry_run"))
				  .actions;
	if (actions != NIL)
		json_check_order(definitions);
	return call_return_actions(fcinfo, actions);
}

Datum
migrator_chain(PG_FUNCTION_ARGS)
{
	PG_RETURN_JSONB_P(json_chain(PG_ARGISNULL(0) ? NULL : PG_GETARG_JSONB_P(0)));
}

Datum
migrator_create_template(PG_FUNCTION_ARGS)
{
	extension_enter();
	define_template(call_namespace(fcinfo, 0));
	PG_RETURN_VOID();
}

Datum
migrator_set_secret(PG_FUNCTION_ARGS)
{
	run_refuse_nested();
	secret_set(call_required_text(fcinfo, 0, "name"), call_text(fcinfo, 1));
	PG_RETURN_VOID();
}

/* The parser's own error would quote the text. */
static void
parse_secrets(void *arg)
{
	*(Datum *) arg = DirectFunctionCall1(jsonb_in, *(Datum *) arg);
}

Datum
migrator_with_secrets(PG_FUNCTION_ARGS)
{
	Datum object = CStringGetDatum(call_required_text(fcinfo, 1, "secrets"));

	run_refuse_nested();
	if (!script_try_syntax(parse_secrets, &object))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("secrets is not valid JSON"),
				errhint("Give a JSON object, such as {\"PASSWORD\": \"...\"}."));
	secret_lend(placeholders_read(DatumGetJsonbP(object)));
	fcinfo->isnull = PG_ARGISNULL(0);
	return PG_GETARG_DATUM(0);
}

Datum
migrator_secret_out(PG_FUNCTION_ARGS)
{
	PG_RETURN_CSTRING(pstrdup("********"));
}
