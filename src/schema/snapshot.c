/*
 * snapshot.c
 *	  Reading the facts of this database.
 *
 * The queries run as the caller, so a snapshot shows only what the catalog would.  They
 * refer to other facts by address; those are turned into pointers here, and no OID is
 * left in an attribute.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "schema/needs.h"
#include "schema/query.h"
#include "schema/rows.h"
#include "schema/snapshot.h"
#include "schema/template.h"

/* The columns that rows.c reads, and those that only schema_state() does */
#define NO_ATTRIBUTES \
	"kind catalog object subid whole whole_catalog in_snapshot listed definition details extras"

typedef struct Addresses
{
	int count;
	ObjectAddress *items;
} Addresses;

/* A fact, with what it says of others */
typedef struct Draft
{
	Fact fact;
	ObjectAddress object;
	bool has_own_address;
	Addresses own;
	Addresses ties[TIES];
	Addresses needs;
	Addresses spares;
} Draft;

/* An ACL that is as the object started with is none. */
static const char *
column_sql(const Family *family, const char *column)
{
	const char *initial;

	if (strcmp(column, "owner") == 0)
		return "k.owner::regrole";
	if (strcmp(column, "acl") != 0)
		return rows_column(family, column, NULL);
	initial = psprintf("acldefault('%s', %s)", ((const Kind *) llast(family->kinds))->acl,
					   rows_column(family, "owner", "0"));
	return psprintf(
		"CASE WHEN NOT (k.acl @> %s AND k.acl <@ %s) THEN k.acl::text[] END AS grants",
		initial, initial);
}

static char *
build_query(const Family *family, bool is_partial)
{
	StringInfoData columns;
	ListCell *cell;

	initStringInfo(&columns);
	foreach(cell, rows_columns(family))
	{
		if (!kinds_list_has(NO_ATTRIBUTES, lfirst(cell)))
			appendStringInfo(&columns, "%s%s", columns.len > 0 ? ", " : "",
							 column_sql(family, lfirst(cell)));
	}
	return rows_query(family, columns.data,
					  psprintf("%s AND %s", rows_column(family, "in_snapshot", "true"),
							   is_partial ? "k.namespace = ANY ($1)" : "true"));
}

/* Three OIDs each, in an array of any shape */
static Addresses
read_addresses(Datum value)
{
	ArrayType *array = DatumGetArrayTypeP(value);
	int count =
		ARR_HASNULL(array) ? 0 : ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)) / 3;
	size_t size = count * sizeof(ObjectAddress);

	StaticAssertStmt(sizeof(ObjectAddress) == 3 * sizeof(Oid),
					 "an address is three OIDs");
	return (Addresses){count, memcpy(palloc(size), ARR_DATA_PTR(array), size)};
}

static void
read_references(Draft *draft, const char *column, Addresses addresses)
{
	for (Tie tie = 0; tie < TIES; tie++)
	{
		if (strcmp(column, fact_tie_names[tie]) == 0)
			draft->ties[tie] = addresses;
	}
	if (strcmp(column, "needs") == 0)
		draft->needs = addresses;
	else if (strcmp(column, "spares") == 0)
		draft->spares = addresses;
	else if (strcmp(column, "address") == 0)
	{
		draft->own = addresses;
		draft->has_own_address = true;
	}
}

/* An empty list is none, but for an ACL, where it says that nobody has a right. */
static void
read_list(Fact *fact, const char *column, Datum value)
{
	List *items = NIL;
	Datum *elements;
	int count;

	deconstruct_array(DatumGetArrayTypeP(value), TEXTOID, -1, false, TYPALIGN_INT,
					  &elements, NULL, &count);
	for (int i = 0; i < count; i++)
		items = lappend(items, TextDatumGetCString(elements[i]));
	pfree(elements);
	if (items != NIL || kinds_list_has("grants _initial", column))
		fact_add(fact, column, NULL, items);
}

static void
read_column(Draft *draft, const char *column, Oid type, Datum value)
{
	Fact *fact = &draft->fact;
	Oid function;
	bool varlena;

	switch (type)
	{
		case BOOLOID:
			if (DatumGetBool(value))
				fact_add(fact, column, "true", NIL);
			break;
		case OIDARRAYOID:
			read_references(draft, column, read_addresses(value));
			break;
		case TEXTARRAYOID:
			read_list(fact, column, value);
			break;
		case NAMEOID:
			fact_add(fact, column,
					 quote_identifier(pstrdup(NameStr(*DatumGetName(value)))), NIL);
			break;
		case OIDOID:
			Assert(strcmp(column, "namespace") == 0);
			if (draft->ties[TIE_PARENT].count == 0 &&
				draft->object.classId != NamespaceRelationId &&
				get_namespace_name(DatumGetObjectId(value)) != NULL)
				fact_add(fact, "schema",
						 quote_identifier(get_namespace_name(DatumGetObjectId(value))),
						 NIL);
			break;
		default:
			getTypeOutputInfo(type, &function, &varlena);
			if (strcmp(column, "position") == 0)
				fact->position = DatumGetInt32(value);
			else
				fact_add(fact, column, OidOutputFunctionCall(function, value), NIL);
	}
}

