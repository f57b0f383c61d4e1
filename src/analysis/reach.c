/*
 * reach.c
 *	  Which rows a statement can change, and whether that is all that it does.
 *
 * This is the one place that decides what is unknown, and unknown means that the
 * statement may read and write anything.  A statement is known only if a rule here covers
 * its kind, each function that it calls, and each thing that its rows set off.
 *
 * The rules cover built-in and immutable functions, the SQL that can be read in a DO
 * block, and the actions of foreign keys.  They do not look into other functions, and so
 * not into triggers, nor into rules, views and policies.  A function counts just the same
 * if it is behind an operator, an aggregate, a cast or a domain; see implicit.c.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_attrdef.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "analysis/block.h"
#include "analysis/function.h"
#include "analysis/implicit.h"
#include "analysis/load.h"
#include "analysis/reach.h"
#include "analysis/reaction.h"
#include "analysis/scan.h"
#include "syntax/parse.h"

typedef struct Reader
{
	Model *model; /* NULL to go by the text alone */
	Reach reach;
	Unknown of_calls; /* what a call of unknown code makes of the statement being read */
} Reader;

static void
note_unknown(Reader *reader, Unknown unknown, const char *why)
{
	if (unknown <= reader->reach.unknown)
		return;
	reader->reach.unknown = unknown;
	reader->reach.why = why;
}

static void
sets_off(Reader *reader, const char *what, const char *table)
{
	note_unknown(reader, UNKNOWN_SIDE_EFFECTS, psprintf("meets %s \"%s\"", what, table));
}

/* NOLINTBEGIN(misc-no-recursion): the stack depth is checked */
static bool is_unknown_function(Oid function, void *context);

static bool
any_is_unknown(List *functions)
{
	ListCell *cell;

	foreach(cell, functions)
	{
		if (is_unknown_function(lfirst_oid(cell), NULL))
			return true;
	}
	return false;
}

/* For an expression as the catalog stores it */
static bool
calls_unknown(Node *node, void *context)
{
	if (node == NULL)
		return false;
	return check_functions_in_node(node, is_unknown_function, context) ||
		   ((IsA(node, CoerceToDomain) || IsA(node, CoerceViaIO)) &&
			calls_unknown(implicit_checks(exprType(node)), context)) ||
		   expression_tree_walker(node, calls_unknown, context);
}

static bool
is_unknown_function(Oid function, void *context)
{
	check_stack_depth();
	if (function_is_interpreted(function)
			? func_volatile(function) != PROVOLATILE_IMMUTABLE
			: function_hides_queries(function) || function == F_SET_CONFIG)
		return true;
	return function >= FirstNormalObjectId &&
		   any_is_unknown(implicit_functions_of_aggregate(function));
}
/* NOLINTEND(misc-no-recursion) */

static bool
asks_catalog(const char *function)
{
	return (strncmp(function, "pg_", 3) == 0 && strstr(function, "advisory") == NULL &&
			strcmp(function, "pg_get_serial_sequence") != 0) ||
		   strncmp(function, "to_reg", 6) == 0 || strncmp(function, "has_", 4) == 0;
}

/* By the text alone, only the built-in ones are known. */
static FuncCandidateList
find_functions(const Reader *reader, List *name)
{
	if (list_length(name) > 2 || (reader->model == NULL && list_length(name) == 2 &&
								  strcmp(strVal(linitial(name)), "pg_catalog") != 0))
		return NULL;
	if (reader->model == NULL)
		name = list_make2(makeString("pg_catalog"), llast(name));
	else if (model_declared(reader->model, OBJECT_FUNCTION, name) != NULL)
		return NULL;
	return FuncnameGetCandidates(name, -1, NIL, false, false, false, true);
}

/* The arguments' types are not worked out, so every function of the name counts. */
static void
read_call(Reader *reader, const FuncCall *call)
{
	const char *name = strVal(llast(call->funcname));
	FuncCandidateList next = find_functions(reader, call->funcname);
	bool is_unknown = next == NULL;

	for (; next != NULL; next = next->next)
		is_unknown |= !OidIsValid(next->oid) || is_unknown_function(next->oid, NULL) ||
					  calls_unknown(implicit_checks_of_call(next->oid), NULL);
	if (is_unknown)
		note_unknown(reader,
					 strcmp(name, "set_config") == 0 ? UNKNOWN_SIDE_EFFECTS
													 : reader->of_calls,
					 psprintf("calls %s()", name));
	else if (asks_catalog(name))
		note_unknown(reader, UNKNOWN_INPUT, "reads the catalog");
}

