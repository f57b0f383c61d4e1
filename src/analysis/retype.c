/*
 * retype.c
 *	  What a change of type reads a table for.
 *
 * Even where the values stay as they are, the server drops and adds again each index and
 * constraint on the column, in each partition and child too.  It spares itself the rows
 * only in the cases that CheckIndexCompatible() and ATAddForeignKeyConstraint() know.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_am.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "commands/defrem.h"
#include "utils/lsyscache.h"

#include "analysis/load.h"
#include "analysis/retype.h"
#include "analysis/types.h"

typedef struct Change
{
	const ModelColumn *old; /* NULL if the model lacks it */
	ModelColumn new;
	const ColumnDef *definition;
} Change;

static Change
change_of(const Action *action)
{
	const AlterTableCmd *command = action_command(action, AT_AlterColumnType);
	Change change = {model_column(action->relation, command->name),
					 .definition = castNode(ColumnDef, command->def)};

	types_resolve(change.definition, &change.new);
	return change;
}

/* Whether it has to compute new values */
bool
retype_rewrites(const Action *action)
{
	Change change = change_of(action);

	return change.old == NULL || (!change.old->is_virtual &&
								  types_change_rewrites(change.old, change.definition));
}

/* As those of arrays, enums, ranges and rows are */
static bool
has_polymorphic_operators(Oid type)
{
	Oid class = GetDefaultOpClass(type, BTREE_AM_OID);
	Oid input = OidIsValid(class) ? get_opclass_input_type(class) : InvalidOid;

	return IsPolymorphicType(input);
}

static bool
compares_alike(const Change *change)
{
	Oid old = change->old->type;
	Oid new = change->new.type;

	return old == new || (GetDefaultOpClass(old, BTREE_AM_OID) ==
							  GetDefaultOpClass(new, BTREE_AM_OID) &&
						  !has_polymorphic_operators(new));
}

/* Another method may store another type than the column's, which the server mistrusts. */
static bool
keeps_index(const Change *change, const ModelRelation *index)
{
	return !index->is_computed && !index->is_invalid &&
		   index->table->kind != RELKIND_PARTITIONED_TABLE &&
		   change->old->collation == change->new.collation &&compares_alike(change) &&
		   !(index->is_other_method && has_polymorphic_operators(change->new.type));
}

static const char *
work_on(const ModelRelation *table, const Change *change)
{
	const ModelColumn *column = model_column(table, change->old->name);
	ListCell *cell;

	foreach(cell, table->indexes)
	{
		const ModelRelation *index = lfirst(cell);

		if (list_member_ptr(index->columns, column) && !keeps_index(change, index))
			return "rebuilds an index of";
	}
	foreach(cell, table->checks)
	{
		const ModelCheck *check = lfirst(cell);

		if (check->valid && list_member_ptr(check->columns, column))
			return "repeats a check of";
		if (check->valid && check->kind == CONSTRAINT_FOREIGN &&
			list_member_ptr(check->key, column) && !compares_alike(change))
			return "validates a foreign key of";
	}
	return column != NULL && column->is_virtual && column->not_null ? "looks for nulls in"
																	: NULL;
}

/* For one that does not rewrite: words that go before the table's name, or NULL */
const char *
retype_other_work(const Action *action)
{
	Change change = change_of(action);
	ListCell *cell;

	Assert(change.old != NULL);
	foreach(cell,
			lcons(action->relation, model_descendants(action->model, action->relation)))
	{
		const char *work = work_on(lfirst(cell), &change);

		if (work != NULL)
			return work;
	}
	return NULL;
}

/* The tables whose foreign keys to the column are validated again with it, if any is */
List *
retype_referring_tables(const Action *action)
{
	const ModelColumn *column = change_of(action).old;
	List *tables = NIL;
	ListCell *cell;

	foreach(cell, load_references(action->relation->relid))
	{
		Form_pg_constraint key = (Form_pg_constraint) GETSTRUCT((HeapTuple) lfirst(cell));
		const ModelRelation *index = model_find_oid(action->model, key->conindid);
		ModelRelation *table = model_find_oid(action->model, key->conrelid);

		if (key->convalidated && index != NULL && list_member_ptr(index->key, column) &&
			table != NULL && model_check(table, NameStr(key->conname)) != NULL)
			tables = list_append_unique_ptr(tables, table);
	}
	return tables;
}
