/*
 * convert.c
 *	  Making the new row from the old one, as the statement would.
 */
#include "postgres.h"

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
#include "online/rewrite/convert.h"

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
	converter->columns[number - 1] =
		(Column){SOURCE_OLD_ROW, ExecPrepareExpr((Expr *) value, converter->state)};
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
	return (Column){column->attgenerated != '\0' ? SOURCE_NEW_ROW : SOURCE_DRAWN,
					ExecPrepareExpr(value, converter->state)};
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
			converter->columns[i].source = SOURCE_KEPT;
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

bool
convert_draws_values(const Converter *converter)
{
	for (int i = 0; i < converter->layout->natts; i++)
	{
		if (converter->columns[i].source == SOURCE_DRAWN)
			return true;
	}
	return false;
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
first_value(const Converter *converter, int i, TupleTableSlot *donor, bool *isnull)
{
	const Column *column = &converter->columns[i];
	ExprContext *context = GetPerTupleExprContext(converter->state);
	Datum value;

	*isnull = column->source == SOURCE_NULL || column->source == SOURCE_NEW_ROW;
	if (*isnull)
		return 0;
	if (column->source == SOURCE_KEPT)
		return slot_getattr(context->ecxt_scantuple, i + 1, isnull);
	if (column->source == SOURCE_DRAWN && donor != NULL)
		return slot_getattr(donor, i + 1, isnull);
	if (column->counter != NULL)
		return count(column->counter, TupleDescAttr(converter->layout, i)->atttypid);

	/*
	 * Checks and generated columns may read the value again, so must not change it.  The
	 * macro tests for a null first, so the value has to be computed before it.
	 */
	value = ExecEvalExpr(column->expression, context, isnull);
	return MakeExpandedObjectReadOnly(value, *isnull,
									  TupleDescAttr(converter->layout, i)->attlen);
}

/* The errors are those of the plain statement. */
static void
check_row(const Converter *converter)
{
	const char *table = RelationGetRelationName(converter->original);
	ListCell *cell;

	for (int i = 0; i < converter->layout->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(converter->layout, i);

		if (column->attnotnull && converter->row->tts_isnull[i])
			ereport(ERROR, errcode(ERRCODE_NOT_NULL_VIOLATION),
					errmsg("column \"%s\" of relation \"%s\" contains null values",
						   NameStr(column->attname), table),
					errtablecolname(converter->original, NameStr(column->attname)));
	}
	foreach(cell, converter->checks)
	{
		const char *name =
			converter->layout->constr->check[foreach_current_index(cell)].ccname;

		if (!ExecCheck(lfirst(cell), GetPerTupleExprContext(converter->state)))
			ereport(
				ERROR, errcode(ERRCODE_CHECK_VIOLATION),
				errmsg(
					"check constraint \"%s\" of relation \"%s\" is violated by some row",
					name, table),
				errtableconstraint(converter->original, name));
	}
}

/*
 * A donor is a row of the copy whose drawn values are no longer in use, or NULL.  The
 * result points into both rows, and into the state's per-tuple memory.
 */
TupleTableSlot *
convert_row(Converter *converter, TupleTableSlot *old, TupleTableSlot *donor)
{
	ExprContext *context = GetPerTupleExprContext(converter->state);
	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	TupleTableSlot *row = ExecClearTuple(converter->row);

	slot_getallattrs(old);
	context->ecxt_scantuple = old;
	for (int i = 0; i < converter->layout->natts; i++)
		row->tts_values[i] = first_value(converter, i, donor, &row->tts_isnull[i]);
	row->tts_tableOid = RelationGetRelid(converter->original);

	context->ecxt_scantuple = ExecStoreVirtualTuple(row);
	for (int i = 0; i < converter->layout->natts; i++)
	{
		if (converter->columns[i].source == SOURCE_NEW_ROW)
			row->tts_values[i] = ExecEvalExpr(converter->columns[i].expression, context,
											  &row->tts_isnull[i]);
	}
	check_row(converter);
	MemoryContextSwitchTo(caller);
	return row;
}
