/*
 * types.c
 *	  What a column's type implies, and what a change of it risks.
 *
 * A change has three answers, and none follows from another:
 *
 *	types_change_rewrites		Must the server write each row again?
 *	types_change_hazard			Can a value be rounded or cut, or be refused?
 *	types_change_keeps_values	Is each new value sure to equal the old one?
 *
 * From integer to bigint, the table is rewritten and the values are kept.  From integer
 * to text nothing is lost, but the values are others, which a foreign key would notice.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "parser/parse_coerce.h"
#include "parser/parse_type.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "analysis/load.h"
#include "analysis/types.h"
#include "syntax/parse.h"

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
types_resolve(const ColumnDef *definition, ModelColumn *column)
{
	column->type = find_type(definition->typeName, &column->typmod);
	column->collation = definition->collClause != NULL
							? get_collation_oid(definition->collClause->collname, true)
							: get_typcollation(column->type);
}

bool
types_is_serial(const TypeName *type)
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
types_is_constrained(const Model *model, const TypeName *type)
{
	const bool *declared = model_declared(model, OBJECT_DOMAIN, type->names);
	int32 typmod;
	Oid found = find_type(type, &typmod);

	if (declared != NULL)
		return *declared && type->arrayBounds == NIL;
	return load_is_constrained(found);
}

bool
types_has_volatile_default(const Model *model, const TypeName *type)
{
	const bool *declared = model_declared(model, OBJECT_DEFAULT, type->names);
	int32 typmod;

	if (declared != NULL)
		return *declared && type->arrayBounds == NIL;
	return load_has_volatile_default(find_type(type, &typmod));
}

/* Of a type that does not exist yet, we cannot tell. */
bool
types_may_have_default(const TypeName *type)
{
	int32 typmod;
	Oid found = find_type(type, &typmod);

	return !OidIsValid(found) || get_typdefault(found) != NULL;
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
types_change_rewrites(const ModelColumn *column, const ColumnDef *change)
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

static const TypeName *
parse_type(const char *text)
{
	const Node *node = parse_one(psprintf("CREATE DOMAIN d %s", text), NULL);

	return node != NULL && IsA(node, CreateDomainStmt)
			   ? ((const CreateDomainStmt *) node)->typeName
			   : NULL;
}

/* Only the server's own types are looked up, as the text may come from another database.
 */
ColumnType
types_describe(const char *text)
{
	const TypeName *name = parse_type(text);
	ColumnType type = {.limits = {NO_LIMIT, NO_LIMIT}, .unlimited = text};
	ListCell *cell;

	if (name == NULL)
		return type;
	type.is_array = name->arrayBounds != NIL;
	if (list_length(name->names) == 1 ||
		strcmp(strVal(linitial(name->names)), "pg_catalog") == 0)
		type.element = GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid,
									   CStringGetDatum(strVal(llast(name->names))),
									   ObjectIdGetDatum(PG_CATALOG_NAMESPACE));
	foreach(cell, name->typmods)
	{
		const A_Const *limit = lfirst(cell);

		if (IsA(limit, A_Const) && IsA(&limit->val, Integer) &&
			foreach_current_index(cell) < 2)
			type.limits[foreach_current_index(cell)] = limit->val.ival.ival;
	}
	if (type.element == NUMERICOID && list_length(name->typmods) == 1)
		type.limits[1] = 0;

	/* The finest precision is the one that a time has anyway. */
	if (OidIsValid(type.element) && TypeCategory(type.element) == TYPCATEGORY_DATETIME &&
		type.limits[0] >= MAX_TIMESTAMP_PRECISION)
		type.limits[0] = NO_LIMIT;
	if (OidIsValid(type.element) && name->typmods != NIL)
		type.unlimited = psprintf("%s%s", format_type_with_typemod(type.element, -1),
								  type.is_array ? "[]" : "");
	return type;
}

bool
types_is_text(Oid type)
{
	return type == TEXTOID || type == VARCHAROID || type == BPCHAROID;
}

bool
types_is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

bool
types_have_cast(const ColumnType *from, const ColumnType *to, CoercionContext context)
{
	Oid function;

	return OidIsValid(from->element) && OidIsValid(to->element) &&
		   from->is_array == to->is_array &&
		   find_coercion_pathway(to->element, from->element, context, &function) !=
			   COERCION_PATH_NONE;
}

static bool
is_narrower(const ColumnType *from, const ColumnType *to)
{
	return to->limits[0] < from->limits[0];
}

/* The decimal places that it keeps.  A negative number rounds to tens, hundreds and so
 * on. */
static int
scale_of(const ColumnType *type)
{
	return types_is_integer(type->element) ? 0 : type->limits[1];
}

static bool
is_exact_number(Oid type)
{
	return types_is_integer(type) || type == NUMERICOID;
}

static Hazard
judge_limits(const ColumnType *from, const ColumnType *to)
{
	if (to->element == NUMERICOID && to->limits[0] != NO_LIMIT &&
		to->limits[1] > from->limits[1])
		return to->limits[0] - to->limits[1] < from->limits[0] - from->limits[1]
				   ? HAZARD_MAY_FAIL
				   : HAZARD_BLOCKS;
	if (to->element == INTERVALOID && to->limits[0] != NO_LIMIT)
		return HAZARD_LOSES_DATA;
	if (!is_narrower(from, to))
		return to->is_array || to->element == BPCHAROID ? HAZARD_BLOCKS : HAZARD_NONE;
	return TypeCategory(to->element) == TYPCATEGORY_DATETIME ? HAZARD_LOSES_DATA
															 : HAZARD_MAY_FAIL;
}