/* For what happens whether its rows are read or written */
static void
read_relation(Reader *reader, const ModelRelation *relation)
{
	HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(relation->relid));

	if (OidIsValid(relation->relid) && relation->relid < FirstNormalObjectId)
		note_unknown(reader, UNKNOWN_INPUT, "reads the catalog");
	else if (relation->kind == RELKIND_VIEW)
		sets_off(reader, "view", relation->name);
	else if (relation->kind == RELKIND_FOREIGN_TABLE)
		sets_off(reader, "foreign table", relation->name);
	else if (relation->gets_code)
		sets_off(reader, "code that the pending statements give to", relation->name);
	else if (HeapTupleIsValid(tuple) &&
			 ((Form_pg_class) GETSTRUCT(tuple))->relrowsecurity)
		sets_off(reader, "the row security of", relation->name);
	else if (calls_unknown(implicit_checks(get_rel_type_id(relation->relid)), NULL))
		sets_off(reader, "a function behind a column's type in", relation->name);
}

/* One that is not found is a WITH query's, or an error.  The model omits pg_catalog. */
static void
read_name(Reader *reader, const RangeVar *name)
{
	const ModelRelation *relation = model_find(reader->model, name);

	if (relation != NULL)
		read_relation(reader, relation);
	else if (strncmp(name->relname, "pg_", 3) == 0)
		note_unknown(reader, UNKNOWN_INPUT, "reads the catalog");
}

/* A pending domain is known only by its name. */
static bool
type_calls_unknown(const Model *model, const TypeName *type)
{
	return model_declared(model, OBJECT_DOMCONSTRAINT, type->names) != NULL ||
		   calls_unknown(implicit_checks_by_name(type), NULL);
}

static void
read_type(Reader *reader, const TypeName *type)
{
	if (reader->model != NULL && type != NULL && type_calls_unknown(reader->model, type))
		sets_off(reader, "a function in a check or cast of type",
				 strVal(llast(type->names)));
}

static void
read_operator(Reader *reader, List *name)
{
	if (reader->model != NULL && any_is_unknown(implicit_functions_by_name(name)))
		note_unknown(reader, reader->of_calls,
					 psprintf("uses operator %s", strVal(llast(name))));
}

static bool
any_calls_unknown(List *rows, Oid catalog, AttrNumber column)
{
	Relation relation = table_open(catalog, AccessShareLock);
	bool found = false;
	ListCell *cell;

	foreach(cell, rows)
	{
		bool isnull;
		Datum tree =
			heap_getattr(lfirst(cell), column, RelationGetDescr(relation), &isnull);

		found |= !isnull && calls_unknown(stringToNode(TextDatumGetCString(tree)), NULL);
	}
	table_close(relation, AccessShareLock);
	return found;
}

/* A trigger that is disabled counts, since that may be in one branch of a DO block. */
static void
read_code(Reader *reader, ModelRelation *table)
{
	ListCell *cell;

	foreach(cell, reaction_list(reader->model, table))
	{
		const Reaction *reaction = lfirst(cell);

		sets_off(reader, reaction->is_rule ? "rule" : "trigger", reaction->name);
	}
	if (!OidIsValid(table->relid))
		return;
	if (any_calls_unknown(load_catalog_rows(AttrDefaultRelationId, AttrDefaultIndexId,
											Anum_pg_attrdef_adrelid, table->relid),
						  AttrDefaultRelationId, Anum_pg_attrdef_adbin) ||
		any_calls_unknown(load_constraints(table->relid), ConstraintRelationId,
						  Anum_pg_constraint_conbin))
		sets_off(reader, "a function in a default or check of", table->name);
}

static void
add_write(Reader *reader, Write write)
{
	ListCell *cell;

	if (write.table == NULL)
		return;
	foreach(cell, write.table->columns)
	{
		if (((ModelColumn *) lfirst(cell))->is_generated)
			write.columns = NIL;
	}
	foreach(cell, reader->reach.writes)
	{
		const Write *known = lfirst(cell);

		if (known->table == write.table && known->columns == NIL &&
			(write.kinds & ~known->kinds) == 0 &&
			known->cascades_from == write.cascades_from)
			return;
	}
	reader->reach.writes = lappend(reader->reach.writes, palloc(sizeof(Write)));
	*(Write *) llast(reader->reach.writes) = write;
}

static bool
is_action(char type)
{
	return type != FKCONSTR_ACTION_NOACTION && type != FKCONSTR_ACTION_RESTRICT;
}

