/*
 * rules.c
 *	  The lint rules.
 *
 * A rule is shown only actions on relations with rows, and the model as it is
 * just before the action.  A rule is only advice, and changes nothing of what runs. Those
 * about blocking take their tests from analysis/blocking.c, as the online planner does.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "analysis/blocking.h"
#include "analysis/bounds.h"
#include "analysis/types.h"
#include "lint/rules.h"
#include "lint/upsert.h"

static const char *
check_validate(const Action *action)
{
	const AlterTableCmd *command = action_command(action, AT_ValidateConstraint);
	const ModelCheck *check =
		command != NULL ? model_check(action->relation, command->name) : NULL;

	if (command == NULL || action->is_online || action->model->locked == NULL ||
		(check != NULL && check->valid))
		return NULL;
	return psprintf(
		"\"%s\" is validated while this migration holds a lock that blocks \"%s\"",
		command->name, action->model->locked->name);
}

static const char *
check_drop_table(const Action *action)
{
	if (!IsA(action->node, DropStmt) || action->relation->kind == RELKIND_INDEX ||
		action->relation->kind == RELKIND_MATVIEW)
		return NULL;
	return psprintf("dropping \"%s\" loses its rows, and breaks code that still uses it",
					action_table_name(action));
}

static const char *
check_drop_column(const Action *action)
{
	const AlterTableCmd *command = action_command(action, AT_DropColumn);

	if (command == NULL || model_column(action->relation, command->name) == NULL)
		return NULL;
	return psprintf(
		"dropping \"%s\" from \"%s\" loses its values, and breaks code that still uses it",
		command->name, action_table_name(action));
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
					action_table_name(action));
}

static const char *
check_rename_column(const Action *action)
{
	const RenameStmt *rename = (const RenameStmt *) action->node;

	if (!IsA(rename, RenameStmt) || rename->renameType != OBJECT_COLUMN)
		return NULL;
	return psprintf("renaming \"%s\" of \"%s\" breaks code that still uses the old name",
					rename->subname, action_table_name(action));
}

static const char *
check_truncate(const Action *action)
{
	if (!IsA(action->node, TruncateStmt))
		return NULL;
	return psprintf("TRUNCATE loses every row of \"%s\"", action_table_name(action));
}

static const char *
check_required_column(const Action *action)
{
	const ColumnDef *column = action_new_column(action);

	if (column == NULL || blocking_serial(action) != NULL ||
		action_constraint(action, CONSTR_DEFAULT) != NULL ||
		action_constraint(action, CONSTR_GENERATED) != NULL ||
		types_may_have_default(column->typeName) ||
		(action_constraint(action, CONSTR_NOTNULL) == NULL &&
		 action_constraint(action, CONSTR_PRIMARY) == NULL))
		return NULL;
	return psprintf("\"%s\" is required and has no default, but \"%s\" has rows",
					column->colname, action_table_name(action));
}

static ColumnType
describe_base_type(const ModelColumn *column)
{
	int32 modifier = column->typmod;
	Oid base = getBaseTypeAndTypmod(column->type, &modifier);

	return types_describe(format_type_with_typemod(base, modifier));
}

/* With USING, the author has said what is to become of the values. */
static const char *
check_lossy_type(const Action *action)
{
	const AlterTableCmd *command = action_command(action, AT_AlterColumnType);
	const ModelColumn *old =
		command != NULL ? model_column(action->relation, command->name) : NULL;
	ModelColumn new = {0};
	ColumnType from;
	ColumnType to;

	if (old == NULL || castNode(ColumnDef, command->def)->raw_default != NULL)
		return NULL;
	types_resolve(castNode(ColumnDef, command->def), &new);
	if (!OidIsValid(old->type) || !OidIsValid(new.type) ||
		(old->type == new.type && old->typmod == new.typmod))
		return NULL;
	from = describe_base_type(old);
	to = describe_base_type(&new);
	if (types_change_hazard(&from, &to) != HAZARD_LOSES_DATA)
		return NULL;
	return psprintf(
		"changing \"%s\" of \"%s\" from %s to %s can round or cut its values, with no error",
		old->name, action_table_name(action),
		format_type_with_typemod(old->type, old->typmod),
		format_type_with_typemod(new.type, new.typmod));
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
		action_table_name(action), verb, action->model->locked->name);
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
	{"create_index", SEVERITY_ERROR, blocking_create_index,
	 "Use CREATE INDEX CONCURRENTLY. On a partitioned table, create the index ON ONLY the parent, build each partition's concurrently, and attach those."},
	{"reindex", SEVERITY_ERROR, blocking_reindex, "Use REINDEX with CONCURRENTLY."},
	{"unique_constraint", SEVERITY_ERROR, blocking_unique,
	 "Use CREATE UNIQUE INDEX CONCURRENTLY, then ADD CONSTRAINT ... USING INDEX. An exclusion constraint has no such form."},
	{"foreign_key", SEVERITY_ERROR, blocking_foreign_key,
	 "Add the constraint NOT VALID, and VALIDATE CONSTRAINT in a later migration."},
	{"foreign_key", SEVERITY_ERROR, blocking_enforced,
	 "Drop the constraint, add it again NOT VALID, and VALIDATE CONSTRAINT in a later migration."},
	{"check_constraint", SEVERITY_ERROR, blocking_check,
	 "Add the constraint NOT VALID, and VALIDATE CONSTRAINT in a later migration."},
	{"set_not_null", SEVERITY_ERROR, blocking_not_null,
	 "Add CHECK (column IS NOT NULL) NOT VALID, validate it in a later migration, and then SET NOT NULL."},
	{"set_not_null", SEVERITY_ERROR, blocking_renewed_not_null,
	 "Do this with no NOT NULL on the column, add that NOT VALID, and VALIDATE CONSTRAINT in a later migration."},
	{"validate_under_lock", SEVERITY_ERROR, check_validate,
	 "Move VALIDATE CONSTRAINT to a migration of its own."},
	{"type_change", SEVERITY_ERROR, blocking_type_change,
	 "Deploy it online (--online), or add a column of the new type, fill it in batches, and switch over to it."},
	{"volatile_default", SEVERITY_ERROR, blocking_volatile_default,
	 "Add the column with no default, then SET DEFAULT, and fill the old rows in batches."},
	{"generated_column", SEVERITY_ERROR, blocking_generated,
	 "Add a plain column that a trigger keeps up to date, and fill the old rows in batches."},
	{"serial_column", SEVERITY_ERROR, blocking_serial,
	 "Add a plain column, SET DEFAULT nextval() of a new sequence, and fill the old rows in batches."},
	{"domain_constraint", SEVERITY_ERROR, blocking_domain,
	 "Use the base type, with a CHECK on the table that is added NOT VALID and validated later."},
	{"vacuum_full", SEVERITY_ERROR, blocking_vacuum_full,
	 "Use plain VACUUM, or a tool that repacks a table online."},
	{"cluster", SEVERITY_ERROR, blocking_cluster,
	 "Use a tool that repacks a table online."},
	{"refresh_view", SEVERITY_ERROR, blocking_refresh,
	 "Give the view a unique index, and use REFRESH MATERIALIZED VIEW CONCURRENTLY."},
	{"move_table", SEVERITY_ERROR, blocking_storage,
	 "Create a table as you want it, copy the rows in batches, and switch over to it."},
	{"partition_scan", SEVERITY_ERROR, bounds_check_attach,
	 "First give that table a CHECK that implies its bounds, added NOT VALID and validated later, and its parent's indexes and foreign keys."},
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
	{"lossy_type", SEVERITY_WARNING, check_lossy_type,
	 "Choose a type that holds every value. If the loss is meant, say how with USING."},
	{"required_column", SEVERITY_ERROR, check_required_column,
	 "Give the column a constant default, or add it nullable, fill it, and require it later."},
	{"backfill", SEVERITY_WARNING, check_keyed_backfill,
	 "Change the rows in a migration of their own, in batches."},
	{NULL}};
