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
#include "catalog/heap.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_namespace.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "script/temporary.h"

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

static void
drop_objects(ObjectAddresses *objects)
{
	PushActiveSnapshot(GetTransactionSnapshot());
	performMultipleDeletions(objects, DROP_CASCADE,
							 PERFORM_DELETION_INTERNAL | PERFORM_DELETION_QUIETLY |
								 PERFORM_DELETION_SKIP_EXTENSIONS);
	PopActiveSnapshot();
	CommandCounterIncrement();
}

/* Drops them as the end of a connection would. */
void
temporary_drop(const ObjectAddresses *except)
{
	ObjectAddresses *objects = temporary_list(except);

	if (objects != NULL)
		drop_objects(objects);
}

static Oid
find_table(const char *name)
{
	return get_relname_relid(name, LookupNamespaceNoError("pg_temp"));
}

/* The table with an ON COMMIT action that a statement is about to create */
OnCommit
temporary_on_commit(const Node *statement)
{
	OnCommit table = {.action = ONCOMMIT_NOOP};

	if (IsA(statement, CreateStmt))
	{
		table.name = ((const CreateStmt *) statement)->relation->relname;
		table.action = ((const CreateStmt *) statement)->oncommit;
	}
	else if (IsA(statement, CreateTableAsStmt))
	{
		table.name = ((const CreateTableAsStmt *) statement)->into->rel->relname;
		table.action = ((const CreateTableAsStmt *) statement)->into->onCommit;
	}
	if ((table.action != ONCOMMIT_DROP && table.action != ONCOMMIT_DELETE_ROWS) ||
		OidIsValid(find_table(table.name)))
		table.name = NULL;
	return table;
}

/* Adds it to a list, once it is created. */
List *
temporary_note(List *tables, OnCommit table)
{
	OnCommit *entry = palloc(sizeof(OnCommit));

	CommandCounterIncrement();
	*entry = (OnCommit){.relid = find_table(table.name), .action = table.action};
	return lappend(tables, entry);
}

/*
 * For a COMMIT that is not a real one.  The server's own would act on the caller's too.
 */
void
temporary_end_transaction(List *tables)
{
	ObjectAddresses *dropped = new_object_addresses();
	List *emptied = NIL;
	ListCell *cell;

	foreach(cell, tables)
	{
		const OnCommit *table = lfirst(cell);

		if (get_rel_relkind(table->relid) == '\0')
			continue;
		if (table->action == ONCOMMIT_DELETE_ROWS)
			emptied = lappend_oid(emptied, table->relid);
		else
			add_exact_object_address(
				&(ObjectAddress){RelationRelationId, table->relid, 0}, dropped);
	}
	if (emptied != NIL)
		heap_truncate(emptied);
	if (tables != NIL)
		drop_objects(dropped);
}
