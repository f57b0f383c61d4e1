/*
 * ripple.c
 *	  Whether ranges of an UPDATE or DELETE end with the rows that one statement would.
 *
 * One statement decides on every row from the same snapshot, and checks its foreign keys
 * at its end.  A range sees what earlier ranges did, and is checked by itself.  The two
 * agree if what happens to a row does not depend on what has happened to others.
 *
 * So we find all that the statement writes, which foreign keys may carry to other tables.
 * No code that it runs may read those tables or write any.  No constraint may compare a
 * row that it writes with another such row.  The author can vouch by name for a trigger,
 * rule, function or constraint that these rules do not let through.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_trigger.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "analysis/implicit.h"
#include "analysis/load.h"
#include "analysis/names.h"
#include "analysis/scan.h"
#include "online/purity.h"
#include "online/ripple.h"

/* What happens to one table and its partitions */
typedef struct Write
{
	ModelRelation *table;
	bool deletes;
	List *columns; /* otherwise the names of those that may change */
	const char *cause; /* the first foreign key on the way there, or NULL */
} Write;

/* Returns false, and records nothing, if the author has vouched for the culprit. */
static bool
object(Ripple *ripple, const char *culprit, const char *reason, const char *hint)
{
	if (culprit != NULL && names_include(ripple->trusted, culprit))
		return false;
	ripple->culprit = culprit;
	ripple->reason = reason;
	ripple->hint = hint;
	return true;
}

/* The second list may have a "*" for all. */
static bool
overlap(List *names, List *changed)
{
	ListCell *cell;

	foreach(cell, names)
	{
		if (names_include(changed, lfirst(cell)) || names_include(changed, "*"))
			return true;
	}
	return false;
}

static List *
names_of(List *columns)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, columns)
		names = lappend(names, (char *) ((ModelColumn *) lfirst(cell))->name);
	return names;
}

/* Of a pending column we do not know what it is computed from. */
static bool
follows_from(const ModelRelation *table, const ModelColumn *generated, List *changed)
{
	Node *expression = load_default(table->relid, generated->number);
	ListCell *cell;
	ListCell *inner;

	foreach(cell, pull_var_clause(expression, 0))
	{
		foreach(inner, table->columns)
		{
			if (((ModelColumn *) lfirst(inner))->number ==
					lfirst_node(Var, cell)->varattno &&
				overlap(names_of(list_make1(lfirst(inner))), changed))
				return true;
		}
	}
	return expression == NULL;
}

static List *
add_generated(const ModelRelation *table, List *changed)
{
	ListCell *cell;

	foreach(cell, table->columns)
	{
		const ModelColumn *column = lfirst(cell);

		if (column->is_generated && follows_from(table, column, changed))
			changed = lappend(changed, (char *) column->name);
	}
	return changed;
}

/* The names of the columns that a statement changes, with no help from triggers */
List *
ripple_set_columns(const ModelRelation *table, const Node *statement)
{
	List *names = NIL;
	ListCell *cell;

	if (!IsA(statement, UpdateStmt))
		return NIL;
	foreach(cell, ((const UpdateStmt *) statement)->targetList)
		names = lappend(names, lfirst_node(ResTarget, cell)->name);
	return add_generated(table, names);
}

static List *
tree_of(const Ripple *ripple, ModelRelation *table)
{
	return lcons(table, table->kind == RELKIND_PARTITIONED_TABLE
							? model_descendants(ripple->model, table)
							: NIL);
}

/* The foreign keys from and to a table and its partitions */
static List *
keys_of(const Ripple *ripple, ModelRelation *table)
{
	List *keys = NIL;
	ListCell *cell;

	foreach(cell, tree_of(ripple, table))
		keys = list_concat(keys, reaction_references(ripple->model, lfirst(cell)));
	return keys;
}

/* A deletion, if the table has one */
static Write *
find_write(const Ripple *ripple, const ModelRelation *table)
{
	Write *found = NULL;
	ListCell *cell;

	foreach(cell, ripple->writes)
	{
		Write *write = lfirst(cell);

		if (model_are_related(write->table, table) && (found == NULL || write->deletes))
			found = write;
	}
	return found;
}

