/*
 * draft.c
 *	  Reading facts from the catalog, before they are tied to each other.
 *
 * The queries run as the caller, so a draft shows only what the catalog would.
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

#include "schema/draft.h"
#include "schema/query.h"
#include "schema/rows.h"

/* The columns that rows.c reads, and those that only schema_state() does */
#define NO_ATTRIBUTES \
	"kind catalog object subid whole whole_catalog in_snapshot listed definition details extras"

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
build_query(const Family *family, DraftScope scope)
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
							   scope == DRAFT_SCHEMAS	  ? "k.namespace = ANY ($1)"
							   : scope == DRAFT_RELATIONS ? rows_within(family)
														  : "true"));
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
read_family(List *drafts, const Family *family, DraftScope scope, List *oids)
{
	MemoryContext garbage = AllocSetContextCreate(
		CurrentMemoryContext, "migrator identity", ALLOCSET_DEFAULT_SIZES);
	const char **names;
	Datum *values;
	bool *nulls;
	int count;

	query_run_often(build_query(family, scope), oids);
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

/* For list_sort(): by kind */
int
draft_compare(const ListCell *a, const ListCell *b)
{
	return ((const Fact *) lfirst(a))->kind->rank -
		   ((const Fact *) lfirst(b))->kind->rank;
}

/* Returns a sorted list of Draft *.  To be called after query_begin(). */
List *
draft_read(DraftScope scope, List *oids)
{
	List *drafts = NIL;
	ListCell *cell;

	if (scope == DRAFT_RELATIONS)
		query_expect_few();
	else
		query_expect_many();
	foreach(cell, kinds_families())
	{
		const Family *family = lfirst(cell);

		if ((scope != DRAFT_RELATIONS || rows_are_of_relations(family)) &&
			rows_may_exist(family) &&
			(scope != DRAFT_SCHEMAS || rows_has(family, "namespace")))
			drafts = read_family(drafts, family, scope, oids);
	}
	list_sort(drafts, draft_compare);
	return drafts;
}

static const char *
copy_text(const char *text)
{
	return text != NULL ? pstrdup(text) : NULL;
}

/* The copy shares the addresses, which a finished fact no longer needs. */
Draft *
draft_copy(const Draft *draft)
{
	Draft *copy = palloc(sizeof(Draft));
	ListCell *cell;

	*copy = *draft;
	copy->fact.identity = copy_text(draft->fact.identity);
	copy->fact.attributes = NIL;
	foreach(cell, draft->fact.attributes)
	{
		const Attribute *attribute = lfirst(cell);
		List *items = NIL;
		ListCell *item;

		foreach(item, attribute->items)
			items = lappend(items, pstrdup(lfirst(item)));
		fact_add(&copy->fact, pstrdup(attribute->name), copy_text(attribute->text),
				 items);
	}
	return copy;
}
