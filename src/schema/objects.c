/*
 * objects.c
 *	  Listing the objects of the schema, and comparing two lists.
 *
 * The server locks a table for a moment to write out an expression on it, so
 * reading definitions waits for whoever holds an exclusive lock.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "schema/memo.h"
#include "schema/objects.h"
#include "schema/query.h"
#include "schema/rows.h"

enum
{
	COL_DEFINITION = ROWS_COMMON_COLUMNS,
	COL_DETAILS,
	COL_EXTRAS,
	COL_WHOLE_CATALOG,
	COL_WHOLE,
	COL_OWNER,
	COL_GRANTS
};

/* How an ACL differs from the one that the object started with; a dump keeps no more. */
static const char grants_sql[] =
	"CASE WHEN k.acl IS NOT NULL THEN (SELECT string_agg(line, '; ' ORDER BY line COLLATE \"C\") FROM ("
	" SELECT format(CASE WHEN granted THEN 'GRANT %%s TO %%s' ELSE 'REVOKE %%s FROM %%s' END, "
	"  string_agg(privilege_type, ', ' ORDER BY privilege_type COLLATE \"C\"), "
	"  coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC')) || "
	"  CASE WHEN is_grantable THEN ' WITH GRANT OPTION' ELSE '' END AS line "
	" FROM (SELECT grantee, privilege_type, is_grantable, bool_or(now) AS granted "
	"  FROM (VALUES (true, k.acl), (false, acldefault('%s', %s))) v (now, acl), "
	"   aclexplode(nullif(v.acl, '{}')) "
	"  GROUP BY 1, 2, 3 HAVING bool_or(now) = bool_and(now)) p "
	" GROUP BY granted, grantee, is_grantable) l) END";

/* A dump writes a list of varchar values in a way that comes back with other casts. */
static const char *const stable_sql =
	"regexp_replace(k.definition, "
	"'(::character varying)(?:::text(?=[],])|(])::text\\[])', '\\1\\2', 'g')";

/* Objects of several kinds can depend on an extension. */
static const char *
extras_sql(const Family *family)
{
	const char *own = rows_column(family, "extras", "NULL::text");

	if (!kinds_list_has("pg_proc pg_trigger pg_class", family->catalog) ||
		rows_has(family, "subid"))
		return own;
	return psprintf(
		"concat_ws(', ', %s, (SELECT string_agg('DEPENDS ON EXTENSION ' || quote_ident(extname), ', ' ORDER BY extname) "
		"FROM pg_depend JOIN pg_extension e ON e.oid = refobjid "
		"WHERE classid = '%s'::regclass AND objid = k.object AND deptype = 'x'))",
		own, family->catalog);
}

static char *
build_query(const Family *family, bool of_parents, bool names_only)
{
	const Kind *first = linitial(family->kinds);
	const char *acl = NULL;
	ListCell *cell;

	foreach(cell, family->kinds)
		acl = acl != NULL ? acl : ((const Kind *) lfirst(cell))->acl;
	return rows_query(
		family,
		psprintf("%s, %s, %s, %s, %s, %s::regrole, %s",
				 names_only						  ? "''"
				 : first->has_expressions != NULL ? stable_sql
												  : "k.definition",
				 rows_column(family, "details", "NULL::text"), extras_sql(family),
				 rows_whole_catalog(family), rows_column(family, "whole", "NULL::oid"),
				 rows_column(family, "owner", "NULL"),
				 rows_has(family, "acl")
					 ? psprintf(grants_sql, acl, rows_column(family, "owner", "0"))
					 : "NULL"),
		psprintf("%s AND %s", rows_column(family, "listed", "true"),
				 of_parents ? rows_within(family) : "true"));
}

/* An object's owner, grants, comment and rarer options are each a row of their own. */
static List *
add_aspect(List *objects, const SchemaObject *object, const char *kind, char *definition)
{
	SchemaObject *aspect;

	if (definition == NULL || *definition == '\0')
		return objects;
	aspect = palloc(sizeof(SchemaObject));
	*aspect = *object;
	aspect->kind = kind;
	aspect->identity = psprintf("%s %s", object->kind, object->identity);
	aspect->definition = definition;
	if (strcmp(kind, "options") == 0)
		aspect->since = "0.2.0";
	else if (strcmp(kind, "extras") == 0)
		aspect->since = "0.3.0";
	return lappend(objects, aspect);
}

