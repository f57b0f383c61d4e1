/*
 * call.c
 *	  Arguments in, rows out.
 *
 * No function is STRICT, since a null that quietly did nothing would look like
 * success.  Unless its name says "required", a reader here gives NULL for null.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "lib/stringinfo.h"
#include "parser/parse_coerce.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/tuplestore.h"

#include "api/call.h"
#include "source/definition.h"

void
call_require(FunctionCallInfo fcinfo, int number, const char *name)
{
	if (PG_ARGISNULL(number))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
				errmsg("%s must not be null", name), errhint("Give it a value."));
}

char *
call_text(FunctionCallInfo fcinfo, int number)
{
	return PG_ARGISNULL(number) ? NULL : TextDatumGetCString(PG_GETARG_DATUM(number));
}

char *
call_required_text(FunctionCallInfo fcinfo, int number, const char *name)
{
	call_require(fcinfo, number, name);
	return call_text(fcinfo, number);
}

bool
call_bool(FunctionCallInfo fcinfo, int number, const char *name)
{
	call_require(fcinfo, number, name);
	return PG_GETARG_BOOL(number);
}

int
call_count(FunctionCallInfo fcinfo, int number, const char *name)
{
	call_require(fcinfo, number, name);
	if (PG_GETARG_INT32(number) < 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("%s must not be negative", name), errhint("Give 0 or more."));
	return PG_GETARG_INT32(number);
}

/* The argument's place in a list of words that ends with NULL */
int
call_choice(FunctionCallInfo fcinfo, int number, const char *name,
			const char *const *choices)
{
	const char *given = call_required_text(fcinfo, number, name);
	StringInfoData all;

	initStringInfo(&all);
	for (int i = 0; choices[i] != NULL; i++)
	{
		if (strcmp(given, choices[i]) == 0)
			return i;
		appendStringInfo(&all, "%s%s", i > 0 ? ", " : "", choices[i]);
	}
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("invalid value for %s: \"%s\"", name, given),
			errhint("Use one of: %s.", all.data), errtopic("option"));
}

/* Required, and valid */
char *
call_namespace(FunctionCallInfo fcinfo, int number)
{
	char *ns = call_text(fcinfo, number);

	definition_check_namespace(ns);
	return ns;
}

/*
 * The text of a polymorphic argument.  A float would have lost digits, or turned
 * 1.10 into 1.1.
 */
char *
call_serial(FunctionCallInfo fcinfo, int number)
{
	Oid type;
	Oid output;
	bool is_varlena;

	if (PG_ARGISNULL(number))
		return NULL;
	type = getBaseType(get_fn_expr_argtype(fcinfo->flinfo, number));
	if (type != INT2OID && type != INT4OID && type != INT8OID && type != NUMERICOID &&
		TypeCategory(type) != TYPCATEGORY_STRING)
		ereport(ERROR, errcode(ERRCODE_MG_INVALID_DEFINITION),
				errmsg("a serial cannot be of type %s", format_type_be(type)),
				errhint("Use an integer, or text such as '1.10.3'."));
	getTypeOutputInfo(type, &output, &is_varlena);
	return OidOutputFunctionCall(output, PG_GETARG_DATUM(number));
}

char *
call_required_serial(FunctionCallInfo fcinfo, int number)
{
	if (PG_ARGISNULL(number))
		ereport(ERROR, errcode(ERRCODE_MG_INVALID_DEFINITION),
				errmsg("a migration's serial must not be null"),
				errhint("Use an integer, or text such as '1.10.3'."));
	return call_serial(fcinfo, number);
}

/* An optional namespace, and if the function has one, the optional target after it */
void
call_scope(FunctionCallInfo fcinfo, int first, bool with_target, Request *request)
{
	request->ns = PG_ARGISNULL(first) ? NULL : call_namespace(fcinfo, first);
	request->target = with_target ? call_serial(fcinfo, first + 1) : NULL;
	if (request->target != NULL && request->ns == NULL)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("a target needs a namespace"),
				errhint("Name the namespace that the serial belongs to."));
}

