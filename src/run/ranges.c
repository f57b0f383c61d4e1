/*
 * ranges.c
 *	  Running a statement over one range of keys after another.
 *
 * The position is a count of rows, the highest key that there was at the start, and the
 * last key that is done.  It commits with each range, so no row is met twice or passed
 * over.  Keys are stored as text, under fixed settings.
 *
 * A range locks its rows in no particular order, so it could deadlock a client that holds
 * one of them and wants another.  Hence a range of several keys never waits.  It is
 * rolled back and tried at half the size, down to the one row that is in the way.  That
 * row is waited for with no other held.  The ranges then grow again.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/stratnum.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_operator.h"
#include "executor/instrument.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "storage/proc.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"

#include "lock/lock_timer.h"
#include "online/routine_parts.h"
#include "run/ranges.h"
#include "schema/query.h"
#include "script/deferred.h"
#include "script/pace.h"
#include "script/statement.h"
#include "subxact.h"

typedef struct Column
{
	const char *sql;
	Oid type; /* not a domain */
} Column;

/* One call's view of the table */
typedef struct KeyWalk
{
	List *arguments;
	Oid relid;
	int width;
	Column *key;
} KeyWalk;

/* The keys of one range */
typedef struct Range
{
	const KeyWalk *walk;
	List *low; /* NIL if no key is left */
	List *high;
	bool is_last;
	ParamListInfo parameters;
	int timeout;
} Range;

/* The most keys that the next range takes; less than was asked for after giving way */
static int64 stride = PG_INT32_MAX;

static char *
argument(const KeyWalk *walk, int position)
{
	return list_nth(walk->arguments, position);
}

static KeyWalk
begin_walk(const Part *part)
{
	KeyWalk walk = {part->arguments, .width = list_length(part->arguments) - RANGES_KEY};

	walk.relid = RangeVarGetRelid(
		makeRangeVar(argument(&walk, RANGES_SCHEMA), argument(&walk, RANGES_TABLE), -1),
		AccessShareLock, false);
	walk.key = palloc(walk.width * sizeof(Column));
	for (int i = 0; i < walk.width; i++)
	{
		const char *name = argument(&walk, RANGES_KEY + i);
		Oid type = get_atttype(walk.relid, get_attnum(walk.relid, name));

		if (!OidIsValid(type))
			ereport(
				ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("column \"%s\" of the key that the ranges are of is gone", name),
				errhint(
					"Put it back, or give the migration up with migrator.abandon()."));
		walk.key[i].type = getBaseType(type);
		walk.key[i].sql = quote_qualified_identifier(argument(&walk, RANGES_ALIAS), name);

		/* No operator is found for a domain over an enum. */
		if (walk.key[i].type != type && type_is_enum(walk.key[i].type))
			walk.key[i].sql = psprintf("%s::%s", walk.key[i].sql,
									   format_type_be_qualified(walk.key[i].type));
	}
	return walk;
}

/* The one by which the key is sorted, whatever the search path */
static char *
operator_of(const Column *column, StrategyNumber strategy)
{
	const TypeCacheEntry *type =
		lookup_type_cache(column->type, TYPECACHE_BTREE_OPFAMILY);
	Oid operator= get_opfamily_member(type->btree_opf, type->btree_opintype,
									  type->btree_opintype, (int16) strategy);
	HeapTuple tuple = SearchSysCacheCopy1(OPEROID, ObjectIdGetDatum(operator));
	Form_pg_operator form;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "type %u has no operator of strategy %d", column->type, strategy);
	form = (Form_pg_operator) GETSTRUCT(tuple);
	return psprintf("OPERATOR(%s.%s)",
					quote_identifier(get_namespace_name(form->oprnamespace)),
					NameStr(form->oprname));
}

static char *
compare_column(const KeyWalk *walk, int column, StrategyNumber strategy,
			   int first_parameter)
{
	return psprintf("%s %s $%d", walk->key[column].sql,
					operator_of(&walk->key[column], strategy), first_parameter + column);
}

/* A comparison of rows has one operator for all of their columns. */
static char *
compare_one_by_one(const KeyWalk *walk, int from, StrategyNumber strategy,
				   int first_parameter)
{
	bool is_upper = strategy == BTLessEqualStrategyNumber;
	char *sql = compare_column(walk, walk->width - 1, strategy, first_parameter);

	for (int i = walk->width - 2; i >= from; i--)
		sql = psprintf(
			"%s AND (%s OR %s)",
			compare_column(walk, i, is_upper ? strategy : BTGreaterEqualStrategyNumber,
						   first_parameter),
			compare_column(walk, i,
						   is_upper ? BTLessStrategyNumber : BTGreaterStrategyNumber,
						   first_parameter),
			sql);
	return sql;
}

