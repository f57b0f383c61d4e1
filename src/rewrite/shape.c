/*
 * shape.c
 *	  What a table will be once the statement has run.
 *
 * We ask the server: the statement runs on the table with its rows taken away, and is
 * rolled back.  Whatever it would refuse, it refuses now, before anything is copied.
 */
#include "postgres.h"

#include "access/attmap.h"
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/sysattr.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/heap.h"
#include "catalog/pg_constraint.h"
#include "optimizer/optimizer.h"
#include "parser/parse_utilcmd.h"
#include "rewrite/rewriteHandler.h"
#include "utils/datum.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "compat.h"
#include "rewrite/refusal.h"
#include "rewrite/shape.h"
#include "script/statement.h"
#include "subxact.h"

static Datum
read_options(Oid relid)
{
	HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(relid));
	bool isnull = true;
	Datum options = 0;

	if (HeapTupleIsValid(tuple))
		options = SysCacheGetAttr(RELOID, tuple, Anum_pg_class_reloptions, &isnull);
	return isnull ? 0 : options;
}

static void
refuse(Relation table, const char *reason)
{
	refusal_raise(table, (Refusal){reason, REFUSAL_PLAIN_HINT});
}

/* The copy has a row type of its own, and nothing behind a virtual column. */
static void
require_stored_columns(Relation table, Node *expression, const char *what)
{
	Bitmapset *columns = NULL;
	int member = -1;

	pull_varattnos(expression, 1, &columns);
	while ((member = bms_next_member(columns, member)) >= 0)
	{
		int column = member + FirstLowInvalidHeapAttributeNumber;

		if (column == 0 ||
			(column > 0 &&
			 TupleDescAttr(RelationGetDescr(table), column - 1)->attgenerated ==
				 ATTRIBUTE_GENERATED_VIRTUAL))
			refuse(table,
				   psprintf("\"%s\" uses the whole row, or a virtual column.", what));
	}
}

/*
 * How to make an index with the same files.  It is never deferred, since the copy only
 * ever holds what has been committed.
 */
IndexStmt *
shape_of_index(Oid index, int columns)
{
	Relation relation = index_open(index, AccessShareLock);
	AttrMap *same = make_attrmap(columns);
	IndexStmt *statement;

	for (int i = 0; i < columns; i++)
		same->attnums[i] = (AttrNumber) (i + 1);
	statement = generateClonedIndexStmt(NULL, relation, same, NULL);
	statement->idxname = pstrdup(RelationGetRelationName(relation));
	statement->primary = statement->deferrable = statement->initdeferred = false;
	statement->reset_default_tblspc = true;
	index_close(relation, NoLock);
	return statement;
}

static void
read_indexes(Shape *shape, Relation table)
{
	ListCell *cell;

	foreach(cell, RelationGetIndexList(table))
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);

		require_stored_columns(table,
							   (Node *) list_make2(RelationGetIndexExpressions(index),
												   RelationGetIndexPredicate(index)),
							   RelationGetRelationName(index));
		index_close(index, NoLock);
		shape->indexes = lappend(shape->indexes,
								 shape_of_index(lfirst_oid(cell), shape->columns->natts));
	}
}

static void
add_constraint(Shape *shape, const char *name, AttrNumber column, Node *expression)
{
	CookedConstraint *constraint = palloc0(sizeof(CookedConstraint));

	constraint->contype = name != NULL ? CONSTR_CHECK : CONSTR_DEFAULT;
	constraint->name = name != NULL ? pstrdup(name) : NULL;
	constraint->attnum = column;
	constraint->expr = expression;
	constraint->is_local = true;
	compat_set_enforced(constraint);
	shape->constraints = lappend(shape->constraints, constraint);
}

static List *
check_oids(Relation table)
{
	const TupleConstr *constraints = RelationGetDescr(table)->constr;
	List *oids = NIL;

	for (int i = 0; constraints != NULL && i < constraints->num_check; i++)
		oids = lappend_oid(oids, get_relation_constraint_oid(RelationGetRelid(table),
															 constraints->check[i].ccname,
															 false));
	return oids;
}

