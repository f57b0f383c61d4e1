/*
 * refusal.c
 *	  The tables and statements that cannot be rewritten by way of a copy.
 */
#include "postgres.h"

#include "utils/varlena.h"
#include "utils/builtins.h"
#include "catalog/namespace.h"
#include "catalog/pg_am.h"
#include "catalog/pg_inherits.h"
#include "nodes/nodeFuncs.h"
#include "utils/rel.h"

#include "analysis/types.h"
#include "citus.h"
#include "compat.h"
#include "migrator.h"
#include "rewrite/keys.h"
#include "rewrite/refusal.h"

#define SPLIT_HINT "Move that to an ALTER TABLE of its own."

static const char *
refuse_table(Relation table)
{
	Oid relid = RelationGetRelid(table);

	if (table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE)
		return "The table is partitioned.";
	if (table->rd_rel->relkind != RELKIND_RELATION ||
		table->rd_rel->relpersistence == RELPERSISTENCE_TEMP)
		return "It is not an ordinary table.";
	if (has_superclass(relid) || find_inheritance_children(relid, NoLock) != NIL)
		return "The table is a partition, or takes part in inheritance.";
	if (citus_manages(relid))
		return "Citus keeps the table's rows in shards.";
	if (table->rd_rel->relam != HEAP_TABLE_AM_OID)
		return "The table's access method is not heap.";
	return NULL;
}

static bool
has_foreign_key(const List *constraints)
{
	ListCell *cell;

	foreach(cell, constraints)
	{
		if (lfirst_node(Constraint, cell)->contype == CONSTR_FOREIGN)
			return true;
	}
	return false;
}

static bool
adds_column(const AlterTableStmt *statement, const char *name)
{
	ListCell *cell;

	foreach(cell, statement->cmds)
	{
		const AlterTableCmd *command = lfirst(cell);

		if (command->subtype == AT_AddColumn &&
			strcmp(((const ColumnDef *) command->def)->colname, name) == 0)
			return true;
	}
	return false;
}

/* A new sequence never takes a name that is in use. */
static bool
names_existing(const Node *node)
{
	const A_Const *constant =
		(const A_Const *) (IsA(node, TypeCast) ? ((const TypeCast *) node)->arg : node);

	return IsA(constant, A_Const) && !constant->isnull && IsA(&constant->val, String) &&
		   OidIsValid(RangeVarGetRelid(makeRangeVarFromNameList(textToQualifiedNameList(
										   cstring_to_text(constant->val.sval.sval))),
									   NoLock, true));
}

static bool
names_sequence(Node *node, void *context)
{
	const char *name = NULL;

	if (node == NULL)
		return false;
	if (IsA(node, FuncCall))
		name = strVal(llast(((FuncCall *) node)->funcname));
	else if (IsA(node, TypeCast))
		name = strVal(llast(((TypeCast *) node)->typeName->names));
	if (IsA(node, FuncCall) && strcmp(name, "nextval") == 0 &&
		list_length(((FuncCall *) node)->args) == 1 &&
		names_existing(linitial(((FuncCall *) node)->args)))
		return false;
	return (name != NULL && strstr(" currval lastval nextval setval regclass ",
								   psprintf(" %s ", name)) != NULL) ||
		   raw_expression_tree_walker(node, names_sequence, context);
}

/* The sequence of a new serial or identity column is not there until the swap. */
static bool
may_use_new_sequence(const AlterTableStmt *statement)
{
	bool adds_sequence = false;
	bool uses_sequence = false;
	ListCell *cell;
	ListCell *inner;

	foreach(cell, statement->cmds)
	{
		const AlterTableCmd *command = lfirst(cell);
		const ColumnDef *column = (const ColumnDef *) command->def;

		if (command->subtype == AT_AddConstraint)
			uses_sequence |=
				names_sequence(castNode(Constraint, command->def)->raw_expr, NULL);
		if (column == NULL || !IsA(column, ColumnDef))
			continue;
		adds_sequence |= types_is_serial(column->typeName);
		uses_sequence |= names_sequence(column->raw_default, NULL);
		foreach(inner, column->constraints)
		{
			const Constraint *constraint = lfirst(inner);

			adds_sequence |= constraint->contype == CONSTR_IDENTITY;
			uses_sequence |= names_sequence(constraint->raw_expr, NULL);
		}
	}
	return adds_sequence && uses_sequence;
}

/*
 * The copy is made from what the catalog holds after the statement.  So a subcommand is
 * let through only if that says all that it does to the rows.
 */
static const char *
refuse_command(const AlterTableStmt *statement, const AlterTableCmd *command)
{
	static const char *const adds_key = "The statement also adds a foreign key.";

	switch (compat_sets_expression(command) ? AT_ColumnDefault : command->subtype)
	{
		case AT_AddColumn:
			return has_foreign_key(((const ColumnDef *) command->def)->constraints)
					   ? adds_key
					   : NULL;
		case AT_AddConstraint:
			return has_foreign_key(list_make1(command->def)) ? adds_key : NULL;
		case AT_ColumnDefault:
		case AT_AddIdentity:
		case AT_SetIdentity:
		case AT_DropIdentity:
		case AT_DropExpression:
			return adds_column(statement, command->name)
					   ? psprintf(
							 "The statement adds column \"%s\", and also changes how that is filled.",
							 command->name)
					   : NULL;
		case AT_AlterColumnType:
		case AT_DropColumn:
		case AT_DropConstraint:
		case AT_SetNotNull:
		case AT_DropNotNull:
		case AT_SetStatistics:
		case AT_SetStorage:
		case AT_SetCompression:
		case AT_SetOptions:
		case AT_ResetOptions:
		case AT_SetRelOptions:
		case AT_ResetRelOptions:
			return NULL;
		default:
			return "The statement does more than add, change and drop columns and constraints.";
	}
}

Refusal
refusal_find(Relation table, const AlterTableStmt *statement)
{
	const char *reason = refuse_table(table);
	ListCell *cell;

	if (reason != NULL)
		return (Refusal){reason, REFUSAL_PLAIN_HINT};
	foreach(cell, statement->cmds)
	{
		reason = refuse_command(statement, lfirst(cell));
		if (reason != NULL)
			return (Refusal){reason, SPLIT_HINT};
	}
	if (may_use_new_sequence(statement))
		return (Refusal){
			"The statement adds a serial or identity column, and also uses a sequence that may be that column's.",
			SPLIT_HINT};
	return (Refusal){keys_refusal(table, statement), KEYS_HINT};
}

/* Does nothing if there is no reason. */
void
refusal_raise(Relation table, Refusal refusal)
{
	if (refusal.reason != NULL)
		ereport(ERROR, errcode(ERRCODE_MG_UNSAFE_MIGRATION),
				errmsg("table \"%s\" cannot be rewritten online",
					   RelationGetRelationName(table)),
				errdetail("%s", refusal.reason), errhint("%s", refusal.hint),
				errtopic("online"));
}
