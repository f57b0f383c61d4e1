/*
 * citus.c
 *	  Telling the tables whose rows Citus keeps elsewhere.
 *
 * Such a table is an empty shell.  Only SQL reaches its rows, through Citus's hooks.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup.h"
#include "access/table.h"
#include "catalog/pg_namespace.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "citus.h"

bool
citus_manages(Oid table)
{
	Oid relid = get_relname_relid("pg_dist_partition", PG_CATALOG_NAMESPACE);
	Oid index =
		get_relname_relid("pg_dist_partition_logical_relid_index", PG_CATALOG_NAMESPACE);
	Relation catalog;
	SysScanDesc scan;
	ScanKeyData key;
	bool found;

	if (!OidIsValid(relid))
		return false;
	catalog = table_open(relid, AccessShareLock);
	ScanKeyInit(&key, get_attnum(relid, "logicalrelid"), BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(table));
	scan = systable_beginscan(catalog, index, OidIsValid(index), NULL, 1, &key);
	found = HeapTupleIsValid(systable_getnext(scan));
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return found;
}