/* Like the server, we check the rows only against what the statement has made anew. */
static void
read_checks(Shape *shape, Relation table, const List *old_checks)
{
	ListCell *cell;

	foreach(cell, check_oids(table))
	{
		const ConstrCheck *check =
			&RelationGetDescr(table)->constr->check[foreach_current_index(cell)];
		Node *expression;

		if (!check->ccvalid || list_member_oid(old_checks, lfirst_oid(cell)))
			continue;
		expression = stringToNode(check->ccbin);
		require_stored_columns(table, expression, check->ccname);
		add_constraint(shape, check->ccname, 0, expression);
	}
}

static bool
sets_expression(const AlterTableStmt *statement, const char *column)
{
	ListCell *cell;

	foreach(cell, statement->cmds)
	{
		const AlterTableCmd *command = lfirst(cell);

		if (compat_sets_expression(command) && strcmp(command->name, column) == 0)
			return true;
	}
	return false;
}

/* For a column whose values the old rows do not hold */
static void
read_filling(Shape *shape, Relation table, Form_pg_attribute column)
{
	Oid sequence = column->attgenerated == '\0'
					   ? counter_sequence(RelationGetRelid(table), column->attnum)
					   : InvalidOid;

	if (OidIsValid(sequence))
	{
		if (shape->counters.count == MOST_COUNTERS)
			refuse(table, "The statement adds too many serial or identity columns.");
		shape->counters.items[shape->counters.count++] =
			counter_start(sequence, column->attnum);
	}
	else if (column->atthasdef)
	{
		TupleDescAttr(shape->columns, column->attnum - 1)->attgenerated =
			column->attgenerated;
		add_constraint(shape, NULL, column->attnum,
					   build_column_default(table, column->attnum));
	}
}

static void
read_columns(Shape *shape, Relation table, const AlterTableStmt *statement, int old_count)
{
	shape->columns = CreateTupleDescCopy(RelationGetDescr(table));
	for (int i = 0; i < shape->columns->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(RelationGetDescr(table), i);

		if (column->attgenerated == ATTRIBUTE_GENERATED_VIRTUAL && column->attnotnull)
			refuse(table, psprintf("Virtual column \"%s\" is NOT NULL.",
								   NameStr(column->attname)));
		if (column->attisdropped || column->attgenerated == ATTRIBUTE_GENERATED_VIRTUAL)
			continue;
		TupleDescAttr(shape->columns, i)->attnotnull =
			compat_has_no_nulls(RelationGetDescr(table), i);
		if (i >= old_count || sets_expression(statement, NameStr(column->attname)))
			read_filling(shape, table, column);
	}
}

/*
 * For the last of a list of Original *, whose statements run in that order.  It blocks
 * the tables while it runs, and lets go again.
 */
Shape *
shape_foresee(const List *originals)
{
	const Original *original = llast(originals);
	Shape *shape = palloc0(sizeof(Shape));
	Relation table = table_open(original->relid, NoLock);
	int old_count = RelationGetNumberOfAttributes(table);
	List *old_checks = check_oids(table);
	Subxact subxact;
	ListCell *cell;

	table_close(table, NoLock);
	subxact = subxact_begin();

	/* The statement's notices come when it really runs. */
	set_config_option("client_min_messages", "error", PGC_USERSET, PGC_S_SESSION,
					  GUC_ACTION_LOCAL, true, ERROR, false);
	original_lock(originals);
	foreach(cell, originals)
	{
		statement_execute_all(((const Original *) lfirst(cell))->preceding);
		CommandCounterIncrement();
		original_alter_emptied(lfirst(cell));
	}

	table = table_open(original->relid, NoLock);
	read_columns(shape, table, original->statement, old_count);
	read_checks(shape, table, old_checks);
	read_indexes(shape, table);
	shape->options = read_options(original->relid);
	shape->toast_options = read_options(table->rd_rel->reltoastrelid);
	table_close(table, NoLock);

	subxact_rollback(subxact);
	return shape;
}
