/*
 * rows.c
 *	  Reading the rows of a family of kinds.
 *
 * A family's query serves both schema_state() and snapshots.  Each selects the columns
 * that it needs, and the planner leaves out the rest.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_namespace.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/plancache.h"

#include "catalog/extension.h"
#include "migrator.h"
#include "schema/query.h"
#include "schema/rows.h"
#include "schema/stamp.h"

static Oid
catalog_of(const Family *family)
{
	return get_relname_relid(family->catalog, PG_CATALOG_NAMESPACE);
}

/*
 * Most databases have nothing of most kinds, and to plan a query costs more than to look.
 */
bool
rows_may_exist(const Family *family)
{
	Oid catalog = catalog_of(family);
	Relation relation;
	ScanKeyData key;
	SysScanDesc scan;
	bool found;

	if (family->has_built_in || !is_objectclass_supported(catalog))
		return true;
	relation = table_open(catalog, AccessShareLock);
	ScanKeyInit(&key, get_object_attnum_oid(catalog), BTGreaterEqualStrategyNumber,
				F_OIDGE, ObjectIdGetDatum(FirstNormalObjectId));
	scan =
		systable_beginscan(relation, get_object_oid_index(catalog), true, NULL, 1, &key);
	found = HeapTupleIsValid(systable_getnext(scan));
	systable_endscan(scan);
	table_close(relation, AccessShareLock);
	return found;
}

/* Whether its rows can be relations, or parts of them */
bool
rows_are_of_relations(const Family *family)
{
	return stamp_covers(catalog_of(family)) && !rows_has(family, "whole_catalog");
}

/* Of char * */
List *
rows_columns(const Family *family)
{
	MemoryContext caller = CurrentMemoryContext;
	const CachedPlanSource *source;
	SPIPlanPtr plan;
	List *columns = NIL;

	if (family->columns != NIL)
		return family->columns;
	plan = SPI_prepare(family->query, 0, NULL);
	if (plan == NULL)
		elog(ERROR, "could not prepare a query on the catalog");
	source = linitial(SPI_plan_get_plan_sources(plan));
	MemoryContextSwitchTo(TopMemoryContext);
	for (int i = 0; i < source->resultDesc->natts; i++)
		columns = lappend(
			columns, pstrdup(NameStr(TupleDescAttr(source->resultDesc, i)->attname)));
	MemoryContextSwitchTo(caller);
	SPI_freeplan(plan);
	unconstify(Family *, family)->columns = columns;
	return columns;
}

bool
rows_has(const Family *family, const char *column)
{
	ListCell *cell;

	foreach(cell, rows_columns(family))
	{
		if (strcmp(lfirst(cell), column) == 0)
			return true;
	}
	return false;
}

/* SQL for a column that the query may lack */
const char *
rows_column(const Family *family, const char *column, const char *fallback)
{
	return rows_has(family, column) ? psprintf("k.\"%s\"", column) : fallback;
}

/* A condition for the objects whose OIDs are in $1, and their parts */
const char *
rows_within(const Family *family)
{
	return psprintf("%s = ANY ($1)", rows_column(family, "whole", "k.object"));
}

static const char *
own_catalog(const Family *family)
{
	return psprintf("%s::oid",
					rows_column(family, "catalog", psprintf("%u", catalog_of(family))));
}

const char *
rows_whole_catalog(const Family *family)
{
	return psprintf("%s::oid",
					rows_column(family, "whole_catalog",
								rows_has(family, "whole") ? "'pg_class'::regclass"
														  : own_catalog(family)));
}

/*
 * The family's rows are called k.  This leaves out the server's objects, temporary ones,
 * ours, the history table of our script, and the members of extensions.
 */
char *
rows_query(const Family *family, const char *columns, const char *condition)
{
	const char *whole = rows_column(family, "whole", "k.object");
	const char *subid = rows_column(family, "subid", "0");
	bool has_comments = ((const Kind *) linitial(family->kinds))->object != NULL;
	Oid history =
		get_relname_relid(SCRIPT_HISTORY_TABLE, get_namespace_oid("public", true));
	StringInfoData sql;

	initStringInfo(&sql);
	appendStringInfo(&sql, "SELECT %s, %s, k.object, %s::oid, %s, %s FROM (%s) k",
					 rows_column(family, "kind", "NULL::text"), own_catalog(family),
					 subid, has_comments ? "d.description" : "NULL", columns,
					 family->query);
	if (has_comments)
		appendStringInfo(&sql,
						 " LEFT JOIN pg_description d ON d.objoid = k.object"
						 " AND d.classoid = %s AND d.objsubid = %s",
						 own_catalog(family), subid);
	appendStringInfo(&sql,
					 " WHERE %s AND NOT EXISTS (SELECT FROM pg_depend"
					 " WHERE classid = %s AND objid = %s AND deptype = 'e')",
					 condition, rows_whole_catalog(family), whole);
	if (OidIsValid(history))
		appendStringInfo(
			&sql, " AND (%s, %s) IS DISTINCT FROM ('pg_class'::regclass::oid, %u::oid)",
			rows_whole_catalog(family), whole, history);
	if (!family->has_built_in)
		appendStringInfo(&sql, " AND %s >= %u", whole, FirstNormalObjectId);
	if (rows_has(family, "namespace"))
		appendStringInfo(
			&sql,
			" AND k.namespace IN (SELECT oid FROM pg_namespace WHERE oid <> %u"
			" AND NOT starts_with(nspname, 'pg_') AND nspname <> 'information_schema')",
			extension_schema());
	return sql.data;
}

const Kind *
rows_kind(const Family *family, uint64 row)
{
	char *name = query_text(row, ROWS_KIND);
	ListCell *cell;

	foreach(cell, family->kinds)
	{
		if (name == NULL || strcmp(((const Kind *) lfirst(cell))->name, name) == 0)
			return lfirst(cell);
	}
	elog(ERROR, "a query on the catalog has returned the unknown kind \"%s\"", name);
}

ObjectAddress
rows_address(uint64 row)
{
	return (ObjectAddress){query_oid(row, ROWS_CATALOG), query_oid(row, ROWS_OBJECT),
						   (int32) query_oid(row, ROWS_SUBID)};
}
