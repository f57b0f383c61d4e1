/*
 * alone.c
 *	  A statement that commits by itself, in a script that may have been cut off in it.
 *
 * Before such a statement, the history row notes what was found of the things that it
 * makes or removes.  A later run can so tell its own invalid index from anyone else's,
 * and a statement that finished unrecorded from one that did not.
 */
#include "postgres.h"

#include "utils/builtins.h"

#include "analysis/classify.h"
#include "export/alone.h"
#include "export/psql.h"

#define INDEXES \
	"SELECT relname::text AS name, NOT indisvalid AS broken, indexrelid::pg_catalog.regclass::text AS object " \
	"FROM pg_catalog.pg_index JOIN pg_catalog.pg_class c ON c.oid = indexrelid WHERE "

#define DROP_INDEX "'DROP INDEX CONCURRENTLY ' || object"
#define IS_NEW "name <> ALL (:'migrator_found')"
#define HAS_GONE \
	"pg_catalog.cardinality(:'migrator_found'::text[]) > 1 AND pg_catalog.count(*) = 0"

typedef struct Traces
{
	const char *query; /* name, broken, object; or NULL if there are none */
	const char
		*mend; /* the statement that deals with a broken one, and which those are */
	const char *is_done; /* an aggregate over them, once they are mended */
} Traces;

static char *
name_of(const RangeVar *relation)
{
	return quote_qualified_identifier(relation->schemaname, relation->relname);
}

static char *
find(const RangeVar *relation)
{
	return psprintf("pg_catalog.to_regclass(%s)", psql_literal(name_of(relation)));
}

static Traces
traces_of(const Node *node)
{
	const RangeVar *target = classify_concurrent_target(node);
	const RangeVar *partition;

	if (IsA(node, ReindexStmt) && classify_blocks_nobody(node))
		return (Traces){
			INDEXES
			"NOT indisvalid AND relname ~ '_cc(new|old)[0-9]*$' AND relnamespace <> 'pg_toast'::pg_catalog.regnamespace",
			DROP_INDEX " FROM traces WHERE " IS_NEW, "pg_catalog.count(*) < 0"};
	if (target == NULL)
		return (Traces){0};
	if (IsA(node, IndexStmt))
	{
		const char *name = ((const IndexStmt *) node)->idxname;

		return (Traces){psprintf(INDEXES "indrelid = %s%s%s", find(target),
								 name != NULL ? " AND relname = " : "",
								 name != NULL ? psql_literal(name) : ""),
						DROP_INDEX " FROM traces WHERE broken AND " IS_NEW,
						"pg_catalog.count(*) FILTER (WHERE " IS_NEW ") > 0"};
	}
	if (IsA(node, DropStmt))
		return (Traces){psprintf(INDEXES "indexrelid = %s", find(target)), NULL,
						HAS_GONE};

	partition =
		castNode(PartitionCmd,
				 linitial_node(AlterTableCmd, ((const AlterTableStmt *) node)->cmds)->def)
			->name;
	return (Traces){
		psprintf(
			"SELECT 'attached' AS name, inhdetachpending AS broken FROM pg_catalog.pg_inherits WHERE inhrelid = %s",
			find(partition)),
		psprintf("%s FROM traces WHERE broken",
				 psql_literal(psprintf("ALTER TABLE %s DETACH PARTITION %s FINALIZE",
									   name_of(target), name_of(partition)))),
		HAS_GONE};
}

/*
 * Leaves in migrator_go whether the statement is still to run.  The notes start with its
 * checksum, so that those of a statement that has been edited are not used.
 */
static void
write_resumption(StringInfo out, Traces traces, const char *checksum)
{
	char *with = psprintf("WITH traces AS (%s)\n\tSELECT", traces.query);

	appendStringInfo(out, "SELECT '%s' = ANY (:'migrator_found') AS migrator_go \\gset\n",
					 checksum);
	appendStringInfoString(out, "\\if :migrator_go\n");
	if (traces.mend != NULL)
		appendStringInfo(out, "%s %s \\gexec\n", with, traces.mend);
	appendStringInfo(out, "%s NOT (%s) AS migrator_go FROM traces \\gset\n", with,
					 traces.is_done);
	appendStringInfo(
		out,
		"\\else\n"
		"%s true AS migrator_go, '%s'::text || ARRAY(TABLE names) AS migrator_found \\gset\n"
		"BEGIN; :migrator_checkpoint; COMMIT;\n"
		"\\endif\n",
		psprintf("WITH names AS (SELECT name FROM (%s) traces)\n\tSELECT", traces.query),
		checksum);
}

/* One that blocks nobody may wait for older transactions as long as they take. */
void
alone_write(StringInfo out, const Unit *unit)
{
	const Step *step = linitial(unit->steps);
	Traces traces = traces_of(step->node);
	bool is_patient = classify_blocks_nobody(step->node);

	if (is_patient)
		appendStringInfoString(
			out,
			"SELECT pg_catalog.current_setting('lock_timeout') AS migrator_own_timeout \\gset\n"
			"SET lock_timeout = 0;\n");
	if (traces.query != NULL)
	{
		write_resumption(out, traces, unit->checksum);
		appendStringInfoString(out, "\\if :migrator_go\n");
	}
	psql_statement(out, &step->statement, true);
	if (traces.query != NULL)
		appendStringInfoString(out, "\\endif\n\\set migrator_found {}\n");
	if (is_patient)
		appendStringInfoString(out, "SET lock_timeout = :'migrator_own_timeout';\n");
}