/* From steps, namespace, target and everything, of which one must say how far to go */
Request
call_undo(FunctionCallInfo fcinfo, const char *routine, int first, int everything)
{
	Request request = {.goal = GOAL_BACK_TO};
	bool is_all = call_bool(fcinfo, everything, "everything");

	call_scope(fcinfo, first + 1, true, &request);
	if ((!PG_ARGISNULL(first)) + (request.ns != NULL) + is_all != 1 ||
		(request.ns != NULL && request.target == NULL))
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("%s takes either steps, a namespace and a target, or everything",
				   routine),
			errhint(
				"For example, steps => 1, or namespace => 'app', target => 7, or everything => true."));
	if (!PG_ARGISNULL(first))
		return (Request){.goal = GOAL_BACK_STEPS,
						 .steps = call_count(fcinfo, first, "steps")};
	return is_all ? (Request){.goal = GOAL_BACK_ALL} : request;
}

/* From the arguments that rollback_only(), revert_only() and plan_only() share */
Request
call_undo_only(FunctionCallInfo fcinfo, const char *routine)
{
	Request request = call_undo(fcinfo, routine, 1, 4);

	request.only = call_names(fcinfo, 0, "namespaces");
	request.with_dependents = call_bool(fcinfo, 5, "dependents");
	if (request.only == NIL)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("%s needs at least one namespace", routine),
				errhint("Name those whose migrations may be undone."));
	return request;
}

/* The elements of a text array, in which a null is NULL */
List *
call_texts(FunctionCallInfo fcinfo, int number)
{
	List *result = NIL;
	Datum *elements;
	bool *nulls;
	int count;

	if (PG_ARGISNULL(number))
		return NIL;
	deconstruct_array(PG_GETARG_ARRAYTYPE_P(number), TEXTOID, -1, false, TYPALIGN_INT,
					  &elements, &nulls, &count);
	for (int i = 0; i < count; i++)
		result = lappend(result, nulls[i] ? NULL : TextDatumGetCString(elements[i]));
	return result;
}

/* The elements of a text array that may hold no null */
List *
call_names(FunctionCallInfo fcinfo, int number, const char *name)
{
	List *result = call_texts(fcinfo, number);

	if (list_member_ptr(result, NULL))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
				errmsg("%s must not contain a null", name),
				errhint("Remove it with array_remove()."));
	return result;
}

Divergence
call_divergence(FunctionCallInfo fcinfo, int number)
{
	static const char *const choices[] = {[DIVERGENCE_ERROR] = "error",
										  [DIVERGENCE_IGNORE_NEWER] = "ignore_newer",
										  [DIVERGENCE_ACCEPT_EDITS] = "accept_edits",
										  [DIVERGENCE_REWIND] = "rewind",
										  [DIVERGENCE_REDO] = "redo",
										  NULL};

	return (Divergence) call_choice(fcinfo, number, "on_divergence", choices);
}

void
call_begin_rows(FunctionCallInfo fcinfo)
{
	InitMaterializedSRF(fcinfo, 0);
}

void
call_add_row(FunctionCallInfo fcinfo, const Row *row)
{
	const ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	HeapTuple tuple = row_form_tuple(row, result->setDesc);

	tuplestore_puttuple(result->setResult, tuple);
	heap_freetuple(tuple);
}

/* The result of a function that declares a complete set */
Datum
call_return_actions(FunctionCallInfo fcinfo, List *actions)
{
	ListCell *cell;

	call_begin_rows(fcinfo);
	foreach(cell, actions)
	{
		const SyncAction *action = lfirst(cell);
		Row row = {0};

		row_set_text(&row, 0, action->action);
		row_set_text(&row, 1, action->id.ns);
		row_set_text(&row, 2, action->id.serial);
		row_set_text(&row, 3, action->id.name);
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}

/* A procedure's INOUT arguments */
Datum
call_return_record(FunctionCallInfo fcinfo, const Row *row)
{
	TupleDesc columns;

	if (get_call_result_type(fcinfo, NULL, &columns) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	return HeapTupleGetDatum(row_form_tuple(row, BlessTupleDesc(columns)));
}
