/*
 * objects.c
 *	  Listing the objects of the schema, and comparing two lists.
 *
 * The server locks a table for a moment to write out an expression on it, so
 * reading definitions waits for whoever holds an exclusive lock.
 */
#include "postgres.h"

#include "access/transam.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "catalog/extension.h"
#include "schema/kinds.h"
#include "schema/objects.h"
#include "schema/query.h"

enum
{
	COL_KIND,
	COL_OBJECT,
	COL_COLUMN,
	COL_PARENT_CATALOG,
	COL_PARENT,
	COL_DEFINITION,
	COL_OWNER,
	COL_GRANTS,
	COL_COMMENT
};

/* How an ACL differs from the one that the object started with; a dump keeps no more. */
#define GRANTS_SQL \
	"CASE WHEN k.acl IS NOT NULL THEN (SELECT string_agg(line, '; ' ORDER BY line COLLATE \"C\") FROM (" \
	" SELECT format(CASE WHEN granted THEN 'GRANT %s TO %s' ELSE 'REVOKE %s FROM %s' END, " \
	"  string_agg(privilege_type, ', ' ORDER BY privilege_type COLLATE \"C\"), " \
	"  coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC')) || " \
	"  CASE WHEN is_grantable THEN ' WITH GRANT OPTION' ELSE '' END AS line " \
	" FROM (SELECT grantee, privilege_type, is_grantable, bool_or(now) AS granted " \
	"  FROM (VALUES (true, k.acl), (false, acldefault(k.acl_type, k.owner))) v (now, acl), " \
	"   aclexplode(nullif(v.acl, '{}')) " \
	"  GROUP BY 1, 2, 3 HAVING bool_or(now) = bool_and(now)) p " \
	" GROUP BY granted, grantee, is_grantable) l) END"

static const char *
or_else(const char *given, const char *fallback)
{
	return given != NULL ? given : fallback;
}

/* Leaves out the server's objects, temporary ones, ours, and the members of extensions.
 */
static char *
build_query(const Kind *kind, bool of_parents, bool names_only)
{
	StringInfoData sql;

	initStringInfo(&sql);
	appendStringInfo(
		&sql,
		"SELECT k.kind, k.object, k.col, k.parent_catalog, k.parent, %s, "
		"nullif(k.owner, 0)::regrole, %s, d.description "
		"FROM (SELECT %s::text, %s, %s::oid, %s, %s, %s, %s::oid, %s::aclitem[], %s::\"char\" "
		" FROM %s WHERE %s",
		names_only ? "''" : "k.definition", kind->acl != NULL ? GRANTS_SQL : "NULL",
		kind->name, or_else(kind->object, "o.oid"), or_else(kind->column, "0::int"),
		or_else(kind->parent_catalog, "o.tableoid"), or_else(kind->parent, "o.oid"),
		kind->definition, or_else(kind->owner, "0"), or_else(kind->acl, "NULL"),
		or_else(kind->acl_type, "NULL"), kind->from, or_else(kind->where, "true"));
	if (kind->schema != NULL)
		appendStringInfo(
			&sql,
			" AND %s IN (SELECT oid FROM pg_namespace WHERE oid <> %u "
			"AND NOT starts_with(nspname, 'pg_') AND nspname <> 'information_schema')",
			kind->schema, extension_schema());
	appendStringInfo(
		&sql,
		") k (kind, object, col, parent_catalog, parent, definition, owner, acl, acl_type) "
		"LEFT JOIN pg_description d ON d.objoid = k.object AND d.classoid = %u "
		" AND d.objsubid::oid = k.col AND k.kind <> 'default' "
		"WHERE (k.parent >= %u OR k.kind = 'schema') AND NOT EXISTS (SELECT FROM pg_depend "
		" WHERE classid = k.parent_catalog AND objid = k.parent AND deptype = 'e')%s",
		kind->catalog, FirstNormalObjectId, of_parents ? " AND k.parent = ANY ($1)" : "");
	return sql.data;
}

/* An object's owner, grants and comment are each a row of their own. */
static List *
add_aspect(List *objects, const SchemaObject *object, const char *kind, char *definition)
{
	SchemaObject *aspect;

	if (definition == NULL)
		return objects;
	aspect = palloc(sizeof(SchemaObject));
	*aspect = *object;
	aspect->kind = kind;
	aspect->identity = psprintf("%s %s", object->kind, object->identity);
	aspect->definition = definition;
	return lappend(objects, aspect);
}

static List *
add_row(List *objects, const Kind *kind, uint64 row)
{
	SchemaObject *object = palloc0(sizeof(SchemaObject));
	ObjectAddress parent = {query_oid(row, COL_PARENT_CATALOG),
							query_oid(row, COL_PARENT)};

	object->address = (ObjectAddress){kind->catalog, query_oid(row, COL_OBJECT),
									  (int32) query_oid(row, COL_COLUMN)};
	object->kind = query_text(row, COL_KIND);
	object->definition = query_text(row, COL_DEFINITION);
	object->identity = getObjectIdentity(&object->address, true);
	object->parent =
		kind->parent != NULL ? getObjectIdentity(&parent, true) : object->identity;

	/* It has been dropped since the query began. */
	if (object->identity == NULL || object->parent == NULL || object->definition == NULL)
		return objects;
	objects = add_aspect(objects, object, "owner", query_text(row, COL_OWNER));
	objects = add_aspect(objects, object, "grant", query_text(row, COL_GRANTS));
	objects = add_aspect(objects, object, "comment", query_text(row, COL_COMMENT));
	return lappend(objects, object);
}

static List *
read_objects(List *parents, bool names_only)
{
	Querying querying = query_begin();
	List *objects = NIL;

	for (const Kind *kind = kinds_table; kind->name != NULL; kind++)
	{
		query_run(build_query(kind, parents != NIL, names_only), parents);
		for (uint64 row = 0; row < SPI_processed; row++)
		{
			CHECK_FOR_INTERRUPTS();
			objects = add_row(objects, kind, row);
		}
	}
	query_end(querying);
	list_sort(objects, objects_compare);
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
	int order = strcmp(left->kind, right->kind);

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
	return a == NULL || b == NULL ? a == b : strcmp(a->definition, b->definition) == 0;
}
