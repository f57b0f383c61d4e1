/*
 * rules.c
 *	  The lint rules.
 *
 * A rule is shown only actions on relations with rows, and the model as it is
 * just before the action.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "commands/defrem.h"
#include "commands/tablespace.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/lsyscache.h"

#include "analysis/bounds.h"
#include "analysis/expr.h"
#include "analysis/function.h"
#include "analysis/load.h"
#include "analysis/retype.h"
#include "compat.h"
#include "lint/rules.h"
#include "lint/upsert.h"

static const char *
table_name(const Action *action)
{
	const ModelRelation *relation = action->relation;

	return relation->table != NULL ? relation->table->name : relation->name;
}

static const ModelRelation *
find_sibling(const Action *action, char *name)
{
	return model_find(action->model,
					  makeRangeVar((char *) action->relation->schema, name, -1));
}

static const char *
check_create_index(const Action *action)
{
	const IndexStmt *index = (const IndexStmt *) action->node;

	if (!IsA(index, IndexStmt) || index->concurrent ||
		(action->relation->kind == RELKIND_PARTITIONED_TABLE && !action->recurses) ||
		(index->idxname != NULL && find_sibling(action, index->idxname) != NULL))
		return NULL;
	return psprintf("building the index blocks writes to \"%s\"", table_name(action));
}

static const char *
check_reindex(const Action *action)
{
	if (!IsA(action->node, ReindexStmt) || action->lock < ShareLock ||
		(action->relation->table == NULL && action->relation->indexes == NIL &&
		 ((const ReindexStmt *) action->node)->relation != NULL))
		return NULL;
	return psprintf("rebuilding indexes blocks reads and writes of \"%s\"",
					table_name(action));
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

static const char *
check_unique(const Action *action)
{
	if (find_constraint(action, builds_index) == NULL)
		return NULL;
	return psprintf("building the constraint's index blocks reads and writes of \"%s\"",
					table_name(action));
}

static const char *
check_foreign_key(const Action *action)
{
	const Constraint *key = find_constraint(action, validates_reference);

	if (key == NULL)
		return NULL;
	return psprintf("validating the foreign key blocks writes to \"%s\" and \"%s\"",
					table_name(action), key->pktable->relname);
}

static const char *
check_check(const Action *action)
{
	if (find_constraint(action, validates_check) == NULL)
		return NULL;
	return psprintf("validating the check blocks reads and writes of \"%s\"",
					table_name(action));
}

/* A table's NOT NULL on a column that is not valid yet, or NULL */
const ModelCheck *
rules_unvalidated_not_null(const ModelRelation *table, const char *name)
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

	if (!has_proof(table, name, false) || rules_unvalidated_not_null(table, name) != NULL)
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
rules_unproved_columns(const Action *action, const Constraint *constraint)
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
rules_constraint_blocks(const Action *action, const Constraint *constraint)
{
	return builds_index(action, constraint) || validates_reference(action, constraint) ||
		   validates_check(action, constraint) ||
		   rules_unproved_columns(action, constraint) != NIL;
}

/* A key that builds its index is another rule's. */
static const char *
check_not_null(const Action *action)
{
	const Constraint *key = action_constraint(action, CONSTR_PRIMARY);
	List *names =
		rules_unproved_columns(action, key != NULL && key->indexname != NULL
										   ? key
										   : action_constraint(action, CONSTR_NOTNULL));

	if (names == NIL)
		return NULL;
	return psprintf("looking for nulls in \"%s\" blocks reads and writes of \"%s\"",
					(char *) linitial(names), table_name(action));
}

/* The constraint that an ALTER CONSTRAINT names, if the model has it */
static const ModelCheck *
find_altered(const Action *action, const AlterTableCmd *command)
{
	return model_check(action->relation, compat_alteration(command)->conname);
}

/* A foreign key that is not enforced counts as not valid. */
static const char *
check_enforced(const Action *action)
{
	const AlterTableCmd *command = action_command(action, AT_AlterConstraint);
	const ModelCheck *key = command != NULL && compat_enforces(command)
								? find_altered(action, command)
								: NULL;

	if (key == NULL || key->valid)
		return NULL;
	return psprintf(
		"enforcing \"%s\" validates it, and blocks reads and writes of \"%s\"", key->name,
		table_name(action));
}

