/*
 * types.h
 *	  What a column's type implies, and what a change of it risks.
 */
#ifndef MIGRATOR_TYPES_H
#define MIGRATOR_TYPES_H

#include "analysis/model.h"

/* What a statement risks, in rising order */
typedef enum Hazard
{
	HAZARD_NONE,
	HAZARD_BLOCKS,
	HAZARD_MAY_FAIL,
	HAZARD_LOSES_DATA
} Hazard;

/* A scale can be negative. */
#define NO_LIMIT PG_INT32_MAX

typedef struct ColumnType
{
	Oid element; /* the type, or that of its elements; InvalidOid if it is a user's */
	bool is_array;
	bool is_domain;
	int limits[2]; /* length or precision, and scale; NO_LIMIT if there is none */
	const char *unlimited; /* as SQL */
} ColumnType;

extern void types_resolve(const ColumnDef *definition, ModelColumn *column);
extern bool types_is_serial(const TypeName *type);
extern bool types_is_constrained(const Model *model, const TypeName *type);
extern bool types_has_volatile_default(const Model *model, const TypeName *type);
extern bool types_may_have_default(const TypeName *type);
extern ColumnType types_describe(const char *text);
extern bool types_is_text(Oid type);
extern bool types_is_integer(Oid type);
extern bool types_have_cast(const ColumnType *from, const ColumnType *to,
							CoercionContext context);

extern Hazard types_change_hazard(const ColumnType *from, const ColumnType *to);
extern bool types_change_keeps_values(const ModelColumn *column, const ColumnDef *change);
extern bool types_change_rewrites(const ModelColumn *column, const ColumnDef *change);

#endif /* MIGRATOR_TYPES_H */