/* The server leaves kilobytes behind for each. */
static const char *
identify(const ObjectAddress *object, MemoryContext garbage)
{
	MemoryContext caller = MemoryContextSwitchTo(garbage);
	const char *identity = getObjectIdentity(object, true);

	MemoryContextSwitchTo(caller);
	identity = identity != NULL ? pstrdup(identity) : NULL;
	MemoryContextReset(garbage);
	return identity;
}

/*
 * The namespace comes last, as a part does without it.  NULL if the object has just gone.
 */
static Draft *
read_row(const Family *family, uint64 row, const char *const *names, Datum *values,
		 bool *nulls, MemoryContext garbage)
{
	TupleDesc description = SPI_tuptable->tupdesc;
	Draft *draft = palloc0(sizeof(Draft));
	Fact *fact = &draft->fact;
	int namespace = -1;

	fact->kind = rows_kind(family, row);
	draft->object = rows_address(row);
	fact->position = draft->object.objectSubId;
	heap_deform_tuple(SPI_tuptable->vals[row], description, values, nulls);
	for (int i = ROWS_COMMON_COLUMNS; i < description->natts; i++)
	{
		if (TupleDescAttr(description, i)->atttypid == OIDOID)
		namespace = i;
		else if (!nulls[i]) read_column(
			draft, names[i], TupleDescAttr(description, i)->atttypid, values[i]);
	}
	if (namespace >= 0)
		read_column(draft, names[namespace], OIDOID, values[namespace]);
	if (!nulls[ROWS_COMMENT])
		fact_add(fact, "comment", query_text(row, ROWS_COMMENT), NIL);
	if (!draft->has_own_address)
		draft->own = (Addresses){1, &draft->object};
	if (fact->kind->identity == NULL &&
		(fact->identity = identify(&draft->object, garbage)) == NULL)
		return NULL;
	return draft;
}

static List *
read_family(List *drafts, const Family *family, bool is_partial, List *namespaces)
{
	MemoryContext garbage = AllocSetContextCreate(
		CurrentMemoryContext, "migrator identity", ALLOCSET_DEFAULT_SIZES);
	const char **names;
	Datum *values;
	bool *nulls;
	int count;

	if (is_partial)
		query_run(build_query(family, true), namespaces);
	else
		query_run_often(build_query(family, false));
	count = SPI_tuptable->tupdesc->natts;
	names = palloc(count * sizeof(char *));
	values = palloc(count * sizeof(Datum));
	nulls = palloc(count * sizeof(bool));
	for (int i = 0; i < count; i++)
		names[i] = SPI_fname(SPI_tuptable->tupdesc, i + 1);
	for (uint64 row = 0; row < SPI_processed; row++)
	{
		Draft *draft = read_row(family, row, names, values, nulls, garbage);

		CHECK_FOR_INTERRUPTS();
		if (draft != NULL)
			drafts = lappend(drafts, draft);
	}
	MemoryContextDelete(garbage);
	return drafts;
}

/* A parent's kind comes before its parts'.  Returns the drafts whose parent is there. */
static List *
place_drafts(HTAB *address_map, List *drafts)
{
	List *placed = NIL;
	ListCell *cell;

	foreach(cell, drafts)
	{
		Draft *draft = lfirst(cell);
		Fact *fact = &draft->fact;

		if (draft->ties[TIE_PARENT].count > 0 &&
			(fact->ties[TIE_PARENT] =
				 needs_find_exactly(address_map, *draft->ties[TIE_PARENT].items)) == NULL)
			continue;
		Assert(fact_parent(fact) == NULL ||
			   fact_parent(fact)->kind->rank < fact->kind->rank);
		if (fact->identity == NULL &&
			(fact->identity = template_of(fact->kind->identity, fact)) == NULL)
			continue;
		if (draft->own.count > 0)
			fact->address = *draft->own.items;
		for (int i = 0; i < draft->own.count; i++)
			needs_register(address_map, draft->own.items[i], fact);
		placed = lappend(placed, draft);
	}
	return placed;
}

static int
by_kind(const ListCell *a, const ListCell *b)
{
	return ((const Fact *) lfirst(a))->kind->rank -
		   ((const Fact *) lfirst(b))->kind->rank;
}

