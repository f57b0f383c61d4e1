/*
 * expr.h
 *	  What types and expressions imply, told without evaluating them.
 */
#ifndef MIGRATOR_EXPR_H
#define MIGRATOR_EXPR_H

#include "analysis/model.h"

extern void expr_resolve_type(const ColumnDef *definition, ModelColumn *column);
extern bool expr_type_is_serial(const TypeName *type);
extern bool expr_type_is_constrained(const Model *model, const TypeName *type);
extern bool expr_type_has_volatile_default(const Model *model, const TypeName *type);
extern bool expr_conversion_rewrites(const ModelColumn *column, const ColumnDef *change);

#endif /* MIGRATOR_EXPR_H */