static void
add_write(Ripple *ripple, Write new)
{
	ListCell *cell;

	foreach(cell, ripple->writes)
	{
		Write *old = lfirst(cell);

		if (old->table == new.table && old->deletes == new.deletes)
		{
			old->columns = list_concat(old->columns, new.columns);
			return;
		}
	}
	ripple->writes =
		lappend(ripple->writes, memcpy(palloc(sizeof(Write)), &new, sizeof(Write)));
}

static bool
only_checks(const Reference *key)
{
	return key->on_delete == FKCONSTR_ACTION_NOACTION ||
		   key->on_delete == FKCONSTR_ACTION_RESTRICT;
}

/* A change of a referenced column is refused, so only deletions are followed. */
static void
find_writes(Ripple *ripple)
{
	ListCell *cell;

	add_write(ripple, (Write){ripple->table, IsA(ripple->statement, DeleteStmt),
							  ripple_set_columns(ripple->table, ripple->statement)});
	for (int i = 0; i < list_length(ripple->writes); i++)
	{
		const Write *write = list_nth(ripple->writes, i);

		CHECK_FOR_INTERRUPTS();
		foreach(cell, write->deletes ? keys_of(ripple, write->table) : NIL)
		{
			const Reference *key = lfirst(cell);
			bool deletes = key->on_delete == FKCONSTR_ACTION_CASCADE;

			if (model_are_related(key->to, write->table) && !only_checks(key) &&
				!names_include(ripple->trusted, key->name))
				add_write(ripple,
						  (Write){key->from, deletes,
								  deletes ? NIL : list_copy(key->from_columns),
								  write->cause != NULL ? write->cause : key->name});
		}
	}
}

static Inquiry
begin_inquiry(const Ripple *ripple)
{
	Inquiry inquiry = {ripple->model, NIL, ripple->trusted};
	ListCell *cell;

	foreach(cell, ripple->writes)
		inquiry.changed = lappend(inquiry.changed, ((Write *) lfirst(cell))->table);
	return inquiry;
}

static bool
check_statement(Ripple *ripple)
{
	Inquiry inquiry = begin_inquiry(ripple);
	const char *cause;

	if (!purity_check_statement(&inquiry, ripple->statement))
		return false;
	if (inquiry.culprit != NULL)
		return object(ripple, inquiry.culprit,
					  psprintf("%s \"%s\" %s.", inquiry.culprit_kind, inquiry.culprit,
							   inquiry.deed),
					  NULL);
	cause = inquiry.read != NULL && inquiry.read != ripple->table
				? find_write(ripple, inquiry.read)->cause
				: NULL;
	return object(
		ripple, cause,
		psprintf("The statement %s%s.", inquiry.deed,
				 cause != NULL ? psprintf(" through foreign key \"%s\"", cause) : ""),
		"First put what it reads into a table of its own, which must not be temporary.");
}

static bool
check_expression(Ripple *ripple, Node *expression)
{
	Inquiry inquiry = begin_inquiry(ripple);

	return purity_check_stored(&inquiry, expression) &&
		   object(ripple, inquiry.culprit,
				  psprintf("%s \"%s\", which a check or a default calls, %s.",
						   inquiry.culprit_kind, inquiry.culprit, inquiry.deed),
				  NULL);
}

static bool
finds_default(Node *node, void *context)
{
	return node != NULL && (IsA(node, SetToDefault) ||
							raw_expression_tree_walker(node, finds_default, context));
}

/* The column's own, or else that of its domain */
static Node *
default_of(const ModelRelation *table, const ModelColumn *column)
{
	Node *own = load_default(table->relid, column->number);
	Oid type = get_atttype(table->relid, column->number);

	return own == NULL && OidIsValid(type) ? get_typdefault(type) : own;
}

/*
 * The server evaluates all of a table's checks for each row that is updated.  Those of a
 * column's domain count even if the column is not set, since a row can be made from text.
 */
static bool
check_expressions(Ripple *ripple, const Write *write, const ModelRelation *table)
{
	ListCell *cell;

	if (check_expression(ripple, implicit_checks(get_rel_type_id(table->relid))))
		return true;
	foreach(cell, table->checks)
	{
		if (check_expression(ripple, ((ModelCheck *) lfirst(cell))->expression))
			return true;
	}
	foreach(cell, finds_default(ripple->statement, NULL) ? table->columns : NIL)
	{
		const ModelColumn *column = lfirst(cell);

		if (names_include(write->columns, column->name) &&
			check_expression(ripple, default_of(table, column)))
			return true;
	}
	return false;
}

