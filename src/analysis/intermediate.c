/*
 * intermediate.c
 *	  States within a script's transaction that nobody was meant to see.
 *
 * A statement opens a state, such as a trigger's being gone, and another closes it by
 * making one.  The two are matched by a key.  Keys ignore schemas, and every branch of a
 * DO block counts, since a false match only keeps more statements together.
 *
 * A statement of which everything is unknown, such as a call of a procedure, may open any
 * state and close any.  Code that a change of rows sets off counts as part of that
 * change.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "nodes/nodeFuncs.h"

#include "analysis/action.h"
#include "analysis/block.h"
#include "analysis/intermediate.h"
#include "analysis/modes.h"
#include "analysis/names.h"
#include "analysis/reach.h"
#include "analysis/scan.h"

#define REVOKED "revoke"
#define GRANTED "grant"
#define CASCADED "cascade"
#define FILLED "filled"

/*
 * What becomes of the source of a copy: it is lost, or the application moves on from it.
 */
#define LOST "lost"
#define LEFT "left"

/* What one statement does */
typedef struct Keys
{
	Model *model; /* NULL if only "closes" is wanted */
	List *opens; /* of IntermediateState * */
	List *closes;
} Keys;

/* For anything that has a name: a table, a column, a constraint, a function */
char *
intermediate_key_of_name(const char *name)
{
	return psprintf("name %s", name);
}

/* The kind is as in pg_constraint, or zero for an index that is not unique. */
char *
intermediate_key_of_kind(const char *table, char kind)
{
	if (kind == CONSTRAINT_PRIMARY || kind == CONSTRAINT_EXCLUSION)
		kind = CONSTRAINT_UNIQUE;
	return psprintf("kind %d %s", kind, table);
}

static char *
key(const char *what, const char *table, const char *column)
{
	return psprintf("%s %s %s", what, table, column != NULL ? column : "");
}

/* For anything that one of a table's rows could fail */
char *
intermediate_key_of_proof(const char *table)
{
	return key("proof", table, NULL);
}

static IntermediateState *
opens(Keys *keys, const char *first, const char *fallback, const char *harm)
{
	IntermediateState *state = palloc(sizeof(IntermediateState));

	*state = (IntermediateState){first, fallback, harm};
	keys->opens = lappend(keys->opens, state);
	return state;
}

static void
closes(Keys *keys, char *closed)
{
	keys->closes = lappend(keys->closes, closed);
}

static char *
shows_gone(const char *name)
{
	return psprintf("show \"%s\" gone and not yet replaced", name);
}

static void
takes_away(Keys *keys, const char *name)
{
	opens(keys, intermediate_key_of_name(name), NULL, shows_gone(name));
}

static void
makes(Keys *keys, const char *name)
{
	if (name != NULL)
		closes(keys, intermediate_key_of_name(name));
}

/* Default privileges apply until the script takes them back. */
static void
makes_unguarded(Keys *keys, const char *name)
{
	const char *harm = psprintf("show \"%s\" before access to it is limited", name);

	makes(keys, name);
	opens(keys, REVOKED, NULL, harm);
	opens(keys, key("security", name, NULL), NULL, harm);
}

static void
holds_until_end(Keys *keys, const char *what)
{
	opens(keys, NULL, NULL, psprintf("end %s", what));
}

/* The column is NULL for all of the table. */
static void
ends_source(Keys *keys, const char *how, const char *table, const char *column)
{
	closes(keys, key(how, table, column));
	closes(keys, key(how, table, "*"));
}

static void
adds_constraint(Keys *keys, const char *table, const Constraint *constraint)
{
	char kind = action_constraint_kind(constraint);

	makes(keys, constraint->conname);
	if (kind == CONSTRAINT_FOREIGN)
		closes(keys, CASCADED);
	if (kind != '\0')
	{
		closes(keys, intermediate_key_of_kind(table, kind));
		closes(keys, intermediate_key_of_proof(table));
	}
	if (kind == CONSTRAINT_PRIMARY || kind == CONSTRAINT_UNIQUE)
		closes(keys, intermediate_key_of_kind(table, '\0'));
}