/* Compares the key, from one column on, with the one in some parameters. */
static char *
compare(const KeyWalk *walk, int from, StrategyNumber strategy, int first_parameter)
{
	char *shared = operator_of(&walk->key[from], strategy);
	char *left = "";
	char *right = "";

	for (int i = from; i < walk->width; i++)
	{
		if (strcmp(operator_of(&walk->key[i], strategy), shared) != 0)
			return compare_one_by_one(walk, from, strategy, first_parameter);
		left = psprintf("%s%s%s", left, i > from ? ", " : "", walk->key[i].sql);
		right = psprintf("%s%s$%d", right, i > from ? ", " : "", first_parameter + i);
	}
	return psprintf("(%s) %s (%s)", left, shared, right);
}

/* From the texts of one key after another; needs the fixed settings */
static ParamListInfo
read_keys(const KeyWalk *walk, List *texts)
{
	ParamListInfo parameters = makeParamList(list_length(texts));
	ListCell *cell;

	foreach(cell, texts)
	{
		ParamExternData *parameter = &parameters->params[foreach_current_index(cell)];
		Oid type = walk->key[foreach_current_index(cell) % walk->width].type;
		Oid input;
		Oid detail;

		getTypeInputInfo(type, &input, &detail);
		*parameter =
			(ParamExternData){OidInputFunctionCall(input, lfirst(cell), detail, -1),
							  false, PARAM_FLAG_CONST, type};
	}
	return parameters;
}