static bool
fires(const Reaction *reaction, const Write *write)
{
	if (reaction->is_disabled)
		return false;
	return write->deletes ? TRIGGER_FOR_DELETE(reaction->type)
						  : TRIGGER_FOR_UPDATE(reaction->type) &&
								(reaction->columns == NIL ||
								 overlap(reaction->columns, write->columns));
}

static bool
object_to_trigger(Ripple *ripple, const Reaction *trigger, const ModelRelation *table,
				  const char *deed)
{
	return object(ripple, trigger->name,
				  psprintf("%s \"%s\" on \"%s\" %s.",
						   trigger->is_rule ? "Rule" : "Trigger", trigger->name,
						   table->name, deed),
				  NULL);
}

/* Adds the columns that a trigger may set to those of the write. */
static bool
check_reaction(Ripple *ripple, Write *write, const ModelRelation *table,
			   const Reaction *reaction)
{
	Inquiry inquiry = begin_inquiry(ripple);

	if (!fires(reaction, write) || names_include(ripple->trusted, reaction->name))
		return false;
	if (reaction->is_rule || !TRIGGER_FOR_ROW(reaction->type) || reaction->sees_all_rows)
		return object_to_trigger(ripple, reaction, table,
								 "would apply to each range by itself");
	if (purity_check_trigger(&inquiry, reaction))
		return object_to_trigger(ripple, reaction, table, inquiry.deed);
	if (write->deletes || !TRIGGER_FOR_BEFORE(reaction->type))
		return false;
	write->columns = add_generated(table, list_concat(write->columns, inquiry.assigned));
	return write->table == ripple->table &&
		   overlap(names_of(ripple->key), write->columns) &&
		   object_to_trigger(ripple, reaction, table,
							 "may change the key, so a row could be met twice");
}

/*
 * Only a partition's own row triggers fire.  A plan made ahead has its clones as its
 * parent's.
 */
static bool
check_code(Ripple *ripple, Write *write)
{
	ListCell *cell;
	ListCell *inner;

	foreach(cell, tree_of(ripple, write->table))
	{
		ModelRelation *table = lfirst(cell);

		foreach(inner, reaction_list(ripple->model, table))
		{
			const Reaction *reaction = lfirst(inner);

			if ((table == write->table || (TRIGGER_FOR_ROW(reaction->type) &&
										   (ripple->is_due || !reaction->is_clone))) &&
				check_reaction(ripple, write, table, reaction))
				return true;
		}
		if (!write->deletes && check_expressions(ripple, write, table))
			return true;
	}
	return false;
}

/* Whether the statement changes only rows in which one of some columns is null */
static bool
fills_nulls(const Ripple *ripple, List *names)
{
	const UpdateStmt *update = (const UpdateStmt *) ripple->statement;
	const RangeVar *target = scan_target_of(ripple->statement);
	List *terms = IsA(update, UpdateStmt) && update->whereClause != NULL
					  ? list_make1(update->whereClause)
					  : NIL;

	for (int i = 0; i < list_length(terms); i++)
	{
		const NullTest *test = list_nth(terms, i);
		List *fields;

		if (is_andclause(test))
			terms = list_concat(terms, ((const BoolExpr *) test)->args);
		if (!IsA(test, NullTest) || test->nulltesttype != IS_NULL ||
			!IsA(test->arg, ColumnRef))
			continue;
		fields = ((const ColumnRef *) test->arg)->fields;
		if (IsA(llast(fields), String) && names_include(names, strVal(llast(fields))) &&
			(list_length(fields) == 1 ||
			 strcmp(strVal(list_nth(fields, list_length(fields) - 2)),
					target->alias != NULL ? target->alias->aliasname : target->relname) ==
				 0))
			return true;
	}
	return false;
}

static bool
has_blank(List *columns)
{
	ListCell *cell;

	foreach(cell, columns)
	{
		if (((ModelColumn *) lfirst(cell))->is_blank)
			return true;
	}
	return false;
}

static bool
check_clash(Ripple *ripple, const Write *write, const char *name, List *columns)
{
	if (!overlap(names_of(columns), write->columns) || has_blank(columns) ||
		fills_nulls(ripple, names_of(columns)))
		return false;
	return object(
		ripple, name,
		psprintf(
			"A new value could clash in \"%s\" with an old one that a later range has yet to change.",
			name),
		"If the statement only fills in nulls, say so with IS NULL in its WHERE clause.");
}

