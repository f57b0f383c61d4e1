/*
 * effect.c
 *	  What a pending statement will do to the model.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "commands/defrem.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

#include "compat.h"
#include "lint/effect.h"
#include "lint/expr.h"
#include "lint/function.h"
#include "lint/nulls.h"
#include "lint/scan.h"

typedef struct Mentions
{
	const ModelRelation *table;
	List *columns;
} Mentions;

static ModelColumn *
referenced_column(const ModelRelation *table, const Node *node)
{
	const Node *field =
		IsA(node, ColumnRef) ? llast(((const ColumnRef *) node)->fields) : NULL;

	return field != NULL && IsA(field, String)
			   ? model_column(table, ((const String *) field)->sval)
			   : NULL;
}

static bool
find_mentions(Node *node, void *context)
{
	Mentions *mentions = context;

	if (node == NULL)
		return false;
	if (referenced_column(mentions->table, node) != NULL)
		mentions->columns =
			lappend(mentions->columns, referenced_column(mentions->table, node));
	return raw_expression_tree_walker(node, find_mentions, context);
}

static void
add_check(ModelRelation *table, const Constraint *constraint)
{
	ModelCheck *check = palloc0(sizeof(ModelCheck));
	Mentions mentions = {table, NIL};
	ListCell *cell;

	check->valid = !constraint->skip_validation;
	if (constraint->contype == CONSTR_CHECK)
	{
		find_mentions(constraint->raw_expr, &mentions);
		check->columns = mentions.columns;
		foreach(cell, nulls_ruled_out(constraint->raw_expr))
			check->proves =
				lappend(check->proves, referenced_column(table, lfirst(cell)));
	}
	foreach(cell, constraint->keys)
		check->proves = lappend(check->proves, model_column(table, strVal(lfirst(cell))));
	if (constraint->conname != NULL)
		check->name = pstrdup(constraint->conname);
	else if (check->columns != NIL)
		check->name = makeObjectName(
			table->name, ((ModelColumn *) linitial(check->columns))->name, "check");
	else
		check->name = "";
	table->checks = lappend(table->checks, check);
}

static void
set_not_null(ModelColumn *column, bool not_null)
{
	if (column != NULL)
		column->not_null = not_null;
}

static void
add_constraints(ModelRelation *table, List *constraints, ModelColumn *new_column)
{
	ListCell *cell;
	ListCell *key;

	foreach(cell, constraints)
	{
		const Constraint *constraint = lfirst(cell);

		if (constraint->contype == CONSTR_CHECK ||
			constraint->contype == CONSTR_FOREIGN || constraint->skip_validation)
			add_check(table, constraint);
		if (constraint->skip_validation || (constraint->contype != CONSTR_NOTNULL &&
											constraint->contype != CONSTR_PRIMARY))
			continue;
		set_not_null(new_column, true);
		foreach(key, constraint->keys)
			set_not_null(model_column(table, strVal(lfirst(key))), true);
	}
}

static void
add_column(const Action *action, const ColumnDef *definition)
{
	const Constraint *generated = action_constraint(action, CONSTR_GENERATED);
	ModelColumn *column = palloc0(sizeof(ModelColumn));

	column->name = pstrdup(definition->colname);
	column->is_virtual = generated != NULL && !compat_is_stored(generated);
	expr_resolve_type(definition, column);
	action->relation->columns = lappend(action->relation->columns, column);
	add_constraints(action->relation, definition->constraints, column);
}

/* Its checks and indexes go with it. */
static void
drop_column(const Action *action, ModelColumn *column)
{
	ModelRelation *table = action->relation;
	ListCell *cell;

	table->columns = list_delete_ptr(table->columns, column);
	foreach(cell, list_copy(table->indexes))
	{
		if (list_member_ptr(((ModelRelation *) lfirst(cell))->columns, column))
			model_drop(action->model, lfirst(cell));
	}
	foreach(cell, table->checks)
	{
		if (list_member_ptr(((ModelCheck *) lfirst(cell))->columns, column))
			table->checks = foreach_delete_current(table->checks, cell);
	}
}

static void
alter_table(const Action *action, const AlterTableCmd *command)
{
	ModelRelation *table = action->relation;
	ModelColumn *column = model_column(table, command->name);
	ModelCheck *check = command->name != NULL ? model_check(table, command->name) : NULL;
	AlterTableType type = command->subtype;

	if (action_new_column(action) != NULL)
		add_column(action, action_new_column(action));
	else if (type == AT_AddConstraint)
		add_constraints(table, action_constraints(action), NULL);
	else if (type == AT_DropColumn && column != NULL)
		drop_column(action, column);
	else if (type == AT_AlterColumnType && column != NULL)
		expr_resolve_type(castNode(ColumnDef, command->def), column);
	else if (type == AT_SetNotNull || type == AT_DropNotNull)
		set_not_null(column, type == AT_SetNotNull);
	else if (type == AT_ValidateConstraint && check != NULL)
		check->valid = true;
	else if (type == AT_DropConstraint)
		table->checks = list_delete_ptr(table->checks, check);
	else if (type == AT_SetLogged || type == AT_SetUnLogged)
		table->persistence =
			type == AT_SetLogged ? RELPERSISTENCE_PERMANENT : RELPERSISTENCE_UNLOGGED;
}