/* Whether another pending foreign key joins the same tables */
static bool
has_twin(const Model *model, const Reference *key)
{
	ListCell *cell;

	foreach(cell, model->references)
	{
		const Reference *other = lfirst(cell);

		if (other != key && other->from == key->from && other->to == key->to)
			return true;
	}
	return false;
}

/* Any pending key is taken to have actions. */
static void
follow_foreign_keys(Reader *reader, const ModelRelation *table, int kinds)
{
	Write write = {WRITE_UPDATE | WRITE_DELETE};
	ListCell *cell;

	foreach(cell, OidIsValid(table->relid) ? load_references(table->relid) : NIL)
	{
		Form_pg_constraint key = (Form_pg_constraint) GETSTRUCT((HeapTuple) lfirst(cell));

		write.table = model_find_oid(reader->model, key->conrelid);
		if (((kinds & WRITE_UPDATE) != 0 && is_action(key->confupdtype)) ||
			((kinds & WRITE_DELETE) != 0 && is_action(key->confdeltype)))
			add_write(reader, write);
	}
	foreach(cell, kinds != WRITE_INSERT ? reader->model->references : NIL)
	{
		const Reference *key = lfirst(cell);

		if (!model_are_related(key->to, table))
			continue;
		write.table = key->from;
		write.cascades_from = has_twin(reader->model, key) ? NULL : key->to;
		add_write(reader, write);
	}
}

/* The list of writes grows as this goes along it, but by no write that it has already. */
static void
follow_writes(Reader *reader)
{
	for (int i = 0; i < list_length(reader->reach.writes); i++)
	{
		const Write *write = list_nth(reader->reach.writes, i);
		ListCell *cell;

		CHECK_FOR_INTERRUPTS();
		foreach(cell, lcons(write->table, model_descendants(reader->model, write->table)))
		{
			ModelRelation *table = lfirst(cell);

			read_relation(reader, table);
			read_code(reader, table);
			follow_foreign_keys(reader, table, write->kinds);
		}
	}
}

static void
writes_to(Reader *reader, const RangeVar *name, int kinds, List *targets)
{
	Write write = {kinds};
	ListCell *cell;

	reader->reach.changes_rows = true;
	if (reader->model == NULL)
		return;
	write.table = model_find(reader->model, name);
	if (write.table == NULL ||
		(OidIsValid(write.table->relid) && write.table->relid < FirstNormalObjectId))
		sets_off(reader, "table", name->relname);
	foreach(cell, targets)
		write.columns = lappend(write.columns, lfirst_node(ResTarget, cell)->name);
	add_write(reader, write);
}

static void
read_change_of_rows(Reader *reader, const Node *node)
{
	const RangeVar *target = scan_target_of(node);
	const OnConflictClause *conflict =
		IsA(node, InsertStmt) ? ((const InsertStmt *) node)->onConflictClause : NULL;

	if (IsA(node, UpdateStmt))
		writes_to(reader, target, WRITE_UPDATE, ((const UpdateStmt *) node)->targetList);
	else if (IsA(node, DeleteStmt))
		writes_to(reader, target, WRITE_DELETE, NIL);
	else if (IsA(node, InsertStmt))
		writes_to(reader, target, WRITE_INSERT, NIL);
	else
		writes_to(reader, target, WRITE_INSERT | WRITE_UPDATE | WRITE_DELETE, NIL);
	if (conflict != NULL && conflict->action == ONCONFLICT_UPDATE)
		writes_to(reader, target, WRITE_UPDATE, conflict->targetList);
}

/* For a query or an expression, as it is written */
static bool
read_tree(Node *node, void *context)
{
	Reader *reader = context;

	if (node == NULL)
		return false;
	if (scan_target_of(node) != NULL)
		read_change_of_rows(reader, node);
	else if (IsA(node, FuncCall))
		read_call(reader, (FuncCall *) node);
	else if (IsA(node, RangeVar) && reader->model != NULL)
		read_name(reader, (RangeVar *) node);
	else if (IsA(node, TypeName))
		read_type(reader, (TypeName *) node);
	else
		read_operator(reader, implicit_operator_name(node));
	return raw_expression_tree_walker(node, read_tree, context);
}

