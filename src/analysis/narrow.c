/*
 * narrow.c
 *	  Whether a query gets by with a few of a table's rows.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "analysis/function.h"
#include "analysis/narrow.h"

#define BOUND_BELOW 1
#define BOUND_ABOVE 2
#define BOUND_BOTH (BOUND_BELOW | BOUND_ABOVE)

/* A LIMIT above this is as good as none. */
#define MOST_ROWS_OF_A_BATCH 10000

typedef struct Table
{
	const char *alias;
	ModelRelation *relation;
	int bounds; /* that the conditions set on a key */
} Table;

void
narrow_add_table(Level *level, const char *alias, ModelRelation *relation)
{
	Table *table = palloc(sizeof(Table));

	*table = (Table){alias, relation, 0};
	level->tables = lappend(level->tables, table);
}

/* The name of a column, if the node is one that may be this table's; otherwise NULL */
static const char *
column_name(const Table *table, const Node *node)
{
	List *fields =
		node != NULL && IsA(node, ColumnRef) ? ((const ColumnRef *) node)->fields : NIL;
	int count = list_length(fields);

	if (count == 0 || !IsA(llast(fields), String) ||
		(count > 1 && strcmp(strVal(list_nth(fields, count - 2)), table->alias) != 0))
		return NULL;
	return strVal(llast(fields));
}

static bool
is_among(List *columns, int count, const char *name)
{
	for (int i = 0; name != NULL && i < Min(count, list_length(columns)); i++)
	{
		if (strcmp(((ModelColumn *) list_nth(columns, i))->name, name) == 0)
			return true;
	}
	return false;
}

/* Whether the node is a column that an index starts with */
static bool
is_key(const Table *table, const Node *node)
{
	const char *name = column_name(table, node);
	ListCell *cell;

	foreach(cell, table->relation->indexes)
	{
		const ModelRelation *index = lfirst(cell);

		if (!index->is_computed && is_among(index->columns, 1, name) &&
			((ModelColumn *) linitial(index->columns))->type != BOOLOID)
			return true;
	}
	return name != NULL && strcmp(name, "ctid") == 0;
}

/* Whether an expression takes a value from every row of a table.  Subqueries apart. */
static bool
find_wide_column(Node *node, void *level)
{
	ListCell *cell;

	if (node == NULL || IsA(node, SubLink))
		return false;
	foreach(cell, ((Level *) level)->tables)
	{
		const Table *table = lfirst(cell);

		if (table->bounds != BOUND_BOTH &&
			is_among(table->relation->columns, PG_INT32_MAX, column_name(table, node)))
			return true;
	}
	return raw_expression_tree_walker(node, find_wide_column, level);
}

static void
bound(Level *level, const Node *key, Node *value, int bounds)
{
	ListCell *cell;

	foreach(cell, level->tables)
	{
		if (is_key(lfirst(cell), key) && !find_wide_column(value, level))
			((Table *) lfirst(cell))->bounds |= bounds;
	}
}

static void
apply_comparison(Level *level, const A_Expr *test)
{
	const char *name = strVal(llast(test->name));
	bool is_less = strcmp(name, "<") == 0 || strcmp(name, "<=") == 0;
	bool is_more = strcmp(name, ">") == 0 || strcmp(name, ">=") == 0;
	bool is_equal = strcmp(name, "=") == 0;

	if (test->kind == AEXPR_BETWEEN ||
		(is_equal && (test->kind == AEXPR_IN || test->kind == AEXPR_OP_ANY)))
		bound(level, test->lexpr, test->rexpr, BOUND_BOTH);
	else if (test->kind == AEXPR_OP && (is_less || is_more || is_equal))
	{
		bound(level, test->lexpr, test->rexpr,
			  (is_less ? 0 : BOUND_BELOW) | (is_more ? 0 : BOUND_ABOVE));
		bound(level, test->rexpr, test->lexpr,
			  (is_more ? 0 : BOUND_BELOW) | (is_less ? 0 : BOUND_ABOVE));
	}
}

/* -1 unless it is a constant integer */
static int
integer_of(const Node *node)
{
	const A_Const *constant = (const A_Const *) node;

	return node != NULL && IsA(node, A_Const) && !constant->isnull &&
				   IsA(&constant->val, Integer)
			   ? constant->val.ival.ival
			   : -1;
}

