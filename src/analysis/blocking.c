/*
 * blocking.c
 *	  What in a statement blocks a table for as long as it takes to read it.
 *
 * Each test looks at one action on a relation with rows, and at the model as it is just
 * before that action.  It returns a phrase that says what blocks, or NULL.  Lint reports
 * those phrases, and the online planner looks for a form for each test that fires.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "commands/defrem.h"
#include "commands/tablespace.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/lsyscache.h"

#include "analysis/blocking.h"
#include "analysis/bounds.h"
#include "analysis/function.h"
#include "analysis/load.h"
#include "analysis/retype.h"
#include "analysis/types.h"
#include "compat.h"

static const ModelRelation *
find_sibling(const Action *action, char *name)
{
	return model_find(action->model,
					  makeRangeVar((char *) action->relation->schema, name, -1));
}

const char *
blocking_create_index(const Action *action)
{
	const IndexStmt *index = (const IndexStmt *) action->node;

	if (!IsA(index, IndexStmt) || index->concurrent ||
		(action->relation->kind == RELKIND_PARTITIONED_TABLE && !action->recurses) ||
		(index->idxname != NULL && find_sibling(action, index->idxname) != NULL))
		return NULL;
	return psprintf("building the index blocks writes to \"%s\"",
					action_table_name(action));
}

const char *
blocking_reindex(const Action *action)
{
	if (!IsA(action->node, ReindexStmt) || action->lock < ShareLock ||
		(action->relation->table == NULL && action->relation->indexes == NIL &&
		 ((const ReindexStmt *) action->node)->relation != NULL))
		return NULL;
	return psprintf("rebuilding indexes blocks reads and writes of \"%s\"",
					action_table_name(action));
}

static bool
builds_index(const Action *action, const Constraint *constraint)
{
	return (constraint->contype == CONSTR_UNIQUE ||
			constraint->contype == CONSTR_PRIMARY ||
			constraint->contype == CONSTR_EXCLUSION) &&
		   constraint->indexname == NULL &&
		   (action->recurses || action->relation->kind != RELKIND_PARTITIONED_TABLE);
}

/* The server knows that a new column with no default is all nulls. */
static bool
validates_reference(const Action *action, const Constraint *constraint)
{
	return constraint->contype == CONSTR_FOREIGN && !constraint->skip_validation &&
		   (action_new_column(action) == NULL ||
			action_constraint(action, CONSTR_DEFAULT) != NULL);
}

static bool
validates_check(const Action *action, const Constraint *constraint)
{
	return constraint->contype == CONSTR_CHECK && !constraint->skip_validation;
}

static const Constraint *
find_constraint(const Action *action, bool (*test)(const Action *, const Constraint *))
{
	ListCell *cell;

	foreach(cell, action_constraints(action))
	{
		if (test(action, lfirst(cell)))
			return lfirst(cell);
	}
	return NULL;
}

const char *
blocking_unique(const Action *action)
{
	if (find_constraint(action, builds_index) == NULL)
		return NULL;
	return psprintf("building the constraint's index blocks reads and writes of \"%s\"",
					action_table_name(action));
}

const char *
blocking_foreign_key(const Action *action)
{
	const Constraint *key = find_constraint(action, validates_reference);

	if (key == NULL)
		return NULL;
	return psprintf("validating the foreign key blocks writes to \"%s\" and \"%s\"",
					action_table_name(action), key->pktable->relname);
}

const char *
blocking_check(const Action *action)
{
	if (find_constraint(action, validates_check) == NULL)
		return NULL;
	return psprintf("validating the check blocks reads and writes of \"%s\"",
					action_table_name(action));
}

/* A table's NOT NULL on a column that is not valid yet, or NULL */
const ModelCheck *
blocking_unvalidated_not_null(const ModelRelation *table, const char *name)
{
	const ModelColumn *column = model_column(table, name);
	ListCell *cell;

	foreach(cell, column != NULL && !column->not_null ? table->checks : NIL)
	{
		const ModelCheck *check = lfirst(cell);

		if (check->kind == CONSTRAINT_NOTNULL && !check->valid &&
			list_member_ptr(check->key, column))
			return check;
	}
	return NULL;
}

static bool
has_proof(const ModelRelation *table, const char *name, bool for_children)
{
	const ModelColumn *column = model_column(table, name);
	ListCell *cell;

	foreach(cell, table->checks)
	{
		const ModelCheck *check = lfirst(cell);

		if (check->valid && list_member_ptr(check->proves, column) &&
			!(for_children && check->is_local))
			return true;
	}
	return column != NULL && column->not_null && !for_children;
}

/*
 * The server looks at each child by itself.  The model gives a pending column or check
 * only to the parent.  A NOT NULL that is not valid is validated whatever else is known.
 */