/*
 * Whether a type takes all that some text says, or else refuses it.  A date drops the
 * time of day, for one.  Of a user's type we know only that it may refuse.
 */
static bool
reads_exactly(const ColumnType *type)
{
	static const Oid unless_limited[] = {NUMERICOID, TIMESTAMPTZOID, INTERVALOID};
	static const Oid always[] = {
		InvalidOid,	  INT2OID,		INT4OID,	 INT8OID,	   BOOLOID,	   UUIDOID,
		JSONOID,	  JSONBOID,		XMLOID,		 BYTEAOID,	   INETOID,	   CIDROID,
		MACADDROID,	  BITOID,		VARBITOID,	 TEXTOID,	   VARCHAROID, BPCHAROID,
		INT4RANGEOID, INT8RANGEOID, NUMRANGEOID, TSTZRANGEOID, TSVECTOROID};
	bool is_exact = false;

	for (size_t i = 0; i < lengthof(always); i++)
		is_exact |= type->element == always[i];
	for (size_t i = 0; i < lengthof(unless_limited); i++)
		is_exact |= type->element == unless_limited[i] && type->limits[0] == NO_LIMIT;
	return is_exact;
}

static Hazard
judge_elements(const ColumnType *from, const ColumnType *to)
{
	Oid a = from->element;
	Oid b = to->element;
	Hazard fits = to->limits[0] != NO_LIMIT ? HAZARD_MAY_FAIL : HAZARD_BLOCKS;
	bool has_cast = types_have_cast(from, to, COERCION_EXPLICIT);

	if (has_cast && is_exact_number(a) && is_exact_number(b) &&
		scale_of(to) < scale_of(from))
		return HAZARD_LOSES_DATA;
	if (has_cast && a == NUMERICOID && types_is_integer(b))
		return HAZARD_MAY_FAIL;
	if (has_cast && (a == b || (a != BPCHAROID && types_is_text(a) &&
								(b == TEXTOID || b == VARCHAROID))))
		return judge_limits(from, to);
	if (types_is_text(b))
		return fits;
	if (!has_cast || types_is_text(a) || a == JSONOID)
		return reads_exactly(to) ? HAZARD_MAY_FAIL : HAZARD_LOSES_DATA;

	/* The cast rounds a number, where the reading of its text would refuse it. */
	if (a == JSONBOID)
		return reads_exactly(to) && !types_is_integer(b) ? HAZARD_MAY_FAIL
														 : HAZARD_LOSES_DATA;
	if (a == BOOLOID ||
		(types_is_integer(a) && types_is_integer(b) && get_typlen(b) < get_typlen(a)))
		return HAZARD_MAY_FAIL;
	if (!types_have_cast(from, to, COERCION_IMPLICIT) || b == NAMEOID || b == CHAROID ||
		(b == FLOAT4OID && a != INT2OID) ||
		(b == FLOAT8OID && (a == INT8OID || a == NUMERICOID)) ||
		(b == INTERVALOID && to->limits[0] != NO_LIMIT) ||
		(TypeCategory(b) == TYPCATEGORY_DATETIME && is_narrower(from, to)))
		return HAZARD_LOSES_DATA;
	return fits;
}

/* A value that does not fit raises an error, but one that is rounded or cut does not. */
Hazard
types_change_hazard(const ColumnType *from, const ColumnType *to)
{
	ColumnType wrapped = *from;
	Hazard hazard;

	if (from->is_array || !to->is_array)
		return judge_elements(from, to);
	wrapped.is_array = true;
	hazard = judge_elements(&wrapped, to);
	return Max(hazard, HAZARD_MAY_FAIL);
}

/* Whether the cast gives a value that is equal to the old one, or else fails */
static bool
cast_keeps_values(const ModelColumn *column, const TypeName *target)
{
	int32 from_modifier = column->typmod;
	Oid from = getBaseTypeAndTypmod(column->type, &from_modifier);
	int32 modifier;
	Oid to = find_type(target, &modifier);

	if (!OidIsValid(to))
		return false;
	to = getBaseTypeAndTypmod(to, &modifier);
	if (types_is_integer(from))
		return types_is_integer(to) || (to == NUMERICOID && modifier < 0);

	/* A shorter limit cuts trailing spaces off in silence. */
	if (from == TEXTOID || from == VARCHAROID)
		return (to == TEXTOID || to == VARCHAROID) &&
			   (modifier < 0 || (from_modifier >= 0 && modifier >= from_modifier));
	return from == to && from_modifier == modifier;
}

/* The same for a whole ALTER COLUMN TYPE, with its collation and its USING */
bool
types_change_keeps_values(const ModelColumn *column, const ColumnDef *change)
{
	const Node *source = change->raw_default;

	if (change->collClause != NULL ||
		(OidIsValid(column->collation) &&
		 !get_collation_isdeterministic(column->collation)) ||
		!OidIsValid(column->type) || !cast_keeps_values(column, change->typeName))
		return false;
	if (source == NULL)
		return true;
	if (IsA(source, TypeCast) &&
		equal(((const TypeCast *) source)->typeName, change->typeName))
		source = ((const TypeCast *) source)->arg;
	return IsA(source, ColumnRef) && equal(((const ColumnRef *) source)->fields,
										   list_make1(makeString(pstrdup(column->name))));
}