static void
add_index(const Action *action, const IndexStmt *statement)
{
	ModelRelation *table = action->relation;
	ModelRelation *index =
		model_add(action->model,
				  makeRangeVar((char *) table->schema,
							   statement->idxname != NULL ? statement->idxname : "", -1),
				  statement->if_not_exists);
	Mentions mentions = {table, NIL};
	ListCell *cell;

	if (index == NULL)
		return;
	index->is_computed = statement->whereClause != NULL;
	find_mentions(statement->whereClause, &mentions);
	foreach(cell, statement->indexParams)
	{
		const IndexElem *element = lfirst(cell);

		index->is_computed |= element->expr != NULL;
		find_mentions(element->expr, &mentions);
		if (model_column(table, element->name) != NULL)
			mentions.columns =
				lappend(mentions.columns, model_column(table, element->name));
	}
	index->kind = RELKIND_INDEX;
	index->populated = true;
	index->table = table;
	index->columns = mentions.columns;
	table->indexes = lappend(table->indexes, index);
}

static void
rename_part(const Action *action, const RenameStmt *rename)
{
	ModelRelation *relation = action->relation;

	if (rename->subname == NULL)
		model_move(action->model, relation, relation->schema, rename->newname);
	else if (rename->renameType == OBJECT_COLUMN &&
			 model_column(relation, rename->subname) != NULL)
		model_column(relation, rename->subname)->name = pstrdup(rename->newname);
	else if (rename->renameType == OBJECT_TABCONSTRAINT &&
			 model_check(relation, rename->subname) != NULL)
		model_check(relation, rename->subname)->name = pstrdup(rename->newname);
}

void
effect_of_action(const Action *action)
{
	MemoryContext caller = MemoryContextSwitchTo(action->model->memory);
	ModelRelation *relation = action->relation;
	const void *node = action->node;

	if (action->partition_of != NULL)
		action->partition_of->populated |= relation->populated;
	else if (IsA(node, RenameStmt))
		rename_part(action, node);
	else if (IsA(node, AlterObjectSchemaStmt))
		model_move(action->model, relation,
				   ((const AlterObjectSchemaStmt *) node)->newschema, relation->name);
	else if (IsA(node, DropStmt))
		model_drop(action->model, relation);
	else if (IsA(node, TruncateStmt))
		relation->populated = relation->filled = false;
	else if (IsA(node, AlterTableCmd) && relation->populated)
		alter_table(action, node);
	else if (IsA(node, IndexStmt) && relation->populated)
		add_index(action, node);
	MemoryContextSwitchTo(caller);
}

static bool
constrains(List *constraints)
{
	ListCell *cell;

	foreach(cell, constraints)
	{
		ConstrType type = lfirst_node(Constraint, cell)->contype;

		if (type == CONSTR_CHECK || type == CONSTR_NOTNULL)
			return true;
	}
	return false;
}

/* The relation may be NULL. */
static void
fill(Model *model, ModelRelation *relation, Node *query)
{
	if (relation != NULL && query != NULL && scan_query(model, query).whole != NULL)
		relation->filled = true;
}

static void
add_view(Model *model, const RangeVar *name, char kind, bool if_missing, Node *query)
{
	List *sources = scan_sources(model, query);
	ModelRelation *view = model_add(model, name, if_missing);
	MemoryContext caller;

	if (view == NULL)
		return;
	caller = MemoryContextSwitchTo(model->memory);
	view->kind = kind;
	view->sources = list_copy(sources);
	MemoryContextSwitchTo(caller);
}

static void
add_copy(Model *model, const CreateTableAsStmt *copy)
{
	if (copy->if_not_exists && model_find(model, copy->into->rel) != NULL)
		return;
	if (copy->objtype == OBJECT_MATVIEW)
		add_view(model, copy->into->rel, RELKIND_MATVIEW, false, copy->query);
	else
		model_add(model, copy->into->rel, false);
	fill(model, model_find(model, copy->into->rel), scan_query_of((const Node *) copy));
}

static void
alter_function(Model *model, const AlterFunctionStmt *alter)
{
	ListCell *cell;

	foreach(cell, alter->actions)
	{
		if (strcmp(lfirst_node(DefElem, cell)->defname, "volatility") == 0)
			model_declare(model, OBJECT_FUNCTION, alter->func->objname,
						  strcmp(defGetString(lfirst(cell)), "volatile") == 0);
	}
}

/* For the statements that create or fill something */
void
effect_of_statement(Model *model, const Node *statement)
{
	const CreateStmt *table = (const void *) statement;
	const ViewStmt *view = (const void *) statement;
	const SelectStmt *select = (const void *) statement;
	const CreateFunctionStmt *function = (const void *) statement;
	const CreateDomainStmt *domain = (const void *) statement;

	if (IsA(statement, CreateStmt))
		model_add(model, table->relation, table->if_not_exists);
	else if (IsA(statement, CreateTableAsStmt))
		add_copy(model, (const CreateTableAsStmt *) statement);
	else if (IsA(statement, ViewStmt))
		add_view(model, view->view, RELKIND_VIEW, false, view->query);
	else if (IsA(statement, SelectStmt) && select->intoClause != NULL)
		fill(model, model_add(model, select->intoClause->rel, false),
			 scan_query_of(statement));
	else if (IsA(statement, InsertStmt))
		fill(model, model_find(model, scan_target_of(statement)),
			 scan_query_of(statement));
	else if (IsA(statement, AlterFunctionStmt))
		alter_function(model, (const AlterFunctionStmt *) statement);
	else if (IsA(statement, CreateFunctionStmt))
	{
		model_declare(model, OBJECT_FUNCTION, function->funcname,
					  function_is_volatile(model, function));
		model_declare(model, OBJECT_ROUTINE, function->funcname,
					  function_may_read(function));
	}
	else if (IsA(statement, CreateDomainStmt))
		model_declare(model, OBJECT_DOMAIN, domain->domainname,
					  constrains(domain->constraints) ||
						  expr_type_is_constrained(model, domain->typeName));
}