static void
drops_constraint(Keys *keys, const RangeVar *name, const char *constraint)
{
	const ModelRelation *table =
		keys->model != NULL ? model_find(keys->model, name) : NULL;
	const ModelCheck *check = table != NULL ? model_check(table, constraint) : NULL;

	if (check != NULL)
		opens(keys, intermediate_key_of_name(constraint),
			  intermediate_key_of_kind(name->relname, check->kind),
			  shows_gone(constraint));
	else if (table != NULL && !table->populated)
		takes_away(keys, constraint);
}

/* We do not know what else goes, but it is mostly foreign keys and views. */
static void
may_cascade(Keys *keys, DropBehavior behavior)
{
	if (behavior == DROP_CASCADE)
		opens(keys, CASCADED, NULL, "show what CASCADE drops gone and not yet replaced");
}

/* For a property that one command takes off and another puts on */
static void
switches(Keys *keys, bool on, char *property, const char *what, const char *name)
{
	if (on)
		closes(keys, property);
	else
		opens(keys, property, NULL, psprintf("show \"%s\" without %s", name, what));
}

static void
read_switch(Keys *keys, const char *table, const AlterTableCmd *command)
{
	AlterTableType type = command->subtype;

	switch (type)
	{
		case AT_ColumnDefault:
			switches(keys, command->def != NULL, key("default", table, command->name),
					 "its default", command->name);
			break;
		case AT_SetNotNull:
		case AT_DropNotNull:
			switches(keys, type == AT_SetNotNull, key("required", table, command->name),
					 "NOT NULL", command->name);
			break;
		case AT_AddIdentity:
		case AT_DropIdentity:
			switches(keys, type == AT_AddIdentity, key("default", table, command->name),
					 "its identity", command->name);
			break;
		case AT_DisableTrig:
		case AT_DisableTrigAll:
		case AT_DisableTrigUser:
		case AT_DisableRule:
			switches(keys, false, key("triggers", table, NULL), "a trigger or rule",
					 table);
			break;
		case AT_EnableTrig:
		case AT_EnableAlwaysTrig:
		case AT_EnableTrigAll:
		case AT_EnableTrigUser:
		case AT_EnableRule:
		case AT_EnableAlwaysRule:
			closes(keys, key("triggers", table, NULL));
			break;
		case AT_DisableRowSecurity:
		case AT_NoForceRowSecurity:
			switches(keys, false, key("security", table, NULL), "row security", table);
			break;
		case AT_EnableRowSecurity:
		case AT_ForceRowSecurity:
			closes(keys, key("security", table, NULL));
			switches(keys, false, key("policies", table, NULL), "its policies", table);
			break;
		case AT_AttachPartition:
		case AT_DetachPartition:
			switches(keys, type == AT_AttachPartition, key("partitions", table, NULL),
					 "a partition", table);
			if (type == AT_AttachPartition)
				closes(keys, key(FILLED, table, NULL));
			break;
		default:
			break;
	}
}

static void
read_command(Keys *keys, const RangeVar *name, const AlterTableCmd *command)
{
	const char *table = name->relname;
	ListCell *cell;

	may_cascade(keys, command->behavior);
	if (command->subtype == AT_SetNotNull)
		closes(keys, intermediate_key_of_proof(table));
	if (command->subtype == AT_AddColumn)
	{
		const ColumnDef *column = castNode(ColumnDef, command->def);

		closes(keys, key("column", table, column->colname));
		foreach(cell, column->constraints)
			adds_constraint(keys, table, lfirst(cell));
	}
	else if (command->subtype == AT_DropColumn)
	{
		opens(keys, key("column", table, command->name), NULL, shows_gone(command->name));
		ends_source(keys, LOST, table, command->name);
	}
	else if (command->subtype == AT_AddConstraint)
		adds_constraint(keys, table, castNode(Constraint, command->def));
	else if (command->subtype == AT_DropConstraint)
		drops_constraint(keys, name, command->name);
	else
		read_switch(keys, table, command);
}