/* The columns and constraints that CREATE TABLE or ALTER TABLE defines, and the like */
static List *
elements_of(const Node *statement)
{
	List *elements = NIL;
	ListCell *cell;

	if (IsA(statement, CreateStmt))
		elements = list_copy(((const CreateStmt *) statement)->tableElts);
	foreach(cell, IsA(statement, AlterTableStmt)
					  ? ((const AlterTableStmt *) statement)->cmds
					  : NIL)
	{
		const AlterTableCmd *command = lfirst(cell);

		if (command->subtype == AT_ColumnDefault && command->def != NULL)
		{
			elements = lappend(elements, makeNode(Constraint));
			llast_node(Constraint, elements)->raw_expr = command->def;
		}
		else if (command->def != NULL)
			elements = lappend(elements, command->def);
	}
	for (int i = 0; elements != NIL && i < list_length(elements); i++)
	{
		if (IsA(list_nth(elements, i), ColumnDef))
			elements =
				list_concat(elements, list_nth_node(ColumnDef, elements, i)->constraints);
	}
	return elements;
}

static void
read_elements(Reader *reader, const Node *statement)
{
	ListCell *cell;

	foreach(cell, elements_of(statement))
	{
		if (IsA(lfirst(cell), ColumnDef))
		{
			read_type(reader, lfirst_node(ColumnDef, cell)->typeName);
			read_tree(lfirst_node(ColumnDef, cell)->raw_default, reader);
		}
		else if (IsA(lfirst(cell), Constraint))
			read_tree(lfirst_node(Constraint, cell)->raw_expr, reader);
	}
}

/* Whether it only defines or sets something, and runs no query of the user's */
static bool
is_definition(const Node *statement)
{
	switch (nodeTag(statement))
	{
		case T_CreateSchemaStmt:
			return ((const CreateSchemaStmt *) statement)->schemaElts == NIL;
		case T_AlterDefaultPrivilegesStmt:
		case T_AlterDomainStmt:
		case T_AlterEnumStmt:
		case T_AlterFunctionStmt:
		case T_AlterObjectSchemaStmt:
		case T_AlterOwnerStmt:
		case T_AlterPolicyStmt:
		case T_AlterPublicationStmt:
		case T_AlterRoleSetStmt:
		case T_AlterRoleStmt:
		case T_AlterSeqStmt:
		case T_AlterStatsStmt:
		case T_ClosePortalStmt:
		case T_ClusterStmt:
		case T_CommentStmt:
		case T_CompositeTypeStmt:
		case T_ConstraintsSetStmt:
		case T_CreateCastStmt:
		case T_CreateDomainStmt:
		case T_CreateEnumStmt:
		case T_CreateExtensionStmt:
		case T_CreateFunctionStmt:
		case T_CreatePolicyStmt:
		case T_CreatePublicationStmt:
		case T_CreateRangeStmt:
		case T_CreateRoleStmt:
		case T_CreateSeqStmt:
		case T_CreateStatsStmt:
		case T_CreateStmt:
		case T_CreateTrigStmt:
		case T_DeallocateStmt:
		case T_DefineStmt:
		case T_DropStmt:
		case T_GrantRoleStmt:
		case T_GrantStmt:
		case T_IndexStmt:
		case T_ListenStmt:
		case T_LockStmt:
		case T_NotifyStmt:
		case T_PrepareStmt:
		case T_ReindexStmt:
		case T_RenameStmt:
		case T_RuleStmt:
		case T_SecLabelStmt:
		case T_TransactionStmt:
		case T_UnlistenStmt:
		case T_VacuumStmt:
		case T_VariableSetStmt:
		case T_VariableShowStmt:
		case T_ViewStmt:
			return true;
		default:
			return false;
	}
}

/* Whether all that it does is to read or change rows */
bool
reach_is_query(const Node *statement)
{
	return scan_target_of(statement) != NULL || IsA(statement, TruncateStmt) ||
		   (IsA(statement, SelectStmt) &&
			((const SelectStmt *) statement)->intoClause == NULL);
}

static void
read_truncate(Reader *reader, const TruncateStmt *truncate)
{
	ListCell *cell;

	foreach(cell, truncate->relations)
		writes_to(reader, lfirst(cell), WRITE_DELETE, NIL);
	if (truncate->behavior == DROP_CASCADE)
		note_unknown(reader, UNKNOWN_SIDE_EFFECTS, "empties other tables by CASCADE");
}

/* NOLINTBEGIN(misc-no-recursion): the stack depth is checked */
static void read_statement(Reader *reader, Node *statement);

static void
read_block(Reader *reader, const DoStmt *block)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, block_pieces(block))
	{
		const BlockPiece *piece = lfirst(cell);
		Node *inner = piece->kind == PIECE_SQL ? parse_one(piece->text, NULL) : NULL;

		if (inner != NULL)
			read_statement(reader, inner);
		else
			note_unknown(reader, UNKNOWN_EVERYTHING, "runs SQL that cannot be read");
	}
}