static bool
may_hold_nulls(const Action *action, const char *name)
{
	const ModelRelation *table = action->relation;
	ListCell *cell;

	if (!has_proof(table, name, false) ||
		blocking_unvalidated_not_null(table, name) != NULL)
		return true;
	foreach(cell, action->recurses ? model_descendants(action->model, table) : NIL)
	{
		const ModelRelation *child = lfirst(cell);

		if (model_column(child, name) != NULL && !has_proof(child, name, false) &&
			!has_proof(table, name, true))
			return true;
	}
	return false;
}

/* The names of the existing columns that a constraint makes NOT NULL */
static List *
required_names(const Action *action, const Constraint *constraint)
{
	const ModelRelation *index = constraint->indexname != NULL
									 ? find_sibling(action, constraint->indexname)
									 : NULL;
	List *names = NIL;
	ListCell *cell;

	if (constraint->skip_validation ||
		(constraint->contype != CONSTR_PRIMARY && constraint->contype != CONSTR_NOTNULL))
		return NIL;
	foreach(cell, index != NULL ? index->key : NIL)
		names = lappend(names, (char *) ((ModelColumn *) lfirst(cell))->name);
	foreach(cell, constraint->keys)
		names = lappend(names, strVal(lfirst(cell)));
	return names;
}

/*
 * The names of the columns that must be searched for nulls, for a constraint or, with
 * NULL, for SET NOT NULL
 */
List *
blocking_unproved_columns(const Action *action, const Constraint *constraint)
{
	const AlterTableCmd *set = action_command(action, AT_SetNotNull);
	List *names = constraint != NULL ? required_names(action, constraint)
				  : set != NULL		 ? list_make1(set->name)
									 : NIL;
	ListCell *cell;

	foreach(cell, names)
	{
		if (!may_hold_nulls(action, lfirst(cell)))
			names = foreach_delete_current(names, cell);
	}
	return names;
}

/* Whether one of an action's constraints has the table read */
bool
blocking_constraint(const Action *action, const Constraint *constraint)
{
	return builds_index(action, constraint) || validates_reference(action, constraint) ||
		   validates_check(action, constraint) ||
		   blocking_unproved_columns(action, constraint) != NIL;
}

/* A key that builds its index is another rule's. */
const char *
blocking_not_null(const Action *action)
{
	const Constraint *key = action_constraint(action, CONSTR_PRIMARY);
	List *names = blocking_unproved_columns(
		action, key != NULL && key->indexname != NULL
					? key
					: action_constraint(action, CONSTR_NOTNULL));

	if (names == NIL)
		return NULL;
	return psprintf("looking for nulls in \"%s\" blocks reads and writes of \"%s\"",
					(char *) linitial(names), action_table_name(action));
}

/* The constraint that an ALTER CONSTRAINT names, if the model has it */
static const ModelCheck *
find_altered(const Action *action, const AlterTableCmd *command)
{
	return model_check(action->relation, compat_alteration(command)->conname);
}

/* A foreign key that is not enforced counts as not valid. */
const char *
blocking_enforced(const Action *action)
{
	const AlterTableCmd *command = action_command(action, AT_AlterConstraint);
	const ModelCheck *key = command != NULL && compat_enforces(command)
								? find_altered(action, command)
								: NULL;

	if (key == NULL || key->valid)
		return NULL;
	return psprintf(
		"enforcing \"%s\" validates it, and blocks reads and writes of \"%s\"", key->name,
		action_table_name(action));
}

/* A NOT NULL comes to hold for other values: a virtual column's, or those of children. */
const char *
blocking_renewed_not_null(const Action *action)
{
	const AlterTableCmd *command = (const AlterTableCmd *) action->node;
	const Constraint *generated = action_constraint(action, CONSTR_GENERATED);
	bool looks = false;

	if (!IsA(command, AlterTableCmd))
		return NULL;
	if (generated != NULL)
		looks = !compat_is_stored(generated) &&
				action_constraint(action, CONSTR_NOTNULL) != NULL;
	else if (compat_sets_expression(command))
	{
		const ModelColumn *column = model_column(action->relation, command->name);

		looks = column != NULL && column->is_virtual && column->not_null;
	}
	else if (command->subtype == AT_AlterConstraint && compat_passes_on(command))
		looks = model_descendants(action->model, action->relation) != NIL;
	if (!looks)
		return NULL;
	return psprintf("looking for nulls blocks reads and writes of \"%s\"",
					action_table_name(action));
}

const char *
blocking_type_change(const Action *action)
{
	const AlterTableCmd *command = action_command(action, AT_AlterColumnType);
	const char *work;

	if (command == NULL)
		return NULL;
	work = retype_rewrites(action) ? "rewrites" : retype_other_work(action);
	if (work == NULL)
		return NULL;
	return psprintf("changing the type of \"%s\" %s \"%s\", and blocks reads and writes",
					command->name, work, action_table_name(action));
}

