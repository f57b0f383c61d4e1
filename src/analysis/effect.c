/*
 * effect.c
 *	  What a pending statement will do to the model.
 */
#include "postgres.h"

#include "catalog/index.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "analysis/effect.h"
#include "analysis/function.h"
#include "analysis/load.h"
#include "analysis/names.h"
#include "analysis/reach.h"
#include "analysis/reaction.h"
#include "analysis/scan.h"
#include "analysis/types.h"
#include "compat.h"

/* Those of some names that the table has */
static List *
find_columns(const ModelRelation *table, List *names)
{
	List *columns = NIL;
	ListCell *cell;

	foreach(cell, names)
	{
		if (model_column(table, lfirst(cell)) != NULL)
			columns = lappend(columns, model_column(table, lfirst(cell)));
	}
	return columns;
}

/* NULL if the name is taken, and if_missing allows for that */
static ModelRelation *
new_index(const Action *action, const char *name, bool if_missing, List *columns)
{
	ModelRelation *table = action->relation;
	ModelRelation *index =
		model_add(action->model, makeRangeVar((char *) table->schema, (char *) name, -1),
				  if_missing);

	if (index == NULL)
		return NULL;
	index->kind = RELKIND_INDEX;
	index->populated = true;
	index->table = table;
	index->columns = columns;
	table->indexes = lappend(table->indexes, index);
	return index;
}

/* "columns" is the names that each one's own is made of. */
static void
add_to_partitions(const Action *action, ModelRelation *index, List *columns, char kind)
{
	Action below = *action;
	ListCell *cell;

	if (action->relation->kind != RELKIND_PARTITIONED_TABLE || !action->recurses)
		return;
	foreach(cell, model_descendants(action->model, action->relation))
	{
		ModelRelation *part;

		below.relation = lfirst(cell);
		if (!below.relation->populated)
			continue;
		part = new_index(
			&below,
			names_choose_index((Naming){action->model, below.relation}, columns, kind),
			false, NIL);
		part->whole = index;
		index->parts = lappend(index->parts, part);
	}
}

/* An index that is given to a constraint takes its name. */
static void
add_key_index(const Action *action, const Constraint *constraint, ModelCheck *check)
{
	const char *schema = action->relation->schema;
	ModelRelation *index;

	if (constraint->indexname == NULL)
	{
		index = new_index(action, check->name, false, list_copy(check->key));
		index->is_unique = true;
		index->key = list_copy(check->key);
		add_to_partitions(action, index, names_of_key(constraint, NULL), check->kind);
		return;
	}
	index = model_find(action->model,
					   makeRangeVar((char *) schema, constraint->indexname, -1));
	if (index == NULL)
		return;
	check->key = list_copy(index->key);
	model_move(action->model, index, schema, check->name);
}

static void
add_exclusion_index(const Action *action, const Constraint *constraint, ModelCheck *check)
{
	IndexStmt elements = {.whereClause = constraint->where_clause};
	ModelRelation *index;
	ListCell *cell;

	foreach(cell, constraint->exclusions)
		elements.indexParams = lappend(elements.indexParams, linitial(lfirst(cell)));
	if (constraint->conname == NULL)
		check->name =
			names_first_choice(action->relation, names_of_elements(&elements), "excl");
	index = new_index(action, check->name, false,
					  find_columns(action->relation, names_read_by(&elements)));
	index->key = list_copy(index->columns);
	index->excludes = true;
}

