/*
 * migration.c
 *	  One migration, as a part of a psql script.
 *
 * Each unit stands in an \if of its own, and none is nested in another, so that the rows
 * of a COPY can be put between two of them.  prologue.sql defines the variables.
 *
 * Before a statement that commits by itself, the history row notes what was found of the
 * things that it makes or removes.  A later run can so tell its own invalid index from
 * anyone else's, and a statement that finished unrecorded from one that did not.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"

#include "analysis/classify.h"
#include "analysis/location.h"
#include "catalog/history.h"
#include "export/migration.h"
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
static void
write_alone(StringInfo out, const Unit *unit)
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

static const VariableSetStmt *
as_set(const Step *step)
{
	return step->node != NULL && IsA(step->node, VariableSetStmt)
			   ? (const VariableSetStmt *) step->node
			   : NULL;
}

/* The file's encoding is ours, whatever the migration's own was. */
static void
write_step(StringInfo out, const Step *step)
{
	const VariableSetStmt *set = as_set(step);

	if (set != NULL && set->name != NULL &&
		pg_strcasecmp(set->name, "client_encoding") == 0)
		return;
	psql_statement(out, &step->statement, step->node != NULL);
	if (set != NULL && set->kind == VAR_RESET_ALL)
		appendStringInfoString(out, "SET client_encoding = 'UTF8';\n");
}

/* SELECT set_config(...), as pg_dump writes it */
static bool
only_calls_set_config(const Node *node)
{
	const SelectStmt *select = (const SelectStmt *) node;
	const Node *value;

	if (node == NULL || !IsA(node, SelectStmt) || select->fromClause != NIL ||
		list_length(select->targetList) != 1)
		return false;
	value = linitial_node(ResTarget, select->targetList)->val;
	return IsA(value, FuncCall) &&
		   strcmp(strVal(llast(((const FuncCall *) value)->funcname)), "set_config") == 0;
}

/* A run that goes on where another stopped needs the settings of the units before. */
static void
write_settings(StringInfo out, const Unit *unit)
{
	const char *branch = "\\elif :migrator_due\n";
	ListCell *cell;

	foreach(cell, unit->steps)
	{
		const Step *step = lfirst(cell);
		const VariableSetStmt *set = as_set(step);

		if (set != NULL ? set->is_local || (set->kind == VAR_SET_MULTI &&
											strncmp(set->name, "TRANSACTION", 11) == 0)
						: !only_calls_set_config(step->node))
			continue;
		appendStringInfoString(out, branch);
		branch = "";
		write_step(out, step);
	}
}

static void
write_transaction(StringInfo out, const Unit *unit, const char *variable,
				  ErrorLocation *location, const char *history_table)
{
	ListCell *cell;

	if (unit->begin != NULL)
		write_step(out, unit->begin);
	else
		appendStringInfoString(out, "BEGIN;\n");
	foreach(cell, unit->steps)
	{
		const Step *step = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		location->statement = &step->statement;
		if (step->statement.rows.start == NULL)
		{
			write_step(out, step);
			continue;
		}
		appendStringInfoString(out, "\\endif\n");
		psql_copy(out, &step->statement, step->node, variable,
				  psprintf("%s (name)", history_table));
		appendStringInfo(out, "\\if :%s\n", variable);
	}
}

static void
write_finish(StringInfo out, const Task *task, const char *verb)
{
	appendStringInfoString(out, "\\set migrator_done NULL\n:migrator_finish; COMMIT;\n");
	psql_echo(out, psprintf("%s %s", verb, migration_title(&task->migration->id)));
}

/* Records the migration as skipped, and leaves no unit to run. */
static void
write_skip(StringInfo out, const Task *task)
{
	appendStringInfoString(out, "\\set migrator_skipped true\nBEGIN;\n");
	write_finish(out, task, "skipped");
	appendStringInfo(out, "\\set migrator_due false\n\\set migrator_done %d\n",
					 PG_INT32_MAX);
}

static void
write_condition(StringInfo out, const Task *task)
{
	char *block = psprintf(
		"DECLARE holds boolean; BEGIN EXECUTE %s INTO STRICT holds; "
		"PERFORM pg_catalog.set_config('migrator_script.holds', coalesce(holds::text, 'null'), false); END",
		psql_literal(task->condition));

	appendStringInfo(
		out,
		"\\if :migrator_fresh\nDO %s;\n"
		"SELECT NOT pg_catalog.current_setting('migrator_script.holds')::boolean AS migrator_go \\gset\n"
		"\\if :migrator_go\n",
		psql_literal(block));
	write_skip(out, task);
	appendStringInfoString(out, "\\endif\n\\endif\n");
}

static void
write_early_unit(StringInfo out, const Unit *unit, ErrorLocation *location,
				 const char *history_table)
{
	appendStringInfo(
		out, "SELECT :migrator_done < %d AS migrator_go \\gset\n\\if :migrator_go\n",
		unit->statements_done);
	if (unit->is_alone)
	{
		write_alone(out, unit);
		appendStringInfoString(out, "BEGIN;\n");
	}
	else
		write_transaction(out, unit, "migrator_go", location, history_table);
	appendStringInfo(out,
					 "\\set migrator_done %d\n\\set migrator_checksum %s\n"
					 ":migrator_checkpoint; COMMIT;\n",
					 unit->statements_done, unit->checksum);
	write_settings(out, unit);
	appendStringInfoString(out, "\\endif\n");
}

/* Comes after migrator_this is set.  A task that is omitted has no units. */
void
migration_write(StringInfo out, const Task *task, List *units, const char *history_table)
{
	ListCell *cell;
	ErrorLocation location;

	appendStringInfoString(out, ":migrator_look_up \\gset\n");
	if (task->omitted)
	{
		appendStringInfoString(out, "\\if :migrator_due\n");
		write_skip(out, task);
		appendStringInfoString(out, "\\endif\n");
		return;
	}
	if (task->condition != NULL)
		write_condition(out, task);

	location_enter(&location, task, NO_TENANT);
	foreach(cell, units)
	{
		if (lfirst(cell) != llast(units))
			write_early_unit(out, lfirst(cell), &location, history_table);
	}
	appendStringInfoString(out, "\\if :migrator_due\n");
	write_transaction(out, llast(units), "migrator_due", &location, history_table);
	write_finish(out, task, "applied");
	appendStringInfoString(out, "\\endif\n");
	location_leave(&location);
}
