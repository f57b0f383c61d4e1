/*
 * expr.c
 *	  What types and expressions imply, told without evaluating them.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "parser/parse_coerce.h"
#include "parser/parse_type.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "analysis/expr.h"
#include "analysis/load.h"

/* InvalidOid if it does not exist yet */
static Oid
find_type(const TypeName *name, int32 *typmod)
{
	Type tuple = LookupTypeName(NULL, name, typmod, true);
	Oid type;

	if (tuple == NULL)
		return InvalidOid;
	type = typeTypeId(tuple);
	ReleaseSysCache(tuple);
	return type;
}

/* Sets a column's type, modifier and collation. */
void
expr_resolve_type(const ColumnDef *definition, ModelColumn *column)
{
	column->type = find_type(definition->typeName, &column->typmod);
	column->collation = definition->collClause != NULL
							? get_collation_oid(definition->collClause->collname, true)
							: get_typcollation(column->type);
}

bool
expr_type_is_serial(const TypeName *type)
{
	static const char *const names[] = {"smallserial", "serial2",	"serial",
										"serial4",	   "bigserial", "serial8"};

	for (size_t i = 0; list_length(type->names) == 1 && i < lengthof(names); i++)
	{
		if (strcmp(strVal(linitial(type->names)), names[i]) == 0)
			return true;
	}
	return false;
}

/* Whether it is a domain whose values must be checked */
bool
expr_type_is_constrained(const Model *model, const TypeName *type)
{
	const bool *declared = model_declared(model, OBJECT_DOMAIN, type->names);
	int32 typmod;
	Oid found = find_type(type, &typmod);

	if (declared != NULL)
		return *declared && type->arrayBounds == NIL;
	return load_is_constrained(found);
}

bool
expr_type_has_volatile_default(const Model *model, const TypeName *type)
{
	const bool *declared = model_declared(model, OBJECT_DEFAULT, type->names);
	int32 typmod;

	if (declared != NULL)
		return *declared && type->arrayBounds == NIL;
	return load_has_volatile_default(find_type(type, &typmod));
}

/* NULL if there is no such cast, or no such type yet */
static Node *
cast_to(Node *value, const TypeName *name, CoercionContext context)
{
	int32 typmod;
	Oid type = find_type(name, &typmod);

	if (value == NULL || !OidIsValid(type))
		return NULL;
	return coerce_to_target_type(NULL, value, exprType(value), type, typmod, context,
								 COERCE_IMPLICIT_CAST, -1);
}

/* NULL unless USING is absent, or is the column itself under any number of casts */
static Node *
build_conversion(const ModelColumn *column, const ColumnDef *change)
{
	Node *value =
		(Node *) makeVar(1, 1, column->type, column->typmod, column->collation, 0);
	const Node *using = change->raw_default;
	List *casts = NIL;
	ListCell *cell;

	for (; using != NULL && IsA(using, TypeCast); using = ((const TypeCast *) using)->arg)
		casts = lcons(((const TypeCast *) using)->typeName, casts);
	if (using != NULL)
	{
		const Node *field =
			IsA(using, ColumnRef) ? llast(((const ColumnRef *) using)->fields) : using;

		if (!IsA(field, String) ||
			strcmp(((const String *) field)->sval, column->name) != 0)
			return NULL;
	}
	foreach(cell, casts)
		value = cast_to(value, lfirst(cell), COERCION_EXPLICIT);
	return cast_to(value, change->typeName, COERCION_ASSIGNMENT);
}

/* The argument of a cast function that would change no value; otherwise NULL */
static Node *
see_through(FuncExpr *call)
{
	SupportRequestSimplify request = {.type = T_SupportRequestSimplify, .fcall = call};
	Oid support = get_func_support(call->funcid);

	if (call->funcid == F_TIMESTAMPTZ_TIMESTAMP ||
		call->funcid == F_TIMESTAMP_TIMESTAMPTZ)
		return TimestampTimestampTzRequiresRewrite() ? NULL : linitial(call->args);

	/* This is how a wider varchar or numeric tells the planner that it is free. */
	if (!OidIsValid(support))
		return NULL;
	return (Node *) DatumGetPointer(OidFunctionCall1(support, PointerGetDatum(&request)));
}

/* Whether ALTER COLUMN TYPE has to compute new values */
bool
expr_conversion_rewrites(const ModelColumn *column, const ColumnDef *change)
{
	Node *node = OidIsValid(column->type) ? build_conversion(column, change) : NULL;

	while (node != NULL && !IsA(node, Var))
	{
		if (IsA(node, RelabelType))
			node = (Node *) ((RelabelType *) node)->arg;
		else if (IsA(node, CoerceToDomain) && !load_is_constrained(exprType(node)))
			node = (Node *) ((CoerceToDomain *) node)->arg;
		else
			node = IsA(node, FuncExpr) ? see_through((FuncExpr *) node) : NULL;
	}
	return node == NULL;
}
