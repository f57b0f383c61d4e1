/*
 * batch.c
 *	  Whether an UPDATE or DELETE can run over ranges of its table's key.
 *
 * It can if each row falls into one range and stays there, and what happens to a row does
 * not depend on what has happened to others.  This file sees to the first, and ripple.c
 * to the second.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_am.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "commands/defrem.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/varlena.h"

#include "analysis/hidden.h"
#include "analysis/names.h"
#include "analysis/scan.h"
#include "analysis/waiver.h"
#include "online/batch.h"
#include "online/ripple.h"
#include "online/routine_parts.h"

#include "online/job.h"
#include "syntax/parse.h"

#define TRUST_MARK "migrator:trust"
#define WHOLE_HINT "To run it as one statement, take the comment away."

typedef struct Ranges
{
	const char *schema;
	const char *table;
	const char *alias; /* what the statement calls it */
	bool recurses;
	int size;
	const char *head; /* the statement, up to where a condition on the key goes */
	const char *tail;
	List *key; /* the names of its columns; NIL in a plan made ahead that cannot tell */
} Ranges;

static char *
show_range(const Ranges *ranges)
{
	int width = list_length(ranges->key);
	char *key = job_quote_list(ranges->key);
	char *low = "$1";
	char *high = psprintf("$%d", width + 1);

	if (width <= 1)
		return psprintf("%s BETWEEN $1 AND $2", width == 1 ? key : "/* the key */");
	for (int i = 2; i <= width; i++)
	{
		low = psprintf("%s, $%d", low, i);
		high = psprintf("%s, $%d", high, width + i);
	}
	return psprintf("(%s) BETWEEN (%s) AND (%s)", key, low, high);
}

static Part *
ranges_part(Ranges ranges)
{
	const char *arguments[RANGES_KEY] = {
		[RANGES_IDENTITY] =
			psprintf("%s (%s)", quote_qualified_identifier(ranges.schema, ranges.table),
					 job_quote_list(ranges.key)),
		[RANGES_SCHEMA] = ranges.schema,
		[RANGES_TABLE] = ranges.table,
		[RANGES_ALIAS] = ranges.alias,
		[RANGES_ONLY] = ranges.recurses ? "" : "ONLY ",
		[RANGES_SIZE] = psprintf("%d", ranges.size),
		[RANGES_HEAD] = ranges.head,
		[RANGES_TAIL] = ranges.tail};
	Part *part = form_part(
		psprintf("-- for each range of %d keys, with a commit after it:\n%s %s%s%s",
				 ranges.size, ranges.head, show_range(&ranges),
				 *ranges.tail != '\0' ? " " : "", ranges.tail),
		PART_BRIEF | PART_FINAL, NULL);

	part->routine = ROUTINE_RANGES;
	for (int i = 0; i < RANGES_KEY; i++)
		part->arguments = lappend(part->arguments, pstrdup(arguments[i]));
	part->arguments = list_concat(part->arguments, ranges.key);
	return part;
}

static bool
refuse(Batch *batch, const char *reason, const char *hint)
{
	batch->refusal = reason;
	batch->hint = hint != NULL ? psprintf("%s %s", hint, WHOLE_HINT) : WHOLE_HINT;
	return true;
}

static bool
find_obstacle(Node *node, void *context)
{
	Batch *batch = context;

	if (node == NULL)
		return false;
	if (IsA(node, CurrentOfExpr) || IsA(node, ParamRef))
		return refuse(batch, "The statement uses a cursor or a parameter.", NULL);
	if (node != batch->node && scan_target_of(node) != NULL)
		return refuse(batch,
					  "Its WITH clause changes rows, and would do so for each range.",
					  "Make that a statement of its own.");
	return raw_expression_tree_walker(node, find_obstacle, context);
}

/* The first column of a key that the statement changes, or NULL */
static const char *
find_changed(const Batch *batch, const ModelRelation *table, List *key)
{
	List *changed = ripple_set_columns(table, batch->node);
	ListCell *cell;

	foreach(cell, key)
	{
		if (names_include(changed, ((ModelColumn *) lfirst(cell))->name))
			return ((ModelColumn *) lfirst(cell))->name;
	}
	return NULL;
}

/* Whether every row is in the index, with values that can be sorted */
static bool
can_give_ranges(const ModelRelation *index)
{
	ListCell *cell;

	foreach(cell, index->key)
	{
		const ModelColumn *column = lfirst(cell);

		if (!column->not_null ||
			(OidIsValid(column->type) &&
			 !OidIsValid(GetDefaultOpClass(column->type, BTREE_AM_OID))))
			return false;
	}
	return index->is_unique && !index->is_computed && !index->is_invalid &&
		   index->key != NIL;
}

/*
 * The columns of the primary key, or else of the first unique key that can stand in for
 * it; NIL if there is none.  A key that the statement changes is taken last.
 */
static List *
choose_key(const Batch *batch, const ModelRelation *table)
{
	const ModelCheck *primary = model_constraint_of_kind(table, CONSTRAINT_PRIMARY);
	List *key = NIL;
	ListCell *cell;

	if (primary != NULL)
		return primary->key;
	foreach(cell, table->indexes)
	{
		const ModelRelation *index = lfirst(cell);

		if (can_give_ranges(index) &&
			(key == NIL || find_changed(batch, table, key) != NULL))
			key = index->key;
	}
	return key;
}

