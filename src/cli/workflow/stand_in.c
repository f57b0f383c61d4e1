/*
 * stand_in.c
 *	  Stand-ins for the tables that the role may not dump.
 *
 * pg_dump fails on a table that it cannot lock, as a platform's often are.  The user's
 * objects may refer to such a table, so it cannot just be left out.  Anyone may read the
 * catalog, and from there we write as much of the table as others can refer to.
 */
#include <string.h>

#include "query.h"
#include "workflow/stand_in.h"

/* pg_dump writes this line before its first table, and after the types. */
#define BEFORE_TABLES "\nSET default_tablespace = '';\n"

/* A partition of a table that is dumped cannot be left out, so pg_dump fails on it. */
static const char *const find_sql =
	"WITH unread AS (SELECT c.oid, nspname, relname FROM pg_class c "
	" JOIN pg_namespace n ON n.oid = relnamespace "
	" WHERE relkind IN ('r', 'p') AND nspname !~ '^(pg_|(information_schema|migrator)$)' "
	" AND NOT (has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')) "
	" AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'e')) "
	"SELECT format('%I.%I', nspname, relname) AS identity, nspname, relname, "
	" format(E'CREATE TABLE %s (%s);\\n', u.oid::regclass, array_to_string("
	"  ARRAY(SELECT format('%I %s', attname, format_type(atttypid, atttypmod)) FROM pg_attribute "
	"   WHERE attrelid = u.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum) || "
	"  ARRAY(SELECT format('CONSTRAINT %I %s', conname, pg_get_constraintdef(oid)) FROM pg_constraint "
	"   WHERE conrelid = u.oid AND contype IN ('p', 'u')), ', ')) AS creation, "
	" array_to_string(ARRAY(SELECT pg_get_triggerdef(oid) || E';\\n' FROM pg_trigger "
	"   WHERE tgrelid = u.oid AND NOT tgisinternal AND tgparentid = 0) || "
	"  ARRAY(SELECT format(E'CREATE POLICY %I ON %s AS %s FOR %s TO %s%s%s;\\n', policyname, "
	"   u.oid::regclass, permissive, cmd, (SELECT string_agg(quote_ident(r), ', ') FROM unnest(roles) r), "
	"   ' USING (' || qual || ')', ' WITH CHECK (' || with_check || ')') "
	"   FROM pg_policies WHERE (schemaname, tablename) = (nspname, relname)), '') AS additions "
	"FROM unread u WHERE NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = u.oid "
	" AND inhparent NOT IN (SELECT oid FROM unread)) ORDER BY 1";

/* In the database that statements go to */
StandIns
stand_in_find(void)
{
	StandIns found = {0};
	const PGresult *rows;

	query_run(PLAIN_QUERY("BEGIN READ ONLY; SET LOCAL search_path = pg_catalog"));
	rows = query_run(PLAIN_QUERY(find_sql));
	query_run(PLAIN_QUERY("COMMIT"));
	for (int i = 0; i < PQntuples(rows); i++)
	{
		strings_add(&found.tables, query_value(rows, i, "identity"));
		strings_add(&found.patterns,
					text_format("%s.%s", text_quote_name(query_value(rows, i, "nspname")),
								text_quote_name(query_value(rows, i, "relname"))));
		text_add(&found.creations, query_value(rows, i, "creation"));
		text_add(&found.additions, query_value(rows, i, "additions"));
	}
	return found;
}

/* A dump with the stand-ins in their places */
char *
stand_in_add(const StandIns *stand_ins, char *dump)
{
	const char *place = strstr(dump, BEFORE_TABLES);

	if (stand_ins->tables.count == 0)
		return dump;
	place = place != NULL ? place : dump + strlen(dump);
	return text_format("%.*s\n%s%s\n%s", (int) (place - dump), dump,
					   stand_ins->creations.data, place, stand_ins->additions.data);
}
