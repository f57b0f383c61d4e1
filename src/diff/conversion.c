/*
 * conversion.c
 *	  How a column's values get to another type.
 *
 * An explicit cast to a type with a length cuts a value short in silence, where an
 * assignment refuses it.  So USING is written only if there is no assignment, and never
 * with a length.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "diff/conversion.h"

static ColumnType
describe(const Fact *column)
{
	const char *own = fact_text(column, "type");

	return types_describe(own != NULL ? own : "", fact_text(column, "_base"));
}

/* The USING clause of a change of type, which may be empty */
const char *
conversion_write(Filling *filling)
{
	ColumnType from = describe(filling->old);
	ColumnType to = describe(filling->fact);
	const char *name = fact_text(filling->fact, "name");
	bool is_same = !fact_differs_in(filling->old, filling->fact, "type");
	Hazard hazard = is_same ? HAZARD_BLOCKS : types_change_hazard(&from, &to);

	filling->hazard =
		Max(filling->hazard, Max(hazard, to.is_domain ? HAZARD_MAY_FAIL : 0));
	if (name == NULL)
		return NULL;
	if (is_same || fact_has(filling->fact, "generated") ||
		types_have_cast(&from, &to, COERCION_ASSIGNMENT) ||
		(types_is_text(to.element) && !to.is_array))
		return "";
	if (to.is_array && !from.is_array && !types_is_text(from.element) &&
		from.element != JSONOID && from.element != JSONBOID)
		return psprintf("USING CASE WHEN %s IS NOT NULL THEN ARRAY[%s]::text[]::%s END",
						name, name, to.unlimited);
	if (types_is_text(from.element) || types_have_cast(&from, &to, COERCION_EXPLICIT))
		return psprintf("USING %s::%s", name, to.unlimited);
	return psprintf("USING %s::text::%s", name, to.unlimited);
}