static bool
table_is_unfit(Batch *batch, const ModelRelation *table, const RangeVar *target,
			   List *key)
{
	const char *kind = model_constraint_of_kind(table, CONSTRAINT_PRIMARY) != NULL
						   ? "primary"
						   : "unique";
	const char *changed = find_changed(batch, table, key);

	if (key == NIL)
		return refuse(
			batch,
			psprintf(
				"\"%s\" has no primary key, and no unique key of NOT NULL columns, to take ranges of.",
				table->name),
			"Give it one first.");
	if (table->kind == RELKIND_RELATION && target->inh && OidIsValid(table->relid) &&
		find_inheritance_children(table->relid, NoLock) != NIL)
		return refuse(
			batch,
			psprintf(
				"The %s key of \"%s\" does not cover the tables that inherit from it.",
				kind, table->name),
			"Write a statement with ONLY for each table.");
	return changed != NULL &&
		   refuse(
			   batch,
			   psprintf(
				   "The statement can change \"%s\", which is in the %s key, so a row could be met twice.",
				   changed, kind),
			   NULL);
}

/* One statement would miss those rows too, so that is no way out. */
static bool
hides_rows(Batch *batch, const ModelRelation *table)
{
	if (!hidden_from_role(batch->model, table))
		return false;
	batch->refusal = psprintf(
		"Row security on \"%s\" could hide rows from the statement.", table->name);
	batch->hint =
		"Deploy as a role with BYPASSRLS. The table's owner can also use ALTER TABLE ... NO FORCE ROW LEVEL SECURITY in an earlier migration, and FORCE in a later one.";
	return true;
}

static List *
read_trusted(const Batch *batch)
{
	const Task *task = batch->map->task;
	Waivers comments = {task->script.text, script_open(task->script.text, true)};
	List *names = NIL;
	ListCell *cell;

	script_assume_strings(comments.reader, task->analysis.standard_strings);
	foreach(cell, waiver_find(&comments, batch->number, TRUST_MARK))
	{
		char *line = pnstrdup(lfirst(cell), strcspn(lfirst(cell), "\r\n"));
		List *listed;

		if (SplitIdentifierString(line, ',', &listed))
			names = list_concat(names, listed);
	}
	script_close(comments.reader);
	return names;
}

static List *
read_later(const Batch *batch)
{
	const MapEntry *entries = batch->map->entries;
	List *nodes = NIL;

	for (int i = batch->number + 1; i <= entries[batch->number].last; i++)
	{
		Node *node = parse_statement(&entries[i].statement);

		if (node != NULL)
			nodes = lappend(nodes, node);
	}
	return nodes;
}

static bool
depends_on_order(Batch *batch, ModelRelation *table, List *key)
{
	Ripple ripple = {batch->model,	batch->node,		 table,
					 key,			read_trusted(batch), read_later(batch),
					 batch->is_due, batch->tables};

	if (!ripple_finds_obstacle(&ripple))
		return false;
	if (ripple.culprit != NULL)
		ripple.hint = psprintf(
			"%s%sIf the result does not depend on how the rows are split into ranges, put \"-- %s %s\" above the statement.",
			ripple.hint != NULL ? ripple.hint : "", ripple.hint != NULL ? " " : "",
			TRUST_MARK, quote_identifier(ripple.culprit));
	return refuse(batch, ripple.reason, ripple.hint);
}

static Ranges
describe(const Batch *batch, const RangeVar *target, const ModelRelation *table,
		 List *key)
{
	const TokenList *tokens = batch->tokens;
	int end = tokens_find(tokens, 0, tokens->length, "returning");
	int where = tokens_find(tokens, 0, end, "where");
	Ranges ranges = {.schema = table != NULL ? table->schema : "",
					 .table = target->relname,
					 .alias = target->alias != NULL ? target->alias->aliasname
													: target->relname,
					 .recurses = target->inh,
					 .size = batch->size,
					 .tail = tokens_text(tokens, end, tokens->length)};
	ListCell *cell;

	ranges.head = where < end
					  ? psprintf("%s WHERE (%s) AND", tokens_text(tokens, 0, where),
								 tokens_text(tokens, where + 1, end))
					  : psprintf("%s WHERE", tokens_text(tokens, 0, end));
	foreach(cell, key)
		ranges.key = lappend(ranges.key, pstrdup(((ModelColumn *) lfirst(cell))->name));
	return ranges;
}

/* NULL if it is refused.  A table that is yet to be made is judged when it is there. */
Part *
batch_part(Batch *batch)
{
	const RangeVar *target;
	ModelRelation *table;
	List *key;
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

	target = scan_target_of(batch->node);
	table = model_find(batch->model, target);
	if (batch->is_due)
		RangeVarGetRelid(target, NoLock, false);
	if (find_obstacle(batch->node, batch))
		return NULL;
	if (table == NULL)
		return ranges_part(describe(batch, target, NULL, NIL));

	key = choose_key(batch, table);
	is_known = batch->is_due || table->lacks_key || table->kind == RELKIND_VIEW ||
			   (table->populated && OidIsValid(table->relid));
	if (hides_rows(batch, table) ||
		(is_known && table_is_unfit(batch, table, target, key)) ||
		depends_on_order(batch, table, key))
		return NULL;
	return ranges_part(describe(batch, target, table, key));
}