/* A NOT NULL comes to hold for other values: a virtual column's, or those of children. */
static const char *
check_renewed_not_null(const Action *action)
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
					table_name(action));
}

static const char *
check_validate(const Action *action)
{
	const AlterTableCmd *command = action_command(action, AT_ValidateConstraint);
	const ModelCheck *check =
		command != NULL ? model_check(action->relation, command->name) : NULL;

	if (command == NULL || action->model->locked == NULL ||
		(check != NULL && check->valid))
		return NULL;
	return psprintf(
		"\"%s\" is validated while this migration holds a lock that blocks \"%s\"",
		command->name, action->model->locked->name);
}

static const char *
check_type_change(const Action *action)
{
	const AlterTableCmd *command = action_command(action, AT_AlterColumnType);
	const char *work;

	if (command == NULL)
		return NULL;
	work = retype_rewrites(action) ? "rewrites" : retype_other_work(action);
	if (work == NULL)
		return NULL;
	return psprintf("changing the type of \"%s\" %s \"%s\", and blocks reads and writes",
					command->name, work, table_name(action));
}

static const char *
rewritten_for(const Action *action, const char *cause, const char *column)
{
	return psprintf("%s \"%s\" rewrites \"%s\", and blocks reads and writes", cause,
					column, table_name(action));
}

static const char *
check_volatile_default(const Action *action)
{
	const ColumnDef *column = action_new_column(action);
	const Constraint *value = action_constraint(action, CONSTR_DEFAULT);

	if (column == NULL ||
		!(value != NULL
			  ? function_any_volatile(action->model, value->raw_expr)
			  : expr_type_has_volatile_default(action->model, column->typeName)))
		return NULL;
	return rewritten_for(action, "the volatile default of", column->colname);
}

static const char *
check_generated(const Action *action)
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

static const char *
check_serial(const Action *action)
{
	const ColumnDef *column = action_new_column(action);

	if (column == NULL || (!expr_type_is_serial(column->typeName) &&
						   action_constraint(action, CONSTR_IDENTITY) == NULL))
		return NULL;
	return rewritten_for(action, "numbering", column->colname);
}

