/*
 * conversion.c
 *	  How a column's values get to another type.
 *
 * An explicit cast to a type with a length cuts a value short in silence, where an
 * assignment refuses it.  So USING is written only if there is no assignment, and never
 * with a length, or with a domain, which could hide one.
 *
 * A composite is read from its text by position.  If its fields have moved, they are
 * first put in the new order, by their names.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "diff/conversion.h"

/* A type, seen through its domains */
typedef struct Shape
{
	ColumnType type;
	List *fields; /* of Fact *, if it or its element is a composite */
	bool is_nested_array; /* its limits apply where we cannot take them away */
} Shape;

/* The fact of the type that some text names, or that of its elements; or NULL */
static const Fact *
find_type(const Fact *user, const char *text)
{
	ListCell *cell;

	foreach(cell, user->needs)
	{
		const Fact *needed = lfirst(cell);
		size_t length = strlen(needed->identity);

		if (strncmp(text, needed->identity, length) == 0 &&
			(text[length] == '\0' || strcmp(text + length, "[]") == 0) &&
			kinds_list_has("type table view", kinds_label(needed->kind)))
			return needed;
	}
	return NULL;
}

static Shape
describe(const Fact *column)
{
	const char *text = fact_text(column, "type") != NULL ? fact_text(column, "type") : "";
	const Fact *type = find_type(column, text);
	List *domains = NIL;
	int arrays = 0;
	Shape shape = {0};
	ListCell *cell;

	/* A damaged snapshot may have a domain over itself. */
	while (type != NULL && fact_text(type, "base") != NULL &&
		   !list_member_ptr(domains, type))
	{
		domains = lappend(domains, unconstify(Fact *, type));
		arrays += strcmp(text, type->identity) != 0;
		text = fact_text(type, "base");
		type = find_type(type, text);
	}

	/* A snapshot of some schemas may lack the domain, and then has only its base. */
	if (domains == NIL && fact_text(column, "_base") != NULL)
		text = fact_text(column, "_base");
	shape.is_nested_array = arrays + types_describe(text).is_array > 1;
	shape.type = types_describe(arrays > 0 ? psprintf("%s[]", text) : text);
	shape.type.is_domain = domains != NIL || fact_has(column, "_base");
	foreach(cell, type != NULL ? type->parts : NIL)
	{
		if (((Fact *) lfirst(cell))->kind->essential != NULL &&
			fact_has(lfirst(cell), "type") && fact_text(lfirst(cell), "name") != NULL)
			shape.fields = lappend(shape.fields, lfirst(cell));
	}
	return shape;
}

static const Fact *
find_namesake(List *fields, const Fact *field)
{
	ListCell *cell;

	foreach(cell, fields)
	{
		if (!fact_differs_in(lfirst(cell), field, "name"))
			return lfirst(cell);
	}
	return NULL;
}

/* NOLINTBEGIN(misc-no-recursion): it checks the stack */
/*
 * An expression whose text the new composite reads rightly.  That is "value" itself if no
 * field has moved, and NULL if there is none, as when they move inside an array.
 */
static const char *
arrange(const char *value, const Shape *from, const Shape *to, Hazard *hazard)
{
	bool has_moved = list_length(from->fields) != list_length(to->fields);
	int kept = 0;
	StringInfoData row;
	ListCell *cell;

	check_stack_depth();
	if (from->fields == NIL || to->fields == NIL)
		return value;
	initStringInfo(&row);
	foreach(cell, to->fields)
	{
		const Fact *old = find_namesake(from->fields, lfirst(cell));
		const char *field = "NULL";

		if (old != NULL)
		{
			const char *own = psprintf("(%s).%s", value, fact_text(old, "name"));
			Shape before = describe(old);
			Shape after = describe(lfirst(cell));
			Hazard risk = types_change_hazard(&before.type, &after.type);

			*hazard = Max(*hazard, risk);
			if ((field = arrange(own, &before, &after, hazard)) == NULL)
				return NULL;
			has_moved = has_moved || field != own ||
						old != list_nth(from->fields, foreach_current_index(cell));
			kept++;
		}
		appendStringInfo(&row, "%s%s", row.len > 0 ? ", " : "", field);
	}
	if (kept < list_length(from->fields))
		*hazard = HAZARD_LOSES_DATA;

	/* With no name in common, places are all that there is to go by. */
	if (kept == 0 || (!has_moved && kept == list_length(from->fields)))
		return value;
	if (from->type.is_array || to->type.is_array)
		return NULL;

	/* Unlike IS NOT NULL, this tests the value and not its fields. */
	return psprintf("CASE WHEN %s IS DISTINCT FROM NULL THEN ROW(%s) END", value,
					row.data);
}
/* NOLINTEND(misc-no-recursion) */

static const char *
write_using(const char *value, const ColumnType *from, const ColumnType *to)
{
	if (types_have_cast(from, to, COERCION_ASSIGNMENT) ||
		(types_is_text(to->element) && !to->is_array))
		return "";
	if (to->is_array && !from->is_array && !types_is_text(from->element) &&
		from->element != JSONOID && from->element != JSONBOID)
		return psprintf("USING CASE WHEN %s IS NOT NULL THEN ARRAY[%s]::text[]::%s END",
						value, value, to->unlimited);
	if (from->is_array && !to->is_array &&
		(to->element == JSONOID || to->element == JSONBOID))
		return psprintf("USING pg_catalog.to_%s(%s)",
						to->element == JSONOID ? "json" : "jsonb", value);
	if ((types_is_text(from->element) && !from->is_array) ||
		types_have_cast(from, to, COERCION_EXPLICIT))
		return psprintf("USING %s::%s", value, to->unlimited);
	return psprintf("USING %s::text::%s", value, to->unlimited);
}

/* The USING clause of a change of type, which may be empty; NULL if there is none */
const char *
conversion_write(Filling *filling)
{
	Shape from = describe(filling->old);
	Shape to = describe(filling->fact);
	const char *value = fact_text(filling->fact, "name");
	Hazard hazard = to.type.is_domain ? HAZARD_MAY_FAIL : HAZARD_NONE;
	bool is_same = !fact_differs_in(filling->old, filling->fact, "type");
	Hazard own = is_same ? HAZARD_BLOCKS : types_change_hazard(&from.type, &to.type);

	hazard = to.is_nested_array && !is_same ? HAZARD_LOSES_DATA : Max(hazard, own);
	if (value != NULL && !is_same)
		value = arrange(value, &from, &to, &hazard);
	filling->hazard = Max(filling->hazard, hazard);
	if (value == NULL)
		return NULL;
	return is_same || fact_has(filling->fact, "generated")
			   ? ""
			   : write_using(value, &from.type, &to.type);
}

/* Whether the server converts the values with no USING */
bool
conversion_is_assignment(const Fact *old, const Fact *new)
{
	const char *using = conversion_write(&(Filling){new, old});

	return using != NULL && *using == '\0';
}

/* Whether both are integers or both text, so that all expressions stay valid */
bool
conversion_stays_in_family(const Fact *old, const Fact *new)
{
	ColumnType from = describe(old).type;
	ColumnType to = describe(new).type;

	return !from.is_array && !to.is_array && !fact_differs_in(old, new, "collation") &&
		   ((types_is_text(from.element) && types_is_text(to.element)) ||
			(types_is_integer(from.element) && types_is_integer(to.element)));
}