/* The texts of the key that comes after some others, or NIL */
static List *
find_key(const KeyWalk *walk, const char *condition, List *keys, const char *direction,
		 int skip)
{
	ParamListInfo parameters = read_keys(walk, keys);
	Oid *types = palloc(parameters->numParams * sizeof(Oid));
	Datum *values = palloc(parameters->numParams * sizeof(Datum));
	MemoryContext caller = CurrentMemoryContext;
	char *columns = "";
	char *order = "";
	List *found = NIL;

	for (int i = 0; i < parameters->numParams; i++)
	{
		types[i] = parameters->params[i].ptype;
		values[i] = parameters->params[i].value;
	}
	for (int i = 0; i < walk->width; i++)
	{
		columns = psprintf("%s%s%s", columns, i > 0 ? ", " : "", walk->key[i].sql);
		order = psprintf("%s%s%d %s", order, i > 0 ? ", " : "", i + 1, direction);
	}
	if (SPI_execute_with_args(
			psprintf("SELECT %s FROM %s%s %s WHERE %s ORDER BY %s OFFSET %d LIMIT 1",
					 columns, argument(walk, RANGES_ONLY),
					 quote_qualified_identifier(argument(walk, RANGES_SCHEMA),
												argument(walk, RANGES_TABLE)),
					 quote_identifier(argument(walk, RANGES_ALIAS)), condition, order,
					 skip),
			parameters->numParams, types, values, NULL, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not read the table's keys");
	MemoryContextSwitchTo(caller);
	for (int i = 0; SPI_processed > 0 && i < walk->width; i++)
		found = lappend(found, query_text(0, i));
	return found;
}

/* The next key after "done" that is no higher than "end", past some others; or NIL */
static List *
find_next(const KeyWalk *walk, List *end, List *done, int skip)
{
	char *condition = compare(walk, 0, BTLessEqualStrategyNumber, 1);

	if (done != NIL)
		condition = psprintf("%s AND %s", condition,
							 compare(walk, 0, BTGreaterStrategyNumber, walk->width + 1));
	return find_key(walk, condition, list_concat_copy(end, done), "ASC", skip);
}

/*
 * The planner judges a comparison of rows by their first column, so the columns in which
 * both ends agree are compared apart.
 */
static char *
range_condition(const KeyWalk *walk, List *low, List *high)
{
	char *sql = "";
	int from = 0;

	for (;
		 from < walk->width - 1 && strcmp(list_nth(low, from), list_nth(high, from)) == 0;
		 from++)
		sql = psprintf("%s%s AND ", sql,
					   compare_column(walk, from, BTEqualStrategyNumber, 1));
	return psprintf("%s%s AND %s", sql,
					compare(walk, from, BTGreaterEqualStrategyNumber, 1),
					compare(walk, from, BTLessEqualStrategyNumber, walk->width + 1));
}

static int64
estimate_rows(Oid relid)
{
	double rows = 0;
	ListCell *cell;

	foreach(cell, find_all_inheritors(relid, NoLock, NULL))
	{
		HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(lfirst_oid(cell)));

		if (HeapTupleIsValid(tuple) &&
			((Form_pg_class) GETSTRUCT(tuple))->relkind == RELKIND_RELATION)
			rows += Max(((Form_pg_class) GETSTRUCT(tuple))->reltuples, 0);
	}
	return (int64) rows;
}

static Range
find_range(const KeyWalk *walk, List *end, List *done, int size)
{
	Querying querying = query_begin();
	Range range = {walk, end != NIL ? find_next(walk, end, done, 0) : NIL};

	range.high = range.low != NIL ? find_next(walk, end, done, size - 1) : NIL;
	range.is_last = range.high == NIL;
	if (range.is_last)
		range.high = end;
	range.parameters = read_keys(walk, list_concat_copy(range.low, range.high));
	query_end(querying);
	return range;
}

static void
run_range(void *arg)
{
	const Range *range = arg;
	char *sql = psprintf("%s %s %s", argument(range->walk, RANGES_HEAD),
						 range_condition(range->walk, range->low, range->high),
						 argument(range->walk, RANGES_TAIL));
	Parsed parsed = statement_parse((Span){sql, (int) strlen(sql)});

	parsed.parameters = range->parameters;
	parsed.timeout = range->timeout;
	statement_execute(&parsed, false);

	/* These lock rows too. */
	deferred_fire();
	CHECK_FOR_INTERRUPTS();
}

/* False if it has met a lock, and has been rolled back */
static bool
run_without_waiting(Range *range)
{
	Subxact subxact = subxact_begin();
	ErrorData *error;

	deferred_begin();
	lock_timer_forbid_waits();
	error = subxact_catch(run_range, range);
	if (error == NULL)
		subxact_release(subxact);
	else
		subxact_rollback(subxact);
	if (error != NULL && !lock_timer_is_lock_failure(error))
		ReThrowError(error);
	lock_timer_next_statement(false);
	return error == NULL;
}

/* Runs the next range, which may be the last.  Sets *size to how many keys it took. */
static Range
advance(const KeyWalk *walk, List *end, List *done, int timeout, int *size)
{
	for (;;)
	{
		TimestampTz start = GetCurrentTimestamp();
		Range range;

		*size = (int) Min(*size, stride);
		lock_timer_hurry();
		range = find_range(walk, end, done, *size);
		range.timeout = timeout;
		if (range.low == NIL)
			return range;
		if (*size == 1)
			run_range(&range);
		else if (!run_without_waiting(&range))
		{
			stride = *size / 2;
			continue;
		}

		/* A client looks for a deadlock only behind a range that lasts longer. */
		if (!TimestampDifferenceExceeds(start, GetCurrentTimestamp(),
										DeadlockTimeout / 4))
			stride = Min(stride * 2, PG_INT32_MAX);
		return range;
	}
}

/* For a table with no rows, a statement that is wrong should still fail. */
static void
run_on_nothing(const KeyWalk *walk)
{
	statement_execute_all(psprintf("%s false %s", argument(walk, RANGES_HEAD),
								   argument(walk, RANGES_TAIL)));
}

static List *
find_end(const KeyWalk *walk)
{
	Querying querying = query_begin();
	List *end = find_key(walk, "true", NIL, "DESC", 0);

	query_end(querying);
	return end;
}

bool
ranges_step(PartCall *call)
{
	bool is_first = call->position == NIL;
	uint64 logged = pgWalUsage.wal_bytes;
	int64 dirtied = pgBufferUsage.shared_blks_dirtied;
	Range range;
	List *end;
	KeyWalk walk;
	int size;

	if (is_first)
	{
		pace_begin();
		stride = PG_INT32_MAX;
	}
	pace_wait();
	walk = begin_walk(call->part);
	size = pg_strtoint32(argument(&walk, RANGES_SIZE));
	end = is_first ? find_end(&walk)
				   : list_truncate(list_copy_tail(call->position, 1), walk.width);
	range = advance(&walk, end, list_copy_tail(call->position, 1 + walk.width),
					call->timeout, &size);
	if (range.low == NIL && is_first)
		run_on_nothing(&walk);

	/* An unlogged table has no WAL, and a page that is dirty already is not counted. */
	pace_count(Max((int64) (pgWalUsage.wal_bytes - logged),
				   (pgBufferUsage.shared_blks_dirtied - dirtied) * BLCKSZ));
	if (range.is_last)
		return true;
	call->rows_done = size + (is_first ? 0 : pg_strtoint64(linitial(call->position)));
	call->rows_total = estimate_rows(walk.relid);
	call->position =
		lcons(psprintf(INT64_FORMAT, call->rows_done), list_concat_copy(end, range.high));
	return false;
}
