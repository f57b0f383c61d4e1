/*
 * batch.c
 *	  Whether an UPDATE or DELETE can run over ranges of its table's key.
 *
 * It can if each row falls into one range and stays there, and what happens to a row does
 * not depend on what has happened to others.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "nodes/nodeFuncs.h"
#include "utils/rls.h"

#include "lint/scan.h"
#include "online/batch.h"
#include "online/ranges.h"

#define WHOLE_HINT "To run it as one statement, take the comment away."

typedef struct Search
{
	Batch *batch;
	const RangeVar *target;
	const ModelRelation *table; /* or NULL */
} Search;

static bool
refuse(Batch *batch, const char *reason, const char *hint)
{
	batch->refusal = reason;
	batch->hint = hint != NULL ? psprintf("%s %s", hint, WHOLE_HINT) : WHOLE_HINT;
	return true;
}

/* Whether a relation is the table, is a part of it or the reverse, or is a view of these
 */
static bool
shares_rows(Model *model, ModelRelation *relation, const ModelRelation *table)
{
	List *queue = list_make1(relation);

	for (int i = 0; i < list_length(queue); i++)
	{
		const ModelRelation *next = list_nth(queue, i);

		if (model_are_related(next, table))
			return true;
		if (next->kind == RELKIND_VIEW)
			queue = list_concat_unique_ptr(queue, model_sources(model, next));
	}
	return false;
}

static bool
find_obstacle(Node *node, void *context)
{
	Search *search = context;
	Batch *batch = search->batch;
	ModelRelation *read;

	if (node == NULL)
		return false;
	if (IsA(node, CurrentOfExpr) || IsA(node, ParamRef))
		return refuse(batch, "The statement uses a cursor or a parameter.", NULL);
	if (node != batch->node && scan_target_of(node) != NULL)
		return refuse(batch,
					  "Its WITH clause changes rows, and would do so for each range.",
					  "Make that a statement of its own.");
	read = IsA(node, RangeVar) && (RangeVar *) node != search->target
			   ? model_find(batch->model, (RangeVar *) node)
			   : NULL;
	if (read != NULL && search->table != NULL &&
		shares_rows(batch->model, read, search->table))
		return refuse(
			batch,
			psprintf(
				"The statement reads \"%s\" too, so each range would see what the earlier ones did.",
				read->name),
			"First put what it reads into a table of its own, which must not be temporary.");
	return raw_expression_tree_walker(node, find_obstacle, context);
}

static bool
changes_key(Batch *batch, List *key)
{
	ListCell *cell;
	ListCell *target;

	if (!IsA(batch->node, UpdateStmt))
		return false;
	foreach(cell, key)
	{
		const ModelColumn *column = lfirst(cell);
		bool is_set = column->is_generated;

		foreach(target, ((UpdateStmt *) batch->node)->targetList)
			is_set |= strcmp(lfirst_node(ResTarget, target)->name, column->name) == 0;
		if (is_set)
			return refuse(
				batch,
				psprintf(
					"The statement can change \"%s\", which is in the primary key, so a row could be met twice.",
					column->name),
				NULL);
	}
	return false;
}

static bool
table_is_unfit(Batch *batch, const ModelRelation *table, const RangeVar *target)
{
	const ModelCheck *key = model_constraint_of_kind(table, CONSTRAINT_PRIMARY);

	if (key == NULL)
		return refuse(
			batch, psprintf("\"%s\" has no primary key to take ranges of.", table->name),
			"Give it one first.");
	if (table->kind == RELKIND_RELATION && target->inh && OidIsValid(table->relid) &&
		find_inheritance_children(table->relid, NoLock) != NIL)
		return refuse(
			batch,
			psprintf(
				"The primary key of \"%s\" does not cover the tables that inherit from it.",
				table->name),
			"Write a statement with ONLY for each table.");
	if (batch->is_due && check_enable_rls(table->relid, InvalidOid, true) == RLS_ENABLED)
		return refuse(
			batch,
			psprintf(
				"Row security on \"%s\" could hide keys that the statement would reach.",
				table->name),
			"Run it as a role that bypasses row security.");
	return changes_key(batch, key->key);
}

static Ranges
describe(const Batch *batch, const RangeVar *target, const ModelRelation *table)
{
	const Phrase *phrase = batch->phrase;
	const ModelCheck *key =
		table != NULL ? model_constraint_of_kind(table, CONSTRAINT_PRIMARY) : NULL;
	int end = phrase_find(phrase, 0, phrase->length, "returning");
	int where = phrase_find(phrase, 0, end, "where");
	Ranges ranges = {.schema = table != NULL ? table->schema : "",
					 .table = target->relname,
					 .alias = target->alias != NULL ? target->alias->aliasname
													: target->relname,
					 .recurses = target->inh,
					 .size = batch->size,
					 .tail = phrase_text(phrase, end, phrase->length)};
	ListCell *cell;

	ranges.head = where < end
					  ? psprintf("%s WHERE (%s) AND", phrase_text(phrase, 0, where),
								 phrase_text(phrase, where + 1, end))
					  : psprintf("%s WHERE", phrase_text(phrase, 0, end));
	foreach(cell, key != NULL ? key->key : NIL)
		ranges.key = lappend(ranges.key, pstrdup(((ModelColumn *) lfirst(cell))->name));
	return ranges;
}

/* NULL if it is refused.  A table that is yet to be made is judged when it is there. */
Part *
batch_part(Batch *batch)
{
	Search search = {batch};
	bool is_known;

	if (batch->size <= 0)
	{
		batch->refusal = "The comment does not give one number of rows above 0.";
		batch->hint = "Write it as \"-- migrator:batch 5000\".";
		return NULL;
	}
	if (!IsA(batch->node, UpdateStmt) && !IsA(batch->node, DeleteStmt))
	{
		batch->refusal = "Only UPDATE and DELETE can.";
		batch->hint =
			"Move the comment to just above the statement that it is meant for.";
		return NULL;
	}

	search.target = scan_target_of(batch->node);
	search.table = model_find(batch->model, search.target);
	if (batch->is_due)
		RangeVarGetRelid(search.target, NoLock, false);
	is_known =
		search.table != NULL &&
		(batch->is_due || search.table->lacks_key || search.table->kind == RELKIND_VIEW ||
		 (search.table->populated && OidIsValid(search.table->relid)));
	if (find_obstacle(batch->node, &search) ||
		(is_known && table_is_unfit(batch, search.table, search.target)))
		return NULL;
	return ranges_part(describe(batch, search.target, search.table));
}
