/*
 * needs.c
 *	  From the server's dependencies between objects to those between facts.
 *
 * Many objects are no fact of their own: an array type, a view's rule, the index of a
 * key, the member of an extension.  Each stands for the object that it belongs to, both
 * where it needs and where it is needed.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/dependency.h"
#include "catalog/pg_depend.h"
#include "miscadmin.h"
#include "utils/snapmgr.h"

#include "schema/needs.h"

/* No object belongs to another through more steps. */
#define DEEPEST_BELONGING 10

typedef struct AddressEntry
{
	ObjectAddress address;
	Fact *fact; /* NULL if it belongs to another object */
	ObjectAddress owner;
} AddressEntry;

HTAB *
needs_begin(void)
{
	HASHCTL control = {.keysize = sizeof(ObjectAddress),
					   .entrysize = sizeof(AddressEntry),
					   .hcxt = CurrentMemoryContext};

	return hash_create("migrator addresses", 1024, &control,
					   HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

void
needs_register(HTAB *address_map, ObjectAddress address, Fact *fact)
{
	AddressEntry *entry = hash_search(address_map, &address, HASH_ENTER, NULL);

	entry->fact = fact;
}

Fact *
needs_find_exactly(HTAB *address_map, ObjectAddress address)
{
	const AddressEntry *entry = hash_search(address_map, &address, HASH_FIND, NULL);

	return entry != NULL ? entry->fact : NULL;
}

/* The fact that stands for an object; NULL if the snapshot has none */
Fact *
needs_find(HTAB *address_map, ObjectAddress address)
{
	for (int depth = 0; depth < DEEPEST_BELONGING; depth++)
	{
		const AddressEntry *entry = hash_search(address_map, &address, HASH_FIND, NULL);

		if (entry != NULL && entry->fact != NULL)
			return entry->fact;
		if (entry == NULL && address.objectSubId == 0)
			break;
		if (entry != NULL)
			address = entry->owner;
		else
			address.objectSubId = 0;
	}
	return NULL;
}

/* Between a whole and its parts there is nothing to say.  This may add one twice. */
void
needs_add(Fact *fact, Fact *needed)
{
	if (fact != NULL && needed != NULL && !fact_is_within(fact, needed) &&
		!fact_is_within(needed, fact))
		fact->needs = lappend(fact->needs, needed);
}

/* The rows of pg_depend about users' objects.  To be called after query_begin(). */
List *
needs_read(void)
{
	Relation catalog = table_open(DependRelationId, AccessShareLock);
	SysScanDesc scan =
		systable_beginscan(catalog, InvalidOid, false, GetActiveSnapshot(), 0, NULL);
	List *rows = NIL;
	HeapTuple tuple;

	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		const FormData_pg_depend *row = (Form_pg_depend) GETSTRUCT(tuple);
		size_t size = offsetof(FormData_pg_depend, deptype) + sizeof(row->deptype);

		CHECK_FOR_INTERRUPTS();
		if (row->objid >= FirstNormalObjectId)
			rows = lappend(rows, memcpy(palloc(sizeof(FormData_pg_depend)), row, size));
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return rows;
}

static ObjectAddress
dependent_of(const FormData_pg_depend *row)
{
	return (ObjectAddress){row->classid, row->objid, row->objsubid};
}

static ObjectAddress
referenced_of(const FormData_pg_depend *row)
{
	return (ObjectAddress){row->refclassid, row->refobjid, row->refobjsubid};
}

/* To be called when all facts are registered, and have their parents */
void
needs_apply(HTAB *address_map, List *rows)
{
	ListCell *cell;

	foreach(cell, rows)
	{
		const FormData_pg_depend *row = lfirst(cell);
		ObjectAddress address = dependent_of(row);
		AddressEntry *entry;
		bool found;

		if (row->deptype != DEPENDENCY_INTERNAL && row->deptype != DEPENDENCY_EXTENSION)
			continue;
		entry = hash_search(address_map, &address, HASH_ENTER, &found);
		if (!found)
			*entry = (AddressEntry){address, .owner = referenced_of(row)};
	}
	foreach(cell, rows)
	{
		const FormData_pg_depend *row = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (row->deptype == DEPENDENCY_NORMAL || row->deptype == DEPENDENCY_AUTO)
			needs_add(needs_find(address_map, dependent_of(row)),
					  needs_find(address_map, referenced_of(row)));
	}
}