static void
drops_index(Keys *keys, List *name)
{
	const ModelRelation *index =
		keys->model != NULL ? model_find(keys->model, makeRangeVarFromNameList(name))
							: NULL;

	if (index != NULL && index->table != NULL)
		opens(keys, intermediate_key_of_name(index->name),
			  intermediate_key_of_kind(index->table->name,
									   index->is_unique ? CONSTRAINT_UNIQUE : '\0'),
			  shows_gone(index->name));
}

static List *
name_of_object(Node *object)
{
	if (IsA(object, ObjectWithArgs))
		return ((ObjectWithArgs *) object)->objname;
	if (IsA(object, TypeName))
		return ((TypeName *) object)->names;
	if (IsA(object, String))
		return list_make1(object);
	return IsA(object, List) && IsA(llast((List *) object), String) ? (List *) object
																	: NIL;
}

static void
read_drop(Keys *keys, const DropStmt *drop)
{
	ObjectType type = drop->removeType;
	ListCell *cell;

	may_cascade(keys, drop->behavior);
	foreach(cell, drop->objects)
	{
		List *names = name_of_object(lfirst(cell));
		const char *name = names != NIL ? strVal(llast(names)) : NULL;

		if (name == NULL)
			continue;
		if (type == OBJECT_INDEX)
			drops_index(keys, names);
		else if (type == OBJECT_TRIGGER || type == OBJECT_RULE || type == OBJECT_POLICY)
			opens(keys,
				  key(type == OBJECT_POLICY ? "policies" : "triggers",
					  strVal(list_nth(names, list_length(names) - 2)), NULL),
				  NULL, shows_gone(name));
		else
			takes_away(keys, name);
		if (type == OBJECT_TABLE)
			ends_source(keys, LOST, name, NULL);
	}
}

static void
read_rename(Keys *keys, const RenameStmt *rename)
{
	const char *table = rename->relation != NULL ? rename->relation->relname : NULL;
	List *names = rename->object != NULL ? name_of_object(rename->object) : NIL;

	if (rename->renameType == OBJECT_COLUMN)
	{
		opens(keys, key("column", table, rename->subname), NULL,
			  shows_gone(rename->subname));
		closes(keys, key("column", table, rename->newname));
		ends_source(keys, LEFT, table, rename->subname);
		return;
	}
	makes(keys, rename->newname);
	if (rename->subname == NULL && table != NULL && rename->renameType != OBJECT_INDEX)
	{
		takes_away(keys, table);
		ends_source(keys, LEFT, table, NULL);
	}
	else if (rename->subname == NULL && names != NIL)
		takes_away(keys, strVal(llast(names)));
}

static bool
add_tables(Node *node, void *context)
{
	List **tables = context;

	if (node == NULL)
		return false;
	if (IsA(node, RangeVar))
		*tables = lappend(*tables, ((RangeVar *) node)->relname);
	return raw_expression_tree_walker(node, add_tables, context);
}

/* What is written to the source after a commit would be missing from the copy. */
static void
copies_from(Keys *keys, Node *query, const RangeVar *target)
{
	List *tables = NIL;
	List *columns;
	ListCell *table;
	ListCell *column;

	if (keys->model == NULL || query == NULL || IsA(query, ExecuteStmt))
		return;
	add_tables(query, &tables);
	columns = lcons(NULL, names_mentioned(query));
	foreach(table, tables)
	{
		const char *harm = psprintf(
			"let \"%s\" be written to after its values are copied, and those writes be lost",
			(char *) lfirst(table));

		foreach(column, columns)
		{
			opens(keys, key(LEFT, lfirst(table), lfirst(column)), NULL, harm);
			opens(keys, key(LOST, lfirst(table), lfirst(column)), NULL, harm)->copy =
				target->relname;
		}
	}
}