static void
add_check(const Action *action, const Constraint *constraint, const char *new_column)
{
	ModelRelation *table = action->relation;
	ModelCheck *check = palloc0(sizeof(ModelCheck));
	ListCell *cell;

	check->name =
		names_choose_constraint((Naming){action->model, table}, constraint, new_column);
	check->kind = action_constraint_kind(constraint);
	check->valid = !constraint->skip_validation;
	check->is_local = constraint->is_no_inherit;
	check->key = find_columns(table, names_of_key(constraint, new_column));
	if (constraint->contype == CONSTR_CHECK)
	{
		check->columns = find_columns(table, names_mentioned(constraint->raw_expr));
		foreach(cell, load_proved_not_null(constraint->raw_expr))
		{
			if (IsA(lfirst(cell), ColumnRef))
				check->proves = list_concat(
					check->proves, find_columns(table, names_mentioned(lfirst(cell))));
		}
	}
	else if (constraint->contype == CONSTR_NOTNULL)
		check->proves = check->key;
	else if (constraint->contype == CONSTR_EXCLUSION)
		add_exclusion_index(action, constraint, check);
	else if (constraint->contype == CONSTR_PRIMARY ||
			 constraint->contype == CONSTR_UNIQUE)
	{
		add_key_index(action, constraint, check);
		if (constraint->including != NIL)
			check->key = list_truncate(check->key, list_length(constraint->keys));
	}
	table->checks = lappend(table->checks, check);
	action->model->constrained =
		list_append_unique_ptr(action->model->constrained, table);
}

static void
set_not_null(ModelColumn *column, bool not_null)
{
	if (column != NULL)
		column->not_null = not_null;
}

static void
add_constraints(const Action *action, List *constraints, ModelColumn *new_column)
{
	ModelRelation *table = action->relation;
	ListCell *cell;
	ListCell *key;

	foreach(cell, constraints)
	{
		const Constraint *constraint = lfirst(cell);

		if (constraint->contype == CONSTR_NOTNULL
				? constraint->skip_validation
				: action_constraint_kind(constraint) != '\0')
			add_check(action, constraint, new_column != NULL ? new_column->name : NULL);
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
	column->is_generated = generated != NULL;
	column->is_virtual = generated != NULL && !compat_is_stored(generated);
	column->not_null = types_is_serial(definition->typeName) ||
					   action_constraint(action, CONSTR_IDENTITY) != NULL;
	types_resolve(definition, column);
	column->is_blank = generated == NULL && !column->not_null &&
					   action_constraint(action, CONSTR_DEFAULT) == NULL &&
					   get_typtype(column->type) != TYPTYPE_DOMAIN;
	if (column->is_blank)
		action->model->blanks = lappend(action->model->blanks, column);
	action->relation->columns = lappend(action->relation->columns, column);
	add_constraints(action, definition->constraints, column);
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
		const ModelCheck *check = lfirst(cell);

		if (list_member_ptr(check->columns, column) ||
			list_member_ptr(check->key, column))
			table->checks = foreach_delete_current(table->checks, cell);
	}
}

