/*
 * scan.c
 *	  Which tables a statement reads from end to end.
 *
 * We may not plan, so a table is taken to be read in full unless the query shows
 * otherwise: by a condition that an index answers, or by stopping early.
 */
#include "postgres.h"

#include "access/transam.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "analysis/function.h"
#include "analysis/narrow.h"
#include "analysis/scan.h"

typedef struct Walk
{
	Model *model;
	List *shadowed; /* of String: the names of the WITH queries in scope */
	const Node *tested; /* the query of the latest EXISTS */
	List *named; /* of ModelRelation *: all that it reads, in full or not */
	Scans scans;
} Walk;

static bool
is_query(const Node *node)
{
	return IsA(node, SelectStmt) || scan_target_of(node) != NULL;
}

/* The table whose rows a query changes, or NULL */
const RangeVar *
scan_target_of(const Node *query)
{
	if (IsA(query, InsertStmt))
		return ((const InsertStmt *) query)->relation;
	if (IsA(query, UpdateStmt))
		return ((const UpdateStmt *) query)->relation;
	if (IsA(query, DeleteStmt))
		return ((const DeleteStmt *) query)->relation;
	return IsA(query, MergeStmt) ? ((const MergeStmt *) query)->relation : NULL;
}

static Node *
select_all(RangeVar *name)
{
	SelectStmt *select = makeNode(SelectStmt);

	select->fromClause = list_make1(name);
	return (Node *) select;
}

static bool
analyzes(const ExplainStmt *explain)
{
	ListCell *cell;

	foreach(cell, explain->options)
	{
		if (strcmp(lfirst_node(DefElem, cell)->defname, "analyze") == 0)
			return defGetBoolean(lfirst(cell));
	}
	return false;
}

/* NOLINTBEGIN(misc-no-recursion): the stack depth is checked */
/* The query that a statement runs, or NULL */
Node *
scan_query_of(const Node *statement)
{
	const CreateTableAsStmt *create = (const void *) statement;
	const CopyStmt *copy = (const void *) statement;
	const ExplainStmt *explain = (const void *) statement;

	check_stack_depth();
	if (IsA(statement, CreateTableAsStmt))
		return create->into->skipData ? NULL : scan_query_of(create->query);
	if (IsA(statement, CopyStmt) && !copy->is_from)
		return copy->query != NULL ? copy->query : select_all(copy->relation);
	if (IsA(statement, ExplainStmt))
		return analyzes(explain) ? scan_query_of(explain->query) : NULL;
	if (IsA(statement, DeclareCursorStmt))
		return ((const DeclareCursorStmt *) statement)->query;
	return is_query(statement) ? unconstify(Node *, statement) : NULL;
}

static void
add_from(Walk *walk, Level *level, Node *item)
{
	const RangeVar *name = (const RangeVar *) item;
	const JoinExpr *join = (const JoinExpr *) item;
	ModelRelation *relation;

	check_stack_depth();
	if (IsA(item, JoinExpr))
	{
		add_from(walk, level, join->larg);
		add_from(walk, level, join->rarg);
		level->conditions = lappend(level->conditions, join->quals);
	}
	if (IsA(item, RangeTableSample))
		add_from(walk, level, ((RangeTableSample *) item)->relation);
	if (!IsA(item, RangeVar) || (name->schemaname == NULL &&
								 list_member(walk->shadowed, makeString(name->relname))))
		return;
	relation = model_find(walk->model, name);
	if (relation == NULL ||
		(OidIsValid(relation->relid) && relation->relid < FirstNormalObjectId))
		return;
	walk->named = lappend(walk->named, relation);
	narrow_add_table(level, name->alias != NULL ? name->alias->aliasname : name->relname,
					 relation);
}
/* NOLINTEND(misc-no-recursion) */

/* Judges the tables of one query, without those of its subqueries. */
static void
read_level(Walk *walk, const WithClause *with, Level *level, List *from)
{
	ListCell *cell;

	foreach(cell, with != NULL ? with->ctes : NIL)
		walk->shadowed = lappend(walk->shadowed,
								 makeString(lfirst_node(CommonTableExpr, cell)->ctename));
	foreach(cell, from)
		add_from(walk, level, lfirst(cell));
	foreach(cell, narrow_read_in_full(level))
	{
		if (walk->scans.whole == NULL)
			walk->scans.whole = model_rows_behind(walk->model, lfirst(cell));
	}
}

static void
read_query(Walk *walk, const Node *node)
{
	const SelectStmt *select = (const void *) node;
	const UpdateStmt *update = (const void *) node;
	const DeleteStmt *delete = (const void *) node;
	const MergeStmt *merge = (const void *) node;

	if (IsA(node, SelectStmt))
		read_level(
			walk, select->withClause,
			&(Level){list_make1(select->whereClause), select, node == walk->tested},
			select->fromClause);
	else if (IsA(node, UpdateStmt))
		read_level(walk, update->withClause, &(Level){list_make1(update->whereClause)},
				   lcons(update->relation, list_copy(update->fromClause)));
	else if (IsA(node, DeleteStmt))
		read_level(walk, delete->withClause, &(Level){list_make1(delete->whereClause)},
				   lcons(delete->relation, list_copy(delete->usingClause)));
	else if (IsA(node, MergeStmt))
		read_level(walk, merge->withClause, &(Level){list_make1(merge->joinCondition)},
				   list_make2(merge->relation, merge->sourceRelation));
	else
		read_level(walk, ((const InsertStmt *) node)->withClause, &(Level){NIL}, NIL);
}

static bool
visit(Node *node, void *context)
{
	Walk *walk = context;
	int in_scope = list_length(walk->shadowed);

	CHECK_FOR_INTERRUPTS();
	if (node == NULL)
		return false;
	if (is_query(node))
		read_query(walk, node);
	else if (IsA(node, SubLink) && ((SubLink *) node)->subLinkType == EXISTS_SUBLINK)
		walk->tested = ((SubLink *) node)->subselect;
	else if (IsA(node, FuncCall) && walk->scans.opaque == NULL &&
			 function_may_run_sql(walk->model, (FuncCall *) node))
		walk->scans.opaque = (FuncCall *) node;
	(void) raw_expression_tree_walker(node, visit, context);
	walk->shadowed = list_truncate(walk->shadowed, in_scope);
	return false;
}

Scans
scan_query(Model *model, Node *query)
{
	Walk walk = {model};

	visit(query, &walk);
	return walk.scans;
}

/* A list of ModelRelation *: those that a view of this query would draw on */
List *
scan_sources(Model *model, Node *query)
{
	Walk walk = {model};

	visit(query, &walk);
	return walk.named;
}