static void
read_change_of_rows(Keys *keys, Node *node)
{
	ListCell *cell;

	if (IsA(node, TruncateStmt))
	{
		foreach(cell, ((TruncateStmt *) node)->relations)
			ends_source(keys, LOST, lfirst_node(RangeVar, cell)->relname, NULL);
	}
	else if (IsA(node, DeleteStmt))
		ends_source(keys, LEFT, ((DeleteStmt *) node)->relation->relname, NULL);
	else
		copies_from(keys,
					IsA(node, InsertStmt) ? ((InsertStmt *) node)->selectStmt : node,
					scan_target_of(node));
	if (IsA(node, InsertStmt))
		closes(keys, key(FILLED, scan_target_of(node)->relname, NULL));
}

/* A temporary table would also be lost to a run that resumes. */
static void
makes_table(Keys *keys, const RangeVar *name)
{
	if (name->relpersistence == RELPERSISTENCE_TEMP)
		holds_until_end(keys,
						psprintf("the transaction that temporary table \"%s\" is for",
								 name->relname));
	else
		makes_unguarded(keys, name->relname);
}

static bool
sets_until_commit(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, FuncCall))
	{
		const FuncCall *call = (const FuncCall *) node;
		const char *name = strVal(llast(call->funcname));
		const A_Const *is_local = call->args != NIL ? llast(call->args) : NULL;

		if (strstr(name, "advisory_xact_lock") != NULL ||
			(strcmp(name, "set_config") == 0 && is_local != NULL &&
			 !(IsA(is_local, A_Const) && !is_local->isnull &&
			   IsA(&is_local->val, Boolean) && !is_local->val.boolval.boolval)))
			return true;
	}
	return raw_expression_tree_walker(node, sets_until_commit, context);
}

static void
read_select(Keys *keys, SelectStmt *select)
{
	if (select->intoClause != NULL)
	{
		makes_table(keys, select->intoClause->rel);
		copies_from(keys, (Node *) select, select->intoClause->rel);
	}
	if (select->lockingClause != NIL || sets_until_commit((Node *) select, NULL))
		holds_until_end(keys, "the lock or setting that it takes");
}

/* The statements whose effect a commit ends */
static void
read_transient(Keys *keys, const Node *node)
{
	if (IsA(node, LockStmt))
		holds_until_end(keys, "the lock that it takes");
	else if (IsA(node, ConstraintsSetStmt))
		holds_until_end(keys, "what SET CONSTRAINTS has set");
	else if (IsA(node, DeclareCursorStmt) || IsA(node, PrepareStmt))
		holds_until_end(keys,
						"the transaction that its cursor or prepared statement is for");
	else if (IsA(node, TransactionStmt) &&
			 ((const TransactionStmt *) node)->kind == TRANS_STMT_SAVEPOINT)
		holds_until_end(keys, "its savepoint");
	else if (modes_sets_transaction(node))
		holds_until_end(keys, "the transaction whose mode it sets");
}