static void
drop_constraint(const Action *action, ModelCheck *check)
{
	ModelRelation *table = action->relation;
	ListCell *cell;

	table->checks = list_delete_ptr(table->checks, check);
	if (check->kind == CONSTRAINT_CHECK || check->kind == CONSTRAINT_FOREIGN)
		return;
	foreach(cell, list_copy(table->indexes))
	{
		if (strcmp(((ModelRelation *) lfirst(cell))->name, check->name) == 0)
			model_drop(action->model, lfirst(cell));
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
		add_constraints(action, action_constraints(action), NULL);
	else if (type == AT_DropColumn && column != NULL)
		drop_column(action, column);
	else if (type == AT_AlterColumnType && column != NULL)
		types_resolve(castNode(ColumnDef, command->def), column);
	else if (type == AT_SetNotNull || type == AT_DropNotNull)
		set_not_null(column, type == AT_SetNotNull);
	else if (type == AT_ValidateConstraint && check != NULL)
		check->valid = true;
	else if (type == AT_DropConstraint && check != NULL)
		drop_constraint(action, check);
	else if (type == AT_AttachPartition || type == AT_DetachPartition)
		table->is_repartitioned = true;
	else if (type == AT_SetLogged || type == AT_SetUnLogged)
		table->persistence =
			type == AT_SetLogged ? RELPERSISTENCE_PERMANENT : RELPERSISTENCE_UNLOGGED;
}

/* What is added to those is left out, since it takes no name that the parent has not. */
static void
alter_descendants(const Action *action, const AlterTableCmd *command)
{
	AlterTableType type = command->subtype;
	const ModelCheck *check =
		type == AT_DropConstraint ? model_check(action->relation, command->name) : NULL;
	bool is_partitioned = action->relation->kind == RELKIND_PARTITIONED_TABLE;
	Action below = *action;
	ListCell *cell;

	if (!action->recurses ||
		(type != AT_DropColumn && type != AT_SetNotNull && type != AT_DropNotNull &&
		 (check == NULL || (check->kind != CONSTRAINT_CHECK &&
							(check->kind != CONSTRAINT_FOREIGN || !is_partitioned)))))
		return;
	foreach(cell, model_descendants(action->model, action->relation))
	{
		below.relation = lfirst(cell);
		alter_table(&below, command);
	}
}

static void
add_index(const Action *action, const IndexStmt *statement)
{
	ModelRelation *table = action->relation;
	const char *name = statement->idxname != NULL
						   ? statement->idxname
						   : names_choose_index((Naming){action->model, table},
												names_of_elements(statement), '\0');
	ModelRelation *index = new_index(action, name, statement->if_not_exists,
									 find_columns(table, names_read_by(statement)));
	ListCell *cell;

	if (index == NULL)
		return;
	add_to_partitions(action, index, names_of_elements(statement), '\0');
	index->is_unique = statement->unique;
	index->is_other_method = strcmp(statement->accessMethod, DEFAULT_INDEX_TYPE) != 0;
	index->is_computed = statement->whereClause != NULL;
	foreach(cell, statement->indexParams)
	{
		const IndexElem *element = lfirst(cell);

		index->is_computed |= element->expr != NULL;
		index->key =
			list_concat(index->key, find_columns(table, list_make1(element->name)));
	}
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
	{
		model_check(relation, rename->subname)->name = pstrdup(rename->newname);
		action->model->constrained =
			list_append_unique_ptr(action->model->constrained, relation);
	}
}

/* For a column, a constraint or a LIKE */
static bool
may_be_key(Node *element)
{
	ListCell *cell;

	if (IsA(element, TableLikeClause))
		return (((TableLikeClause *) element)->options & CREATE_TABLE_LIKE_INDEXES) != 0;
	foreach(cell, IsA(element, ColumnDef) ? ((ColumnDef *) element)->constraints
										  : list_make1(element))
	{
		ConstrType type = lfirst_node(Constraint, cell)->contype;

		if (type == CONSTR_PRIMARY || type == CONSTR_UNIQUE)
			return true;
	}
	return false;
}

static bool
may_add_key(const Action *action)
{
	const AlterTableCmd *command = (const AlterTableCmd *) action->node;

	if (IsA(command, IndexStmt))
		return ((const IndexStmt *) action->node)->unique;
	return IsA(command, AlterTableCmd) &&
		   (command->subtype == AT_AddColumn || command->subtype == AT_AddConstraint) &&
		   may_be_key(command->def);
}

/* This bears on a table that is filled, too. */
static void
follow_row_security(ModelRelation *table, AlterTableType type)
{
	if (type == AT_EnableRowSecurity || type == AT_DisableRowSecurity)
		table->has_row_security = type == AT_EnableRowSecurity;
	else if (type == AT_ForceRowSecurity || type == AT_NoForceRowSecurity)
		table->forces_row_security = type == AT_ForceRowSecurity;
}

void
effect_of_action(const Action *action)
{
	MemoryContext caller = MemoryContextSwitchTo(action->model->memory);
	ModelRelation *relation = action->relation;
	const void *node = action->node;

	if (IsA(node, AlterTableCmd))
		follow_row_security(relation, ((const AlterTableCmd *) node)->subtype);
	if (action->partition_of != NULL)
	{
		action->partition_of->populated |= relation->populated;
		relation->lacks_key = false;
	}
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
	{
		alter_descendants(action, node);
		alter_table(action, node);
	}
	else if (IsA(node, IndexStmt) && relation->populated)
		add_index(action, node);
	else if (may_add_key(action))
		relation->lacks_key = false;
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
add_table(Model *model, const CreateStmt *create)
{
	ModelRelation *table = model_add(model, create->relation, create->if_not_exists);
	ListCell *cell;

	if (table == NULL)
		return;
	if (create->partbound != NULL &&
		model_find(model, linitial(create->inhRelations)) != NULL)
		model_find(model, linitial(create->inhRelations))->is_repartitioned = true;
	if (create->partspec != NULL)
	{
		const char *name =
			linitial_node(PartitionElem, create->partspec->partParams)->name;

		table->partition_column =
			name != NULL ? MemoryContextStrdup(model->memory, name) : NULL;
	}
	table->lacks_key = create->partbound == NULL;
	foreach(cell, create->tableElts)
		table->lacks_key &= !may_be_key(lfirst(cell));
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
	view->query = copyObjectImpl(query);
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

static void
add_domain(Model *model, const CreateDomainStmt *domain)
{
	bool is_volatile = types_has_volatile_default(model, domain->typeName);
	ListCell *cell;

	foreach(cell, domain->constraints)
	{
		const Constraint *constraint = lfirst(cell);

		if (constraint->contype == CONSTR_DEFAULT)
			is_volatile = function_any_volatile(model, constraint->raw_expr);
	}
	model_declare(model, OBJECT_DEFAULT, domain->domainname, is_volatile);
	model_declare(model, OBJECT_DOMAIN, domain->domainname,
				  constrains(domain->constraints) ||
					  types_is_constrained(model, domain->typeName));
}

/* The server's letters are for SET or DROP DEFAULT, ADD CONSTRAINT and SET NOT NULL. */
static void
alter_domain(Model *model, const AlterDomainStmt *alter)
{
	if (alter->subtype == 'T')
		model_declare(model, OBJECT_DEFAULT, alter->typeName,
					  function_any_volatile(model, alter->def));
	else if (alter->subtype == 'C' || alter->subtype == 'O')
		model_declare(model, OBJECT_DOMAIN, alter->typeName, true);
}

/* It takes the place of an earlier one with the same name and parameters. */
static void
add_function(Model *model, const CreateFunctionStmt *function)
{
	MemoryContext caller;
	ListCell *cell;

	model_declare(model, OBJECT_FUNCTION, function->funcname,
				  function_is_volatile(model, function));
	model_declare(model, OBJECT_ROUTINE, function->funcname, function_may_read(function));
	foreach(cell, model->functions)
	{
		const CreateFunctionStmt *earlier = lfirst(cell);

		if (equal(earlier->funcname, function->funcname) &&
			equal(earlier->parameters, function->parameters))
			model->functions = foreach_delete_current(model->functions, cell);
	}
	caller = MemoryContextSwitchTo(model->memory);
	model->functions = lappend(model->functions, copyObjectImpl(function));
	MemoryContextSwitchTo(caller);
}

static bool
may_fill(const Node *statement, const ModelColumn *column)
{
	ListCell *cell;

	if (!IsA(statement, UpdateStmt))
		return IsA(statement, InsertStmt) || IsA(statement, MergeStmt) ||
			   IsA(statement, CopyStmt) || IsA(statement, CallStmt) ||
			   IsA(statement, SelectStmt);
	foreach(cell, ((const UpdateStmt *) statement)->targetList)
	{
		if (strcmp(lfirst_node(ResTarget, cell)->name, column->name) == 0)
			return true;
	}
	return false;
}

static void
fill_blanks(Model *model, const Node *statement)
{
	ListCell *cell;

	foreach(cell, model->blanks)
	{
		if (!may_fill(statement, lfirst(cell)))
			continue;
		((ModelColumn *) lfirst(cell))->is_blank = false;
		model->blanks = foreach_delete_current(model->blanks, cell);
	}
}

/* For the statements that create or fill something */
void
effect_of_statement(Model *model, const Node *statement)
{
	const CreateStmt *table = (const void *) statement;
	const ViewStmt *view = (const void *) statement;
	const SelectStmt *select = (const void *) statement;

	if (IsA(statement, CreateStmt))
		add_table(model, table);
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
		add_function(model, (const CreateFunctionStmt *) statement);
	else if (IsA(statement, CreateDomainStmt))
		add_domain(model, (const CreateDomainStmt *) statement);
	else if (IsA(statement, AlterDomainStmt))
		alter_domain(model, (const AlterDomainStmt *) statement);
	fill_blanks(model, statement);
	reaction_follow(model, statement);
	reach_note_pending(model, statement);
}