/* "false" or "1 = 0", as people write to copy a table's shape */
static bool
is_never_true(const Node *node)
{
	const A_Const *constant = (const A_Const *) node;
	const A_Expr *test = (const A_Expr *) node;

	if (IsA(node, A_Const))
		return constant->isnull ||
			   (IsA(&constant->val, Boolean) && !constant->val.boolval.boolval);
	return IsA(node, A_Expr) && strcmp(strVal(llast(test->name)), "=") == 0 &&
		   integer_of(test->lexpr) >= 0 && integer_of(test->rexpr) >= 0 &&
		   integer_of(test->lexpr) != integer_of(test->rexpr);
}

static bool apply_conditions(Level *level, List *conditions);

/* NOLINTBEGIN(misc-no-recursion): the stack depth is checked */
/* An OR narrows a table if each of its arms does. */
static void
apply_alternatives(Level *level, List *arms)
{
	int count = list_length(level->tables);
	int *lacking = palloc0(count * sizeof(int));
	ListCell *arm;

	foreach(arm, arms)
	{
		Level trial = {NIL};

		for (int i = 0; i < count; i++)
			trial.tables =
				lappend(trial.tables, memcpy(palloc(sizeof(Table)),
											 list_nth(level->tables, i), sizeof(Table)));
		if (!apply_conditions(&trial, list_make1(lfirst(arm))))
			continue;
		for (int i = 0; i < count; i++)
			lacking[i] |= ~((Table *) list_nth(trial.tables, i))->bounds;
	}
	for (int i = 0; i < count; i++)
		((Table *) list_nth(level->tables, i))->bounds |= BOUND_BOTH & ~lacking[i];
}

/* False if no row can pass */
static bool
apply_conditions(Level *level, List *conditions)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, conditions)
	{
		const Node *node = lfirst(cell);
		const SubLink *link = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (node == NULL)
			continue;
		if (is_never_true(node) ||
			(is_andclause(node) &&
			 !apply_conditions(level, ((const BoolExpr *) node)->args)))
			return false;
		if (IsA(node, A_Expr))
			apply_comparison(level, (const A_Expr *) node);
		else if (is_orclause(node))
			apply_alternatives(level, ((const BoolExpr *) node)->args);
		else if (IsA(node, SubLink) && link->subLinkType == ANY_SUBLINK &&
				 (link->operName == NIL ||
				  strcmp(strVal(llast(link->operName)), "=") == 0))
			bound(level, link->testexpr, NULL, BOUND_BOTH);
	}
	return true;
}
/* NOLINTEND(misc-no-recursion) */

/* Finds an aggregate, other than the least or greatest of a key. */
static bool
find_total(Node *node, void *table)
{
	const FuncCall *call = (const FuncCall *) node;

	if (node == NULL || IsA(node, SubLink))
		return false;
	if (!IsA(node, FuncCall) || !function_is_aggregate(call))
		return raw_expression_tree_walker(node, find_total, table);
	return table == NULL || call->over != NULL || call->agg_filter != NULL ||
		   list_length(call->args) != 1 || !is_key(table, linitial(call->args)) ||
		   (strcmp(strVal(llast(call->funcname)), "min") != 0 &&
			strcmp(strVal(llast(call->funcname)), "max") != 0);
}

/* Whether a SELECT is done after the first few rows of its one table */
static bool
stops_early(const Level *level)
{
	const SelectStmt *select = level->select;
	int limit = level->wants_one_row ? 1 : integer_of(select->limitCount);
	Table *table;

	if (limit == 0)
		return true;
	if (list_length(level->tables) != 1 || select->whereClause || select->groupClause ||
		select->havingClause || select->distinctClause)
		return false;
	table = linitial(level->tables);
	if (find_total((Node *) select->targetList, NULL))
		return !find_total((Node *) select->targetList, table);
	return limit > 0 && limit <= MOST_ROWS_OF_A_BATCH &&
		   (select->sortClause == NIL ||
			is_key(table, linitial_node(SortBy, select->sortClause)->node));
}

/* A list of ModelRelation * */
List *
narrow_read_in_full(Level *level)
{
	List *relations = NIL;
	ListCell *cell;

	if (level->select != NULL && stops_early(level))
		return NIL;

	/* The few rows of one table can lead to a few of the next. */
	for (int pass = 0; pass < list_length(level->tables); pass++)
	{
		if (!apply_conditions(level, level->conditions))
			return NIL;
	}
	foreach(cell, level->tables)
	{
		if (((Table *) lfirst(cell))->bounds != BOUND_BOTH)
			relations = lappend(relations, ((Table *) lfirst(cell))->relation);
	}
	return relations;
}
