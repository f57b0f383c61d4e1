/*
 * query.c
 *	  Running our own catalog queries, whatever the caller's settings.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/array.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "schema/fact.h"
#include "schema/query.h"

/* All that can change what a name means, or how a definition is written out */
static const char *const fixed_settings[][2] = {{"search_path", "pg_catalog, pg_temp"},
												{"quote_all_identifiers", "off"},
												{"standard_conforming_strings", "on"},
												{"DateStyle", "ISO, MDY"},
												{"IntervalStyle", "postgres"},
												{"TimeZone", "UTC0"},
												{"extra_float_digits", "1"},
												{"bytea_output", "hex"},
												{"lc_monetary", "C"},
												{"max_parallel_workers_per_gather", "0"},
												{"jit", "off"}};

/* Queries see the latest catalog, as the functions that they call do. */
Querying
query_begin(void)
{
	Querying querying = {CurrentMemoryContext, NewGUCNestLevel()};

	for (size_t i = 0; i < lengthof(fixed_settings); i++)
		set_config_option(fixed_settings[i][0], fixed_settings[i][1], PGC_USERSET,
						  PGC_S_SESSION, GUC_ACTION_SAVE, true, ERROR, false);
	CommandCounterIncrement();
	PushCopiedSnapshot(GetLatestSnapshot());
	SPI_connect();
	MemoryContextSwitchTo(querying.caller);
	return querying;
}

static void
discourage(const char *setting)
{
	set_config_option(setting, "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true,
					  ERROR, false);
}

/*
 * For queries on the whole schema.  The catalog's statistics may be from before it was
 * made, and a join that expects one row would then take quadratic time.
 */
void
query_expect_many(void)
{
	discourage("enable_nestloop");
}

/* For queries on a few objects, which should read no catalog whole */
void
query_expect_few(void)
{
	discourage("enable_hashjoin");
	discourage("enable_mergejoin");
	discourage("enable_seqscan");
}

static Datum
array_of(List *oids)
{
	Datum *elements = palloc(list_length(oids) * sizeof(Datum));
	ListCell *cell;

	foreach(cell, oids)
		elements[foreach_current_index(cell)] = ObjectIdGetDatum(lfirst_oid(cell));
	return PointerGetDatum(construct_array(elements, list_length(oids), OIDOID,
										   sizeof(Oid), true, TYPALIGN_INT));
}

/* Leaves the rows in SPI_tuptable.  $1 is the OIDs, as an array. */
void
query_run(const char *sql, List *oids)
{
	MemoryContext caller = CurrentMemoryContext;
	Oid type = OIDARRAYOID;
	Datum array = array_of(oids);

	SPI_freetuptable(SPI_tuptable);
	if (SPI_execute_with_args(sql, 1, &type, &array, NULL, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not query the catalog");
	MemoryContextSwitchTo(caller);
}

/*
 * The same, after query_expect_many() or query_expect_few().  To plan a query takes
 * longer than to run it on a small schema, so from its second use on the plan is kept.
 */
void
query_run_often(const char *sql, List *oids)
{
	static NameMap *plans;
	static char seen_once;
	Oid type = OIDARRAYOID;
	Datum array = array_of(oids);
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);
	void *plan;

	if (plans == NULL)
		plans = fact_map_create(0);
	plan = fact_map_get(plans, sql);
	if (plan == NULL)
		*fact_map_place(plans, pstrdup(sql)) = &seen_once;
	MemoryContextSwitchTo(caller);
	if (plan == NULL)
	{
		query_run(sql, oids);
		return;
	}
	if (plan == &seen_once)
	{
		plan = SPI_prepare_cursor(sql, 1, &type, CURSOR_OPT_GENERIC_PLAN);
		if (plan == NULL || SPI_keepplan(plan) != 0)
			elog(ERROR, "could not prepare a query on the catalog");
		*fact_map_place(plans, sql) = plan;
	}
	SPI_freetuptable(SPI_tuptable);
	if (SPI_execute_plan(plan, &array, NULL, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not query the catalog");
	MemoryContextSwitchTo(caller);
}

/* Columns are counted from 0.  NULL for null. */
char *
query_text(uint64 row, int column)
{
	return SPI_getvalue(SPI_tuptable->vals[row], SPI_tuptable->tupdesc, column + 1);
}

Oid
query_oid(uint64 row, int column)
{
	bool isnull;
	Datum value = SPI_getbinval(SPI_tuptable->vals[row], SPI_tuptable->tupdesc,
								column + 1, &isnull);

	return isnull ? InvalidOid : DatumGetObjectId(value);
}

void
query_end(Querying querying)
{
	SPI_finish();
	PopActiveSnapshot();
	AtEOXact_GUC(true, querying.nest_level);
	MemoryContextSwitchTo(querying.caller);
}