static const char *
rewritten_for(const Action *action, const char *cause, const char *column)
{
	return psprintf("%s \"%s\" rewrites \"%s\", and blocks reads and writes", cause,
					column, action_table_name(action));
}

const char *
blocking_volatile_default(const Action *action)
{
	const ColumnDef *column = action_new_column(action);
	const Constraint *value = action_constraint(action, CONSTR_DEFAULT);

	if (column == NULL ||
		!(value != NULL ? function_any_volatile(action->model, value->raw_expr)
						: types_has_volatile_default(action->model, column->typeName)))
		return NULL;
	return rewritten_for(action, "the volatile default of", column->colname);
}

const char *
blocking_generated(const Action *action)
{
	const Constraint *generated = action_constraint(action, CONSTR_GENERATED);
	const AlterTableCmd *command = (const AlterTableCmd *) action->node;

	if (generated != NULL && compat_is_stored(generated))
		return rewritten_for(action, "computing", action_new_column(action)->colname);
	if (IsA(command, AlterTableCmd) && compat_sets_expression(command))
	{
		const ModelColumn *column = model_column(action->relation, command->name);

		if (column == NULL || !column->is_virtual)
			return rewritten_for(action, "computing", command->name);
	}
	return NULL;
}

const char *
blocking_serial(const Action *action)
{
	const ColumnDef *column = action_new_column(action);

	if (column == NULL || (!types_is_serial(column->typeName) &&
						   action_constraint(action, CONSTR_IDENTITY) == NULL))
		return NULL;
	return rewritten_for(action, "numbering", column->colname);
}

const char *
blocking_domain(const Action *action)
{
	const ColumnDef *column = action_new_column(action);

	if (IsA(action->node, AlterDomainStmt))
		return psprintf("checking the domain's values blocks writes to \"%s\"",
						action_table_name(action));
	if (column == NULL || !types_is_constrained(action->model, column->typeName))
		return NULL;
	return rewritten_for(action, "checking the domain of", column->colname);
}

static const char *
rewritten_by(const Action *action, bool fires, const char *command)
{
	return fires ? psprintf("%s rewrites \"%s\", and blocks reads and writes", command,
							action->relation->name)
				 : NULL;
}

const char *
blocking_vacuum_full(const Action *action)
{
	return rewritten_by(action, IsA(action->node, VacuumStmt), "VACUUM FULL");
}

const char *
blocking_cluster(const Action *action)
{
	return rewritten_by(action, IsA(action->node, ClusterStmt), "CLUSTER");
}

const char *
blocking_refresh(const Action *action)
{
	return rewritten_by(action,
						IsA(action->node, RefreshMatViewStmt) && !action->scans &&
							!((const RefreshMatViewStmt *) action->node)->skipData,
						"REFRESH");
}

const char *
blocking_storage(const Action *action)
{
	const ModelRelation *relation = action->relation;
	const AlterTableCmd *space = action_command(action, AT_SetTableSpace);
	const AlterTableCmd *method = action_command(action, AT_SetAccessMethod);
	bool is_logged = relation->persistence == RELPERSISTENCE_PERMANENT;

	if (IsA(action->node, AlterTableMoveAllStmt))
		return rewritten_by(action, true, "SET TABLESPACE");
	if (relation->kind == RELKIND_PARTITIONED_TABLE)
		return NULL;
	if (space != NULL)
	{
		Oid now = get_rel_tablespace(relation->relid);

		return rewritten_by(action,
							get_tablespace_oid(space->name, true) !=
								(OidIsValid(now) ? now : MyDatabaseTableSpace),
							"SET TABLESPACE");
	}
	if (method != NULL)
		return rewritten_by(action,
							method->name == NULL ||
								get_am_oid(method->name, true) !=
									load_access_method(relation->relid),
							"SET ACCESS METHOD");
	return rewritten_by(
		action, action_command(action, is_logged ? AT_SetUnLogged : AT_SetLogged) != NULL,
		is_logged ? "SET UNLOGGED" : "SET LOGGED");
}

const BlockingTest blocking_tests[] = {blocking_create_index, blocking_reindex,
									   blocking_unique,		  blocking_foreign_key,
									   blocking_check,		  blocking_not_null,
									   blocking_enforced,	  blocking_renewed_not_null,
									   blocking_type_change,  blocking_volatile_default,
									   blocking_generated,	  blocking_serial,
									   blocking_domain,		  blocking_vacuum_full,
									   blocking_cluster,	  blocking_refresh,
									   blocking_storage,	  bounds_check_attach,
									   bounds_check_detach,	  NULL};

bool
blocking_has_test(BlockingTest test)
{
	for (const BlockingTest *known = blocking_tests; *known != NULL; known++)
	{
		if (*known == test)
			return true;
	}
	return false;
}
