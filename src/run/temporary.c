/*
 * temporary.c
 *	  The objects in this connection's temporary schema.
 *
 * An empty set of objects is NULL.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_namespace.h"
#include "utils/fmgroids.h"
#include "utils/snapmgr.h"

#include "run/temporary.h"

ObjectAddresses *
temporary_list(const ObjectAddresses *except)
{
	ObjectAddresses *objects = NULL;
	ScanKeyData keys[2];
	Relation catalog;
	SysScanDesc scan;
	HeapTuple tuple;
	Oid schema;
	Oid toast_schema;

	GetTempNamespaceState(&schema, &toast_schema);
	if (!OidIsValid(schema))
		return NULL;

	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(NamespaceRelationId));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(schema));
	catalog = table_open(DependRelationId, AccessShareLock);
	scan = systable_beginscan(catalog, DependReferenceIndexId, true, NULL, 2, keys);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_depend row = (Form_pg_depend) GETSTRUCT(tuple);
		ObjectAddress object = {row->classid, row->objid, row->objsubid};

		if (except != NULL && object_address_present(&object, except))
			continue;
		if (objects == NULL)
			objects = new_object_addresses();
		add_exact_object_address(&object, objects);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return objects;
}

/* Drops them as the end of a connection would. */
void
temporary_drop(const ObjectAddresses *except)
{
	ObjectAddresses *objects = temporary_list(except);

	if (objects == NULL)
		return;
	PushActiveSnapshot(GetTransactionSnapshot());
	performMultipleDeletions(objects, DROP_CASCADE,
							 PERFORM_DELETION_INTERNAL | PERFORM_DELETION_QUIETLY |
								 PERFORM_DELETION_SKIP_EXTENSIONS);
	PopActiveSnapshot();
	CommandCounterIncrement();
}