/*
 * A row with a null clashes with none, so filling those only adds values, in any order.
 * Only a plan made ahead knows that a new column is all nulls, and so only a plan made
 * ahead judges the tables that it knows.  At worst, a clash is an error.
 */
static bool
check_uniqueness(Ripple *ripple, const Write *write)
{
	ListCell *cell;
	ListCell *inner;

	if (write->deletes || write->cause != NULL ||
		(ripple->is_due && !ripple->tables->is_new(write->table->relid)))
		return false;
	foreach(cell, tree_of(ripple, write->table))
	{
		const ModelRelation *table = lfirst(cell);

		foreach(inner, table->indexes)
		{
			const ModelRelation *index = lfirst(inner);

			if ((index->is_unique || index->excludes) &&
				(table == write->table ||
				 (index->whole == NULL && !get_rel_relispartition(index->relid))) &&
				check_clash(ripple, write, index->name,
							index->is_computed ? index->columns : index->key))
				return true;
		}
	}
	return false;
}

/* Whether a statement further down could make good what a deferred key finds wrong */
static bool
is_mended_later(const Ripple *ripple, const ModelRelation *table)
{
	ListCell *cell;

	foreach(cell, ripple->later)
	{
		const Node *node = lfirst(cell);
		const ModelRelation *target =
			scan_target_of(node) != NULL ? model_find(ripple->model, scan_target_of(node))
										 : NULL;

		if (IsA(node, DoStmt) || IsA(node, CallStmt) ||
			(target != NULL && model_are_related(target, table)))
			return true;
	}
	return false;
}

static bool
object_to_key(Ripple *ripple, const Reference *key, const char *deed)
{
	return object(
		ripple, key->name,
		psprintf("Foreign key \"%s\" of \"%s\" %s.", key->name, key->from->name, deed),
		NULL);
}

static bool
object_to_deferral(Ripple *ripple, const Reference *key, const ModelRelation *other)
{
	return key->is_deferred && is_mended_later(ripple, other) &&
		   object_to_key(
			   ripple, key,
			   "is deferred, but would be checked after each range and before the statements below");
}

/*
 * Rows that are deleted by cascades are the same in any order.  It is another matter if
 * a key only checks, or sets to null, rows that the statement may also delete.
 */
static bool
check_incoming(Ripple *ripple, const Write *write, const Reference *key)
{
	const Write *other = find_write(ripple, key->from);

	if (!write->deletes)
	{
		if (!overlap(key->to_columns, write->columns))
			return false;
		return (other != NULL || !fills_nulls(ripple, key->to_columns)) &&
			   object_to_key(ripple, key, "refers to values that the statement changes");
	}
	if (key->on_delete == FKCONSTR_ACTION_CASCADE)
		return false;
	if (key->on_delete == FKCONSTR_ACTION_SETDEFAULT)
		return object_to_key(
			ripple, key,
			"sets a default, which may refer to a row that is deleted later");
	if (other != NULL && (other->deletes || (only_checks(key) &&
											 overlap(key->from_columns, other->columns))))
		return object_to_key(ripple, key,
							 "links rows that may be deleted in different ranges");
	return only_checks(key) && object_to_deferral(ripple, key, key->from);
}

static bool
check_keys(Ripple *ripple, const Write *write)
{
	ListCell *cell;

	foreach(cell, keys_of(ripple, write->table))
	{
		const Reference *key = lfirst(cell);

		if (model_are_related(key->to, write->table) &&
			check_incoming(ripple, write, key))
			return true;
		if (model_are_related(key->from, write->table) && write->cause == NULL &&
			overlap(key->from_columns, write->columns) &&
			object_to_deferral(ripple, key, key->to))
			return true;
	}
	return false;
}

/* If it returns true, it has set the reason, the hint and the culprit. */
bool
ripple_finds_obstacle(Ripple *ripple)
{
	ListCell *cell;

	find_writes(ripple);
	if (check_statement(ripple))
		return true;
	foreach(cell, ripple->writes)
	{
		if (check_code(ripple, lfirst(cell)) || check_keys(ripple, lfirst(cell)) ||
			check_uniqueness(ripple, lfirst(cell)))
			return true;
	}
	return false;
}
