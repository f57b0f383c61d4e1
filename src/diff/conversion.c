/*
 * conversion.c
 *	  How a column's values get to another type, and at what risk.
 *
 * An explicit cast to a type with a length cuts a value short in silence, where an
 * assignment refuses it.  So USING is written only if there is no assignment, and never
 * with a length.  Only the server's own types can be looked up: the snapshots may be of
 * other databases.
 */
#include "postgres.h"

#include "catalog/pg_namespace.h"
#include "catalog/pg_type.h"
#include "nodes/parsenodes.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "diff/conversion.h"
#include "syntax/parse.h"

typedef struct ColumnType
{
	Oid element; /* the type, or that of its elements; InvalidOid if it is a user's */
	bool is_array;
	bool is_domain;
	int limits[2]; /* length or precision, and scale; -1 if there is none */
	const char *unlimited; /* as SQL */
} ColumnType;

static const TypeName *
parse_type(const char *text)
{
	const Node *node = parse_one(psprintf("CREATE DOMAIN d %s", text), NULL);

	return node != NULL && IsA(node, CreateDomainStmt)
			   ? ((const CreateDomainStmt *) node)->typeName
			   : NULL;
}

static ColumnType
describe(const Fact *column)
{
	const char *own = fact_text(column, "type") != NULL ? fact_text(column, "type") : "";
	const char *base = fact_text(column, "_base");
	const TypeName *name = parse_type(base != NULL ? base : own);
	ColumnType type = {.is_domain = base != NULL, .limits = {-1, -1}, .unlimited = own};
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
	if (OidIsValid(type.element) && name->typmods != NIL)
		type.unlimited = psprintf("%s%s", format_type_with_typemod(type.element, -1),
								  type.is_array ? "[]" : "");
	return type;
}

static bool
is_text(Oid type)
{
	return type == TEXTOID || type == VARCHAROID || type == BPCHAROID;
}

static bool
is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

static CoercionPathType
find_path(const ColumnType *from, const ColumnType *to, CoercionContext context)
{
	Oid function;

	if (!OidIsValid(from->element) || !OidIsValid(to->element) ||
		from->is_array != to->is_array)
		return COERCION_PATH_NONE;
	return find_coercion_pathway(to->element, from->element, context, &function);
}

static bool
is_narrower(const ColumnType *from, const ColumnType *to, int limit)
{
	return to->limits[limit] >= 0 &&
		   (from->limits[limit] < 0 || to->limits[limit] < from->limits[limit]);
}

static Hazard
judge_limits(const ColumnType *from, const ColumnType *to)
{
	if (to->element == NUMERICOID && is_narrower(from, to, 1))
		return HAZARD_LOSES_DATA;
	if (to->element == NUMERICOID && to->limits[0] >= 0 &&
		to->limits[1] > from->limits[1])
		return to->limits[0] - to->limits[1] < from->limits[0] - from->limits[1]
				   ? HAZARD_MAY_FAIL
				   : HAZARD_BLOCKS;
	if (to->element == INTERVALOID && to->limits[0] >= 0)
		return HAZARD_LOSES_DATA;
	if (!is_narrower(from, to, 0))
		return to->is_array || to->element == BPCHAROID ? HAZARD_BLOCKS : HAZARD_NONE;
	return TypeCategory(to->element) == TYPCATEGORY_DATETIME ? HAZARD_LOSES_DATA
															 : HAZARD_MAY_FAIL;
}

/* A value that does not fit raises an error, but one that is rounded or cut does not. */
static Hazard
judge(const ColumnType *from, const ColumnType *to)
{
	Oid a = from->element;
	Oid b = to->element;
	Hazard fits = to->limits[0] >= 0 ? HAZARD_MAY_FAIL : HAZARD_BLOCKS;

	if (find_path(from, to, COERCION_EXPLICIT) == COERCION_PATH_NONE)
		return b == TEXTOID && !to->is_array ? HAZARD_BLOCKS : HAZARD_MAY_FAIL;
	if (a == b || (a != BPCHAROID && is_text(a) && (b == TEXTOID || b == VARCHAROID)))
		return judge_limits(from, to);
	if (is_text(b))
		return fits;
	if (b == NAMEOID || b == CHAROID)
		return HAZARD_LOSES_DATA;
	if (is_text(a) || a == JSONOID || a == JSONBOID || a == BOOLOID ||
		(is_integer(a) && is_integer(b) && get_typlen(b) < get_typlen(a)))
		return HAZARD_MAY_FAIL;
	if (find_path(from, to, COERCION_IMPLICIT) == COERCION_PATH_NONE ||
		(b == FLOAT4OID && a != INT2OID) ||
		(b == FLOAT8OID && (a == INT8OID || a == NUMERICOID)) ||
		(TypeCategory(b) == TYPCATEGORY_DATETIME && is_narrower(from, to, 0)))
		return HAZARD_LOSES_DATA;
	return fits;
}

/* The USING clause of a change of type, which may be empty */
const char *
conversion_write(Filling *filling)
{
	ColumnType from = describe(filling->old);
	ColumnType to = describe(filling->fact);
	const char *name = fact_text(filling->fact, "name");
	bool is_same = !fact_differs_in(filling->old, filling->fact, "type");
	Hazard hazard = is_same ? HAZARD_BLOCKS : judge(&from, &to);

	filling->hazard =
		Max(filling->hazard, Max(hazard, to.is_domain ? HAZARD_MAY_FAIL : 0));
	if (name == NULL)
		return NULL;
	if (is_same || fact_has(filling->fact, "generated") ||
		find_path(&from, &to, COERCION_ASSIGNMENT) != COERCION_PATH_NONE ||
		(is_text(to.element) && !to.is_array))
		return "";
	if (to.is_array && !from.is_array && !is_text(from.element) &&
		from.element != JSONOID && from.element != JSONBOID)
		return psprintf("USING CASE WHEN %s IS NOT NULL THEN ARRAY[%s]::text[]::%s END",
						name, name, to.unlimited);
	if (is_text(from.element) ||
		find_path(&from, &to, COERCION_EXPLICIT) != COERCION_PATH_NONE)
		return psprintf("USING %s::%s", name, to.unlimited);
	return psprintf("USING %s::text::%s", name, to.unlimited);
}