static const char *
check_domain(const Action *action)
{
	const ColumnDef *column = action_new_column(action);

	if (IsA(action->node, AlterDomainStmt))
		return psprintf("checking the domain's values blocks writes to \"%s\"",
						table_name(action));
	if (column == NULL || !expr_type_is_constrained(action->model, column->typeName))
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

static const char *
check_vacuum_full(const Action *action)
{
	return rewritten_by(action, IsA(action->node, VacuumStmt), "VACUUM FULL");
}

static const char *
check_cluster(const Action *action)
{
	return rewritten_by(action, IsA(action->node, ClusterStmt), "CLUSTER");
}

static const char *
check_refresh(const Action *action)
{
	return rewritten_by(action,
						IsA(action->node, RefreshMatViewStmt) && !action->scans &&
							!((const RefreshMatViewStmt *) action->node)->skipData,
						"REFRESH");
}

static const char *
check_storage(const Action *action)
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

static const char *
check_drop_table(const Action *action)
{
	if (!IsA(action->node, DropStmt) || action->relation->kind == RELKIND_INDEX ||
		action->relation->kind == RELKIND_MATVIEW)
		return NULL;
	return psprintf("dropping \"%s\" loses its rows, and breaks code that still uses it",
					table_name(action));
}

static const char *
check_drop_column(const Action *action)
{
	const AlterTableCmd *command = action_command(action, AT_DropColumn);

	if (command == NULL || model_column(action->relation, command->name) == NULL)
		return NULL;
	return psprintf(
		"dropping \"%s\" from \"%s\" loses its values, and breaks code that still uses it",
		command->name, table_name(action));
}

static const char *
check_rename_table(const Action *action)
{
	bool renames = IsA(action->node, RenameStmt) &&
				   ((const RenameStmt *) action->node)->subname == NULL;

	if (action->relation->kind == RELKIND_INDEX ||
		(!renames && !IsA(action->node, AlterObjectSchemaStmt)))
		return NULL;
	return psprintf("renaming \"%s\" breaks code that still uses the old name",
					table_name(action));
}

static const char *
check_rename_column(const Action *action)
{
	const RenameStmt *rename = (const RenameStmt *) action->node;

	if (!IsA(rename, RenameStmt) || rename->renameType != OBJECT_COLUMN)
		return NULL;
	return psprintf("renaming \"%s\" of \"%s\" breaks code that still uses the old name",
					rename->subname, table_name(action));
}

static const char *
check_truncate(const Action *action)
{
	if (!IsA(action->node, TruncateStmt))
		return NULL;
	return psprintf("TRUNCATE loses every row of \"%s\"", table_name(action));
}

static const char *
check_required_column(const Action *action)
{
	const ColumnDef *column = action_new_column(action);

	if (column == NULL || check_serial(action) != NULL ||
		action_constraint(action, CONSTR_DEFAULT) != NULL ||
		action_constraint(action, CONSTR_GENERATED) != NULL ||
		(action_constraint(action, CONSTR_NOTNULL) == NULL &&
		 action_constraint(action, CONSTR_PRIMARY) == NULL))
		return NULL;
	return psprintf("\"%s\" is required and has no default, but \"%s\" has rows",
					column->colname, table_name(action));
}

static bool
changes_rows(const Action *action)
{
	return IsA(action->node, UpdateStmt) || IsA(action->node, DeleteStmt) ||
		   IsA(action->node, MergeStmt);
}

static const char *
under_lock(const Action *action, bool fires, const char *rows, const char *verb)
{
	if (!fires || action->model->locked == NULL)
		return NULL;
	return psprintf(
		"%s of \"%s\" are %s while this migration holds a lock that blocks \"%s\"", rows,
		table_name(action), verb, action->model->locked->name);
}

static const char *
check_scan(const Action *action)
{
	return under_lock(action, action->scans && !changes_rows(action), "all rows", "read");
}

static const char *
check_full_backfill(const Action *action)
{
	return under_lock(action, action->scans && changes_rows(action), "all rows", "read");
}

static const char *
check_keyed_backfill(const Action *action)
{
	return under_lock(action, !action->scans && changes_rows(action), "rows", "changed");
}

const Rule rules_syntax = {
	"syntax", SEVERITY_ERROR, NULL,
	"Correct the statement. If it is meant for a newer server, give the migration a condition."};

const Rule rules_unreadable = {
	"unreadable", SEVERITY_WARNING, NULL,
	"Write the statements out, or see what they do with rehearse() on a copy that has rows."};

const Rule rules_row_security = {
	"row_security", SEVERITY_ERROR, NULL,
	"Deploy as a role with BYPASSRLS, or as the table's owner with ALTER TABLE ... NO FORCE ROW LEVEL SECURITY before the statement and FORCE after it."};

const Rule rules_online = {"online", SEVERITY_ERROR};

const Rule rules_table[] = {
	{"create_index", SEVERITY_ERROR, check_create_index,
	 "Use CREATE INDEX CONCURRENTLY. On a partitioned table, create the index ON ONLY the parent, build each partition's concurrently, and attach those.",
	 REMEDY_PARTS},
	{"reindex", SEVERITY_ERROR, check_reindex, "Use REINDEX with CONCURRENTLY.",
	 REMEDY_PARTS},
	{"unique_constraint", SEVERITY_ERROR, check_unique,
	 "Use CREATE UNIQUE INDEX CONCURRENTLY, then ADD CONSTRAINT ... USING INDEX. An exclusion constraint has no such form.",
	 REMEDY_PARTS},
	{"foreign_key", SEVERITY_ERROR, check_foreign_key,
	 "Add the constraint NOT VALID, and VALIDATE CONSTRAINT in a later migration.",
	 REMEDY_PARTS},
	{"foreign_key", SEVERITY_ERROR, check_enforced,
	 "Drop the constraint, add it again NOT VALID, and VALIDATE CONSTRAINT in a later migration."},
	{"check_constraint", SEVERITY_ERROR, check_check,
	 "Add the constraint NOT VALID, and VALIDATE CONSTRAINT in a later migration.",
	 REMEDY_PARTS},
	{"set_not_null", SEVERITY_ERROR, check_not_null,
	 "Add CHECK (column IS NOT NULL) NOT VALID, validate it in a later migration, and then SET NOT NULL.",
	 REMEDY_PARTS},
	{"set_not_null", SEVERITY_ERROR, check_renewed_not_null,
	 "Do this with no NOT NULL on the column, add that NOT VALID, and VALIDATE CONSTRAINT in a later migration."},
	{"validate_under_lock", SEVERITY_ERROR, check_validate,
	 "Move VALIDATE CONSTRAINT to a migration of its own.", REMEDY_PARTS},
	{"type_change", SEVERITY_ERROR, check_type_change,
	 "Deploy it online (--online), or add a column of the new type, fill it in batches, and switch over to it.",
	 REMEDY_COPY},
	{"volatile_default", SEVERITY_ERROR, check_volatile_default,
	 "Add the column with no default, then SET DEFAULT, and fill the old rows in batches.",
	 REMEDY_COPY},
	{"generated_column", SEVERITY_ERROR, check_generated,
	 "Add a plain column that a trigger keeps up to date, and fill the old rows in batches.",
	 REMEDY_COPY},
	{"serial_column", SEVERITY_ERROR, check_serial,
	 "Add a plain column, SET DEFAULT nextval() of a new sequence, and fill the old rows in batches.",
	 REMEDY_COPY},
	{"domain_constraint", SEVERITY_ERROR, check_domain,
	 "Use the base type, with a CHECK on the table that is added NOT VALID and validated later.",
	 REMEDY_COPY},
	{"vacuum_full", SEVERITY_ERROR, check_vacuum_full,
	 "Use plain VACUUM, or a tool that repacks a table online."},
	{"cluster", SEVERITY_ERROR, check_cluster, "Use a tool that repacks a table online."},
	{"refresh_view", SEVERITY_ERROR, check_refresh,
	 "Give the view a unique index, and use REFRESH MATERIALIZED VIEW CONCURRENTLY."},
	{"move_table", SEVERITY_ERROR, check_storage,
	 "Create a table as you want it, copy the rows in batches, and switch over to it."},
	{"partition_scan", SEVERITY_ERROR, bounds_check_attach,
	 "First give that table a CHECK that implies its bounds, added NOT VALID and validated later, and its parent's indexes and foreign keys.",
	 REMEDY_PARTS},
	{"partition_scan", SEVERITY_ERROR, bounds_check_detach,
	 "Use DETACH PARTITION with CONCURRENTLY."},
	{"scan_under_lock", SEVERITY_ERROR, check_scan,
	 "Read the table before the lock is taken, or in a migration of its own."},
	{"backfill", SEVERITY_ERROR, check_full_backfill,
	 "Change the rows in a migration of their own, in batches."},
	{"upsert", SEVERITY_WARNING, upsert_check,
	 "Have upserts try again after SQLSTATE 23505 or 40P01 until the build is done. Or build the index under a lock: with no CONCURRENTLY, and below \"-- migrator:offline\"."},
	{"drop_table", SEVERITY_WARNING, check_drop_table,
	 "Release code that does not use the table first, and drop it in a later release."},
	{"drop_column", SEVERITY_WARNING, check_drop_column,
	 "Release code that does not use the column first, and drop it in a later release."},
	{"rename_table", SEVERITY_WARNING, check_rename_table,
	 "Leave a view under the old name until no code uses it."},
	{"rename_column", SEVERITY_WARNING, check_rename_column,
	 "Add a column with the new name, write to both, and drop the old one in a later release."},
	{"truncate", SEVERITY_WARNING, check_truncate,
	 "DELETE the rows that should go, in batches."},
	{"required_column", SEVERITY_WARNING, check_required_column,
	 "Give the column a constant default, or add it nullable, fill it, and require it later."},
	{"backfill", SEVERITY_WARNING, check_keyed_backfill,
	 "Change the rows in a migration of their own, in batches."},
	{NULL}};