static List *
add_row(List *objects, const Family *family, uint64 row)
{
	SchemaObject *object = palloc0(sizeof(SchemaObject));
	const Kind *kind = rows_kind(family, row);
	ObjectAddress whole = {query_oid(row, COL_WHOLE_CATALOG), query_oid(row, COL_WHOLE)};

	object->address = rows_address(row);
	object->kind = kinds_label(kind);
	object->since = kind->since;
	object->definition = query_text(row, COL_DEFINITION);
	object->identity = getObjectIdentity(&object->address, true);
	object->parent =
		OidIsValid(whole.objectId) ? getObjectIdentity(&whole, true) : object->identity;

	/* It has been dropped since the query began. */
	if (object->identity == NULL || object->parent == NULL || object->definition == NULL)
		return objects;
	objects = add_aspect(objects, object, "owner", query_text(row, COL_OWNER));
	objects = add_aspect(objects, object, "grant", query_text(row, COL_GRANTS));
	objects = add_aspect(objects, object, "comment", query_text(row, ROWS_COMMENT));
	objects = add_aspect(objects, object, "options", query_text(row, COL_DETAILS));
	objects = add_aspect(objects, object, "extras", query_text(row, COL_EXTRAS));
	return lappend(objects, object);
}

static List *
add_rows(List *objects, const Family *family)
{
	for (uint64 row = 0; row < SPI_processed; row++)
	{
		CHECK_FOR_INTERRUPTS();
		objects = add_row(objects, family, row);
	}
	return objects;
}

/* With NIL, all objects.  To be called after query_begin(). */
static List *
read_families(List *parents, bool only_relations, bool names_only)
{
	List *objects = NIL;
	ListCell *cell;

	if (parents == NIL)
		query_expect_many();
	else
		query_expect_few();
	foreach(cell, kinds_families())
	{
		const Family *family = lfirst(cell);

		if ((only_relations && !rows_are_of_relations(family)) ||
			!rows_may_exist(family) || !rows_has(family, "definition"))
			continue;
		query_run_often(build_query(family, parents != NIL, names_only), parents);
		objects = add_rows(objects, family);
	}
	list_sort(objects, objects_compare);
	return objects;
}

static List *
read_objects(List *parents, bool names_only)
{
	Querying querying = query_begin();
	List *objects = read_families(parents, false, names_only);

	query_end(querying);
	return objects;
}

static List *
read_relations(List *relids)
{
	return read_families(relids, relids != NIL, false);
}

static ObjectAddress
address_of(const void *object)
{
	return ((const SchemaObject *) object)->address;
}

static Memo memo = {read_relations, objects_compare, address_of};

/*
 * Like objects_read(), for a caller that reads often.  The result must not be changed,
 * and lasts until the next call.
 */
List *
objects_remember(void)
{
	Querying querying = query_begin();

	memo_update(&memo);
	query_end(querying);
	return memo.items;
}

/* The same for a later state, which is not remembered */
List *
objects_read_again(void)
{
	Querying querying = query_begin();
	List *objects = memo_read(&memo, NIL).items;

	query_end(querying);
	return objects;
}

List *
objects_read(void)
{
	return read_objects(NIL, false);
}

/* Those objects, by OID, and their parts */
List *
objects_read_parts(List *parents)
{
	return parents != NIL ? read_objects(parents, false) : NIL;
}

/* Waits for no table, and the definitions are not to be used. */
List *
objects_read_names(void)
{
	return read_objects(NIL, true);
}

/* For list_sort(); bytewise, so that no collation has a say */
int
objects_compare(const ListCell *a, const ListCell *b)
{
	const SchemaObject *left = lfirst(a);
	const SchemaObject *right = lfirst(b);
	int order;

	/* Two lists from one memo share most of their objects. */
	if (left == right)
		return 0;
	order = strcmp(left->kind, right->kind);
	return order != 0 ? order : strcmp(left->identity, right->identity);
}

static int
compare_cells(const void *a, const void *b)
{
	return objects_compare(a, b);
}

SchemaObject *
objects_find(List *sorted, const SchemaObject *key)
{
	ListCell wanted = {.ptr_value = (void *) key};
	const ListCell *found = sorted == NIL
								? NULL
								: bsearch(&wanted, sorted->elements, list_length(sorted),
										  sizeof(ListCell), compare_cells);

	return found != NULL ? lfirst(found) : NULL;
}

/* Takes two sorted lists, and returns a list of Difference * in the same order. */
List *
objects_diff(List *before, List *after)
{
	const ListCell *old = list_head(before);
	const ListCell *new = list_head(after);
	List *differences = NIL;

	while (old != NULL || new != NULL)
	{
		int order = old == NULL ? 1 : new == NULL ? -1 : objects_compare(old, new);
		Difference pair = {order <= 0 ? lfirst(old) : NULL,
						   order >= 0 ? lfirst(new) : NULL};

		CHECK_FOR_INTERRUPTS();
		if (!objects_agree(pair.before, pair.after))
			differences =
				lappend(differences, memcpy(palloc(sizeof(pair)), &pair, sizeof(pair)));
		if (order <= 0)
			old = lnext(before, old);
		if (order >= 0)
			new = lnext(after, new);
	}
	return differences;
}

/* Either may be NULL, for an object that is not there. */
bool
objects_agree(const SchemaObject *a, const SchemaObject *b)
{
	return a == b ||
		   (a != NULL && b != NULL && strcmp(a->definition, b->definition) == 0);
}
