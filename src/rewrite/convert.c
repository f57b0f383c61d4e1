/*
 * convert.c
 *	  Making the new row from the old one, as the statement would.
 *
 * When a row is updated, a value whose inputs did not change is taken from the row's
 * previous version in the copy.  So a large value is not stored again, and a default,
 * which has no inputs, is drawn once for each row.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_relation.h"
#include "rewrite/rewriteHandler.h"
#include "utils/expandeddatum.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "compat.h"
#include "rewrite/convert.h"

typedef enum Source
{
	SOURCE_NULL,
	SOURCE_KEPT,
	SOURCE_OLD_ROW, /* an expression over it */
	SOURCE_DRAWN, /* a default or a counter, neither of which looks at the row */
	SOURCE_NEW_ROW /* a stored generated column */
} Source;

typedef struct Column
{
	Source source;
	ExprState *expression;
	Counter *counter;
	Bitmapset *inputs; /* the numbers of the columns that the value depends on */
	bool has_unknown_inputs; /* the whole row, or a system column */
} Column;

struct Converter
{
	Relation original;
	TupleDesc layout;
	EState *state;
	TupleTableSlot *row;
	Column *columns;
	List *checks; /* of ExprState, one for each of the layout's */
};

static Column
computed_column(const Converter *converter, Source source, Node *expression)
{
	Column column = {source, ExecPrepareExpr((Expr *) expression, converter->state)};
	Bitmapset *read = NULL;
	int member = -1;

	pull_varattnos(expression, 1, &read);
	while ((member = bms_next_member(read, member)) >= 0)
	{
		int number = member + FirstLowInvalidHeapAttributeNumber;

		if (number > 0)
			column.inputs = bms_add_member(column.inputs, number);
		else
			column.has_unknown_inputs = true;
	}
	return column;
}

static Expr *
assign(ParseState *parse, Node *value, Form_pg_attribute target)
{
	value = coerce_to_target_type(parse, value, exprType(value), target->atttypid,
								  target->atttypmod, COERCION_ASSIGNMENT,
								  COERCE_IMPLICIT_CAST, -1);
	if (value == NULL)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("column \"%s\" cannot be cast automatically",
					   NameStr(target->attname)));
	assign_expr_collations(parse, value);
	return (Expr *) value;
}

static bool
is_virtual(Relation table, int i)
{
	return i >= 0 && i < RelationGetNumberOfAttributes(table) &&
		   TupleDescAttr(RelationGetDescr(table), i)->attgenerated ==
			   ATTRIBUTE_GENERATED_VIRTUAL;
}

static void
prepare_cast(Converter *converter, const AlterTableCmd *command)
{
	Node *clause = ((const ColumnDef *) command->def)->raw_default;
	AttrNumber number = get_attnum(RelationGetRelid(converter->original), command->name);
	ParseState *parse = make_parsestate(NULL);
	Form_pg_attribute old;
	Node *value;

	if (is_virtual(converter->original, number - 1))
		return;
	if (number <= 0 || converter->columns[number - 1].source == SOURCE_NULL)
		elog(ERROR, "the copy has no column \"%s\"", command->name);
	if (converter->columns[number - 1].source == SOURCE_NEW_ROW)
		return;
	old = TupleDescAttr(RelationGetDescr(converter->original), number - 1);
	addNSItemToQuery(parse,
					 addRangeTableEntryForRelation(parse, converter->original,
												   AccessShareLock, NULL, false, true),
					 false, true, true);
	if (clause != NULL)
		value = transformExpr(parse, copyObject(clause), EXPR_KIND_ALTER_COL_TRANSFORM);
	else
		value = (Node *) makeVar(1, number, old->atttypid, old->atttypmod,
								 old->attcollation, 0);
	value = (Node *) assign(parse, value, TupleDescAttr(converter->layout, number - 1));
	value = compat_expand_virtual(value, converter->original);
	converter->columns[number - 1] = computed_column(converter, SOURCE_OLD_ROW, value);
	free_parsestate(parse);
}

/* With no default it is a null, which a domain may still have something against. */
static Column
prepare_new(const Converter *converter, Relation copy, Form_pg_attribute column,
			Counters *counters)
{
	Expr *value;

	for (int i = 0; i < counters->count; i++)
	{
		if (counters->items[i].column == column->attnum)
			return (Column){SOURCE_DRAWN, NULL, &counters->items[i]};
	}
	value = (Expr *) build_column_default(copy, column->attnum);
	if (value == NULL)
	{
		int32 modifier = column->atttypmod;
		Oid base = getBaseTypeAndTypmod(column->atttypid, &modifier);

		value = assign(
			NULL, (Node *) makeNullConst(base, modifier, get_typcollation(base)), column);
	}
	return computed_column(converter,
						   column->attgenerated != '\0' ? SOURCE_NEW_ROW : SOURCE_DRAWN,
						   (Node *) value);
}