/* A SELECT that calls a function is mostly there for the sake of what that does. */
static void
read_statement(Reader *reader, Node *statement)
{
	const CopyStmt *copy = (const CopyStmt *) statement;

	reader->of_calls =
		IsA(statement, SelectStmt) ? UNKNOWN_EVERYTHING : UNKNOWN_SIDE_EFFECTS;
	if (IsA(statement, DoStmt))
		read_block(reader, (DoStmt *) statement);
	else if (IsA(statement, TruncateStmt))
		read_truncate(reader, (TruncateStmt *) statement);
	else if (IsA(statement, CopyStmt) && copy->is_from)
		writes_to(reader, copy->relation, WRITE_INSERT, NIL);
	else if (scan_query_of(statement) != NULL)
		read_tree(scan_query_of(statement), reader);
	else if (IsA(statement, AlterTableStmt))
		read_elements(reader, statement);
	else if (IsA(statement, RefreshMatViewStmt))
		sets_off(reader, "view", ((RefreshMatViewStmt *) statement)->relation->relname);
	else if (!is_definition(statement) &&
			 !(IsA(statement, CreateTableAsStmt) &&
			   ((CreateTableAsStmt *) statement)->into->skipData))
		note_unknown(reader, UNKNOWN_EVERYTHING,
					 IsA(statement, CallStmt) ? "calls a procedure"
											  : "is of a kind that no rule covers");
}
/* NOLINTEND(misc-no-recursion) */

/*
 * The model is as it is before the statement.  Without one there are no writes, and what
 * the tables' rows set off is left out.
 */
Reach
reach_of(Model *model, Node *statement)
{
	Reader reader = {model};

	read_statement(&reader, statement);
	follow_writes(&reader);
	return reader.reach;
}

static void
gives_code(Model *model, const RangeVar *name)
{
	ModelRelation *table = model_find(model, name);

	if (table != NULL)
		table->gets_code = true;
}

/* The model does not follow what a table takes over from another, so that is unknown. */
static void
note_table(Model *model, const RangeVar *name, const Node *statement)
{
	Reader reader = {model, .of_calls = UNKNOWN_SIDE_EFFECTS};
	ListCell *cell;

	read_elements(&reader, statement);
	if (reader.reach.unknown >= UNKNOWN_SIDE_EFFECTS)
		gives_code(model, name);
	foreach(cell, elements_of(statement))
	{
		const Node *element = lfirst(cell);

		if (IsA(element, TableLikeClause) || IsA(element, PartitionCmd))
			gives_code(model, name);
		else if (IsA(element, RangeVar))
			gives_code(model, (const RangeVar *) element);
	}
}

/* "parts" has the definition's constraints and columns, and the type that it is over. */
static void
note_type(Model *model, List *name, List *parts)
{
	Reader reader = {model, .of_calls = UNKNOWN_SIDE_EFFECTS};
	ListCell *cell;

	foreach(cell, parts)
	{
		Node *part = lfirst(cell);

		read_tree(IsA(part, Constraint) ? ((Constraint *) part)->raw_expr : part,
				  &reader);
	}
	if (reader.reach.unknown >= UNKNOWN_SIDE_EFFECTS)
		model_declare(model, OBJECT_DOMCONSTRAINT, name, true);
}

/* Notes the code that a statement gives to a table or a type, beyond what reaction.c
 * follows. */
void
reach_note_pending(Model *model, const Node *statement)
{
	const CreateStmt *create = (const CreateStmt *) statement;
	const CreateDomainStmt *domain = (const CreateDomainStmt *) statement;
	const CompositeTypeStmt *row = (const CompositeTypeStmt *) statement;
	ListCell *cell;

	if (IsA(statement, CreateDomainStmt))
		note_type(model, domain->domainname,
				  lappend(list_copy(domain->constraints), domain->typeName));
	else if (IsA(statement, CompositeTypeStmt))
		note_type(model, list_make1(makeString(row->typevar->relname)), row->coldeflist);
	else if (IsA(statement, CreatePolicyStmt))
		gives_code(model, ((const CreatePolicyStmt *) statement)->table);
	else if (IsA(statement, AlterTableStmt))
		note_table(model, ((const AlterTableStmt *) statement)->relation, statement);
	else if (IsA(statement, CreateStmt))
	{
		note_table(model, create->relation, statement);
		foreach(cell, create->inhRelations)
		{
			gives_code(model, lfirst(cell));
			gives_code(model, create->relation);
		}
	}
}