static void
read_creation(Keys *keys, const void *node)
{
	if (IsA(node, CreateStmt))
	{
		const CreateStmt *create = node;

		makes_table(keys, create->relation);
		opens(keys, key(FILLED, create->relation->relname, NULL), NULL,
			  psprintf("show \"%s\" without its rows", create->relation->relname))
			->if_replaced = intermediate_key_of_name(create->relation->relname);
		if (create->partbound != NULL)
			closes(keys,
				   key("partitions",
					   linitial_node(RangeVar, create->inhRelations)->relname, NULL));
	}
	else if (IsA(node, CreateTableAsStmt))
	{
		makes_table(keys, ((const CreateTableAsStmt *) node)->into->rel);
		copies_from(keys, ((const CreateTableAsStmt *) node)->query,
					((const CreateTableAsStmt *) node)->into->rel);
	}
	else if (IsA(node, IndexStmt))
	{
		const IndexStmt *index = node;

		makes(keys, index->idxname);
		closes(keys, intermediate_key_of_kind(index->relation->relname, '\0'));
		if (index->unique)
		{
			closes(keys, intermediate_key_of_proof(index->relation->relname));
			closes(keys,
				   intermediate_key_of_kind(index->relation->relname, CONSTRAINT_UNIQUE));
		}
	}
	else if (IsA(node, CreateTrigStmt))
	{
		const char *table = ((const CreateTrigStmt *) node)->relation->relname;

		closes(keys, key("triggers", table, NULL));
		ends_source(keys, LEFT, table, NULL);
	}
	else if (IsA(node, RuleStmt))
		closes(keys, key("triggers", ((const RuleStmt *) node)->relation->relname, NULL));
	else if (IsA(node, CreatePolicyStmt))
		closes(keys,
			   key("policies", ((const CreatePolicyStmt *) node)->table->relname, NULL));
	else if (IsA(node, ViewStmt))
	{
		makes_unguarded(keys, ((const ViewStmt *) node)->view->relname);
		closes(keys, CASCADED);
	}
	else if (IsA(node, CreateFunctionStmt))
		makes_unguarded(keys,
						strVal(llast(((const CreateFunctionStmt *) node)->funcname)));
	else if (IsA(node, CreateSeqStmt))
		makes(keys, ((const CreateSeqStmt *) node)->sequence->relname);
	else if (IsA(node, CreateEnumStmt))
		makes(keys, strVal(llast(((const CreateEnumStmt *) node)->typeName)));
	else if (IsA(node, CreateDomainStmt))
		makes(keys, strVal(llast(((const CreateDomainStmt *) node)->domainname)));
	else if (IsA(node, CompositeTypeStmt))
		makes(keys, ((const CompositeTypeStmt *) node)->typevar->relname);
}

static void
read_statement(Keys *keys, Node *node)
{
	ListCell *cell;

	if (IsA(node, AlterTableStmt))
	{
		foreach(cell, ((AlterTableStmt *) node)->cmds)
			read_command(keys, ((AlterTableStmt *) node)->relation, lfirst(cell));
	}
	else if (IsA(node, DropStmt))
		read_drop(keys, (DropStmt *) node);
	else if (IsA(node, RenameStmt))
		read_rename(keys, (RenameStmt *) node);
	else if (IsA(node, SelectStmt))
		read_select(keys, (SelectStmt *) node);
	else if (IsA(node, TruncateStmt) || scan_target_of(node) != NULL)
		read_change_of_rows(keys, node);
	else if (IsA(node, GrantStmt))
	{
		bool grants = ((GrantStmt *) node)->is_grant;

		opens(keys, grants ? REVOKED : GRANTED, NULL, "show privileges half changed");
		closes(keys, grants ? GRANTED : REVOKED);
	}
	read_creation(keys, node);
	read_transient(keys, node);
}

static Keys
read_keys(Model *model, Node *statement)
{
	Keys keys = {model};
	Reach reach = reach_of(NULL, statement);
	ListCell *cell;

	foreach(cell, block_statements(statement))
		read_statement(&keys, lfirst(cell));
	if (reach.changes_rows)
	{
		opens(&keys, INTERMEDIATE_ROWS, NULL,
			  "show some of the script's changes of rows without the rest");
		closes(&keys, INTERMEDIATE_ROWS);
	}
	if (reach.unknown == UNKNOWN_EVERYTHING)
	{
		opens(&keys, INTERMEDIATE_UNKNOWN, NULL,
			  psprintf("show whatever the first leaves unfinished, as it %s", reach.why));
		closes(&keys, INTERMEDIATE_ANY);
	}
	if (keys.closes != NIL)
		closes(&keys, INTERMEDIATE_UNKNOWN);
	return keys;
}

/* A list of IntermediateState *, given the model as it is before the statement */
List *
intermediate_opens(Model *model, Node *statement)
{
	return read_keys(model, statement).opens;
}

/* A list of keys */
List *
intermediate_closes(Node *statement)
{
	return read_keys(NULL, statement).closes;
}