/* For facts of one kind, whose parents have their final positions */
static int
in_order(const void *a, const void *b)
{
	const Fact *left = lfirst((const ListCell *) a);
	const Fact *right = lfirst((const ListCell *) b);
	int order = (fact_parent(left) != NULL ? fact_parent(left)->position : -1) -
				(fact_parent(right) != NULL ? fact_parent(right)->position : -1);

	if (order == 0)
		order = left->position - right->position;
	return order != 0 ? order : strcmp(left->identity, right->identity);
}

/* They are in the order of their kinds already. */
static void
number_facts(List *facts)
{
	for (int first = 0, end = 0; first < list_length(facts); first = end)
	{
		while (end < list_length(facts) && ((Fact *) list_nth(facts, end))->kind ==
											   ((Fact *) list_nth(facts, first))->kind)
			end++;
		qsort(list_nth_cell(facts, first), end - first, sizeof(ListCell), in_order);
		for (int i = first; i < end; i++)
			((Fact *) list_nth(facts, i))->position = i;
	}
}

static int
by_position(const ListCell *a, const ListCell *b)
{
	return ((const Fact *) lfirst(a))->position - ((const Fact *) lfirst(b))->position;
}

static void
resolve(HTAB *address_map, Draft *draft)
{
	Fact *fact = &draft->fact;
	List *spared = NIL;
	List *needs = NIL;
	ListCell *cell;

	for (Tie tie = TIE_ORIGIN; tie < TIES; tie++)
	{
		if (draft->ties[tie].count > 0)
			fact->ties[tie] = needs_find_exactly(address_map, *draft->ties[tie].items);
	}
	for (int i = 0; i < draft->spares.count; i++)
		spared = lappend(spared, needs_find(address_map, draft->spares.items[i]));
	foreach(cell, fact->needs)
	{
		if (lfirst(cell) == fact->ties[TIE_GOES_WITH] ||
			list_member_ptr(spared, lfirst(cell)))
			fact->needs = foreach_delete_current(fact->needs, cell);
	}
	for (int i = 0; i < draft->needs.count; i++)
		needs_add(fact, needs_find(address_map, draft->needs.items[i]));

	list_sort(fact->needs, by_position);
	foreach(cell, fact->needs)
	{
		if (needs == NIL || llast(needs) != lfirst(cell))
			needs = lappend(needs, lfirst(cell));
	}
	list_free(fact->needs);
	fact->needs = needs;
	if (fact_parent(fact) != NULL)
		fact_parent(fact)->parts = lappend(fact_parent(fact)->parts, fact);
}

/* A partial one has those schemas, by OID, and nothing that is outside any schema. */
SchemaSnapshot *
snapshot_take(bool is_partial, List *namespaces)
{
	SchemaSnapshot *snapshot = palloc0(sizeof(SchemaSnapshot));
	HTAB *address_map = needs_begin();
	Querying querying = query_begin();
	List *drafts = NIL;
	ListCell *cell;

	query_expect_many();
	foreach(cell, kinds_families())
	{
		const Family *family = lfirst(cell);

		if (rows_may_exist(family) && (!is_partial || rows_has(family, "namespace")))
			drafts = read_family(drafts, family, is_partial, namespaces);
	}
	list_sort(drafts, by_kind);
	drafts = place_drafts(address_map, drafts);
	needs_read(address_map);
	query_end(querying);

	number_facts(drafts);
	foreach(cell, drafts)
		resolve(address_map, lfirst(cell));
	hash_destroy(address_map);
	snapshot->facts = drafts;
	snapshot->is_partial = is_partial;
	return snapshot;
}

/* What CREATE DATABASE makes, within the schemas of another snapshot */
SchemaSnapshot *
snapshot_of_new_database(const SchemaSnapshot *like)
{
	SchemaSnapshot *snapshot = palloc0(sizeof(SchemaSnapshot));
	Fact *public = palloc0(sizeof(Fact));
	bool is_covered = !like->is_partial;
	ListCell *cell;

	*public = (Fact){kinds_find("schema"), "public"};
	fact_add(public, "name", "public", NIL);
	fact_add(public, "owner", "pg_database_owner", NIL);
	fact_add(public, "grants", NULL,
			 list_make2(pstrdup("pg_database_owner=UC/pg_database_owner"),
						pstrdup("=U/pg_database_owner")));
	fact_add(public, "comment", "standard public schema", NIL);
	foreach(cell, like->facts)
		is_covered |= ((Fact *) lfirst(cell))->kind == public->kind &&
					  strcmp(((Fact *) lfirst(cell))->identity, "public") == 0;
	snapshot->facts = is_covered ? list_make1(public) : NIL;
	snapshot->is_partial = like->is_partial;
	return snapshot;
}