/* Lasts as long as the executor's state. */
Converter *
convert_begin(Relation original, Relation copy, const AlterTableStmt *statement,
			  Counters *counters, EState *state)
{
	Converter *converter = palloc0(sizeof(Converter));
	TupleDesc layout = CreateTupleDescCopyConstr(RelationGetDescr(copy));
	ListCell *cell;

	*converter = (Converter){original, layout, state,
							 ExecInitExtraTupleSlot(state, layout, &TTSOpsVirtual),
							 palloc0(sizeof(Column) * layout->natts)};
	for (int i = 0; i < layout->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(layout, i);

		if (column->attisdropped || is_virtual(original, i))
			continue;
		if (i < RelationGetNumberOfAttributes(original) && column->attgenerated == '\0')
			converter->columns[i] =
				(Column){SOURCE_KEPT, .inputs = bms_make_singleton(i + 1)};
		else
			converter->columns[i] = prepare_new(converter, copy, column, counters);
	}
	foreach(cell, statement->cmds)
	{
		if (lfirst_node(AlterTableCmd, cell)->subtype == AT_AlterColumnType)
			prepare_cast(converter, lfirst(cell));
	}
	for (int i = 0; layout->constr != NULL && i < layout->constr->num_check; i++)
		converter->checks =
			lappend(converter->checks,
					ExecPrepareExpr(stringToNode(layout->constr->check[i].ccbin), state));
	return converter;
}

static Datum
count(Counter *counter, Oid type)
{
	int64 value = counter_next(counter);

	if (type == INT8OID)
		return Int64GetDatum(value);
	return type == INT4OID ? Int32GetDatum((int32) value) : Int16GetDatum((int16) value);
}

static Datum
compute(const Converter *converter, int i, bool *isnull)
{
	const Column *column = &converter->columns[i];
	Form_pg_attribute attribute = TupleDescAttr(converter->layout, i);
	ExprContext *context = GetPerTupleExprContext(converter->state);
	Datum value;

	*isnull = false;
	if (column->source == SOURCE_KEPT)
		return slot_getattr(context->ecxt_scantuple, i + 1, isnull);
	if (column->counter != NULL)
		return count(column->counter, attribute->atttypid);

	/*
	 * Checks and generated columns may read the value again, so must not change it.  The
	 * macro tests for a null first, so the value has to be computed before it.
	 */
	value = ExecEvalExpr(column->expression, context, isnull);
	return MakeExpandedObjectReadOnly(value, *isnull, attribute->attlen);
}

/* Returns whether the column had to be computed. */
static bool
fill_column(const Converter *converter, int i, TupleTableSlot *previous,
			const Bitmapset *changed)
{
	const Column *column = &converter->columns[i];
	TupleTableSlot *row = converter->row;
	bool is_new = previous == NULL || column->has_unknown_inputs ||
				  bms_overlap(column->inputs, changed);

	row->tts_values[i] = is_new ? compute(converter, i, &row->tts_isnull[i])
								: slot_getattr(previous, i + 1, &row->tts_isnull[i]);
	return is_new;
}

/* Generated columns come last, since they read the new row. */
static void
fill_row(const Converter *converter, TupleTableSlot *old, TupleTableSlot *previous,
		 const Bitmapset *changed)
{
	ExprContext *context = GetPerTupleExprContext(converter->state);
	TupleTableSlot *row = ExecClearTuple(converter->row);
	Bitmapset *computed = NULL;

	slot_getallattrs(old);
	context->ecxt_scantuple = old;
	for (int i = 0; i < converter->layout->natts; i++)
	{
		Source source = converter->columns[i].source;

		if (source == SOURCE_NULL || source == SOURCE_NEW_ROW)
			row->tts_isnull[i] = true;
		else if (fill_column(converter, i, previous, changed) && previous != NULL)
			computed = bms_add_member(computed, i + 1);
	}
	row->tts_tableOid = RelationGetRelid(converter->original);

	context->ecxt_scantuple = ExecStoreVirtualTuple(row);
	for (int i = 0; i < converter->layout->natts; i++)
	{
		if (converter->columns[i].source == SOURCE_NEW_ROW)
			fill_column(converter, i, previous, computed);
	}
}

/* The errors here are those of the plain statement. */
static void
check_nulls(const Converter *converter)
{
	for (int i = 0; i < converter->layout->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(converter->layout, i);

		if (column->attnotnull && converter->row->tts_isnull[i])
			ereport(ERROR, errcode(ERRCODE_NOT_NULL_VIOLATION),
					errmsg("column \"%s\" of relation \"%s\" contains null values",
						   NameStr(column->attname),
						   RelationGetRelationName(converter->original)),
					errtablecolname(converter->original, NameStr(column->attname)));
	}
}

/* The name of a check that the row violates, or NULL */
static const char *
find_violation(const Converter *converter)
{
	ListCell *cell;

	check_nulls(converter);
	foreach(cell, converter->checks)
	{
		if (!ExecCheck(lfirst(cell), GetPerTupleExprContext(converter->state)))
			return converter->layout->constr->check[foreach_current_index(cell)].ccname;
	}
	return NULL;
}

/*
 * "previous" is the copy's earlier version of the same row, or NULL, and "changed" has
 * the columns of the original that were written since.  The result points into both rows,
 * and into the state's per-tuple memory.
 */
TupleTableSlot *
convert_row(Converter *converter, TupleTableSlot *old, TupleTableSlot *previous,
			const Bitmapset *changed)
{
	MemoryContext caller =
		MemoryContextSwitchTo(GetPerTupleMemoryContext(converter->state));
	const char *violated;

	fill_row(converter, old, previous, changed);
	violated = find_violation(converter);

	/* A default such as clock_timestamp() may suit the updated row only if drawn now. */
	if (violated != NULL && previous != NULL)
	{
		fill_row(converter, old, NULL, NULL);
		violated = find_violation(converter);
	}
	if (violated != NULL)
		ereport(
			ERROR, errcode(ERRCODE_CHECK_VIOLATION),
			errmsg("check constraint \"%s\" of relation \"%s\" is violated by some row",
				   violated, RelationGetRelationName(converter->original)),
			errtableconstraint(converter->original, violated));
	MemoryContextSwitchTo(caller);
	return converter->row;
}
