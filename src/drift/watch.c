/*
 * watch.c
 *	  The event trigger that logs or refuses DDL from outside migrations.
 *
 * It runs as whoever gave the command, who needs no right to anything of ours.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_foreign_data_wrapper.h"
#include "catalog/pg_foreign_server.h"
#include "catalog/pg_language.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_proc.h"
#include "commands/extension.h"
#include "tcop/deparse_utility.h"
#include "utils/lsyscache.h"

#include "analysis/classify.h"
#include "catalog/extension.h"
#include "drift/changes.h"
#include "drift/drift.h"
#include "drift/watch.h"
#include "run/run_state.h"
#include "schema/query.h"

/* What a command has touched, but for temporary and large objects and our own */
typedef struct Touched
{
	bool anything;
	List *parents; /* the OIDs of those that still exist */
	List *identities;
} Touched;

/*
 * From catalogs and OIDs, which alternate in $1, to the parents that they are
 * parts of, and all that a command on those can change with them.
 */
static const char *const parents_sql =
	"WITH RECURSIVE named (catalog, object) AS ("
	" SELECT $1[i], $1[i + 1] FROM generate_series(1, cardinality($1), 2) i), "
	"parent (catalog, object) AS ("
	" SELECT coalesce(p.catalog::oid, n.catalog), coalesce(p.object, n.object) "
	" FROM named n LEFT JOIN LATERAL ("
	"  SELECT 'pg_class'::regclass, tgrelid FROM pg_trigger WHERE (tableoid, oid) = (n.catalog, n.object) "
	"  UNION ALL SELECT 'pg_class', ev_class FROM pg_rewrite WHERE (tableoid, oid) = (n.catalog, n.object) "
	"  UNION ALL SELECT 'pg_class', polrelid FROM pg_policy WHERE (tableoid, oid) = (n.catalog, n.object) "
	"  UNION ALL SELECT CASE conrelid WHEN 0 THEN 'pg_type' ELSE 'pg_class' END::regclass, "
	"   greatest(conrelid, contypid) FROM pg_constraint WHERE (tableoid, oid) = (n.catalog, n.object) "
	"  UNION ALL SELECT 'pg_type', reltype FROM pg_class "
	"   WHERE (tableoid, oid) = (n.catalog, n.object) AND relkind = 'c') p (catalog, object) ON true "
	" UNION SELECT p.catalog, r.object FROM parent p, LATERAL ("
	"  SELECT inhrelid FROM pg_inherits WHERE inhparent = p.object "
	"  UNION ALL SELECT indexrelid FROM pg_index WHERE indrelid = p.object "
	"  UNION ALL SELECT objid FROM pg_depend JOIN pg_sequence ON seqrelid = objid "
	"   WHERE (refclassid, refobjid, classid) = (p.catalog, p.object, p.catalog)) r (object) "
	" WHERE p.catalog = 'pg_class'::regclass) "
	"SELECT p.object, i.identity FROM parent p, pg_identify_object(p.catalog, p.object, 0) i "
	"WHERE i.identity IS NOT NULL AND i.schema IS DISTINCT FROM 'migrator' "
	" AND (i.identity <> 'migrator' OR i.type NOT IN ('schema', 'extension')) "
	" AND i.type <> 'large object' "
	" AND NOT starts_with(coalesce(i.schema, ''), 'pg_temp')";

/* With each, the relation that it was a part of, or that has taken its name */
static const char *const dropped_sql =
	"SELECT d.object_identity, c.oid FROM pg_event_trigger_dropped_objects() d "
	"LEFT JOIN (pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace) "
	" ON n.nspname = d.address_names[1]::name AND c.relname = d.address_names[2]::name "
	" AND d.object_type IN ('table column', 'default value', 'table constraint', 'trigger', "
	"  'rule', 'policy', 'index') "
	"WHERE NOT d.is_temporary AND d.object_identity IS NOT NULL "
	" AND NOT starts_with(coalesce(d.address_names[1], ''), 'pg_temp') "
	" AND NOT starts_with(coalesce(d.address_names[1], ''), 'pg_toast') "
	" AND d.object_type <> 'large object' "
	" AND d.schema_name IS DISTINCT FROM 'migrator'";

static void
refuse(const EventTriggerData *event)
{
	ereport(
		ERROR, errcode(ERRCODE_MG_SCHEMA_DRIFT),
		errmsg("%s is not allowed outside a migration", GetCommandTagName(event->tag)),
		errdetail("The schema of this database is watched in mode \"refuse\"."),
		errhint(
			"Make the change in a migration, or have the database's owner call migrator.watch('log')."));
}

/* These can take hours, or commit before they end, and so are refused at their start. */
static bool
alters_lasting_table(const Node *node)
{
	const RangeVar *name = classify_concurrent_target(node);
	Oid relid;

	if (IsA(node, IndexStmt))
		name = ((const IndexStmt *) node)->relation;
	else if (IsA(node, AlterTableStmt))
		name = ((const AlterTableStmt *) node)->relation;
	relid = name != NULL ? classify_find_relation(name) : InvalidOid;
	return OidIsValid(relid) && get_rel_namespace(relid) != extension_schema() &&
		   !isAnyTempNamespace(get_rel_namespace(relid));
}

static void
add_parents(Touched *touched, List *addresses)
{
	if (addresses == NIL)
		return;
	query_run(parents_sql, addresses);
	for (uint64 row = 0; row < SPI_processed; row++)
	{
		touched->anything = true;
		touched->parents = lappend_oid(touched->parents, query_oid(row, 0));
		touched->identities = lappend(touched->identities, query_text(row, 1));
	}
}

static List *
add_address(List *addresses, Oid catalog, Oid object)
{
	return lappend_oid(lappend_oid(addresses, catalog), object);
}

/* InvalidOid for what is no part of the schema, such as a large object */
static Oid
catalog_of_grant(const InternalGrant *grant)
{
	switch (grant->objtype)
	{
		case OBJECT_TABLE:
		case OBJECT_SEQUENCE:
			return RelationRelationId;
		case OBJECT_FUNCTION:
		case OBJECT_PROCEDURE:
		case OBJECT_ROUTINE:
			return ProcedureRelationId;
		case OBJECT_TYPE:
		case OBJECT_DOMAIN:
			return TypeRelationId;
		case OBJECT_SCHEMA:
			return NamespaceRelationId;
		case OBJECT_FOREIGN_SERVER:
			return ForeignServerRelationId;
		case OBJECT_FDW:
			return ForeignDataWrapperRelationId;
		case OBJECT_LANGUAGE:
			return LanguageRelationId;
		default:
			return InvalidOid;
	}
}

/*
 * The server's function does not say what a GRANT is on, but the command behind it does.
 */
static List *
add_granted(List *addresses, const CollectedCommand *command)
{
	ListCell *cell;

	if (command->type != SCT_Grant ||
		!OidIsValid(catalog_of_grant(command->d.grant.istmt)))
		return addresses;
	foreach(cell, command->d.grant.istmt->objects)
		addresses = add_address(addresses, catalog_of_grant(command->d.grant.istmt),
								lfirst_oid(cell));
	return addresses;
}

/* A detached partition has changed, but its former parent no longer leads to it. */
static Oid
find_detached(const Node *node)
{
	const AlterTableCmd *command = IsA(node, AlterTableStmt)
									   ? linitial(((const AlterTableStmt *) node)->cmds)
									   : NULL;

	if (command == NULL || (command->subtype != AT_DetachPartition &&
							command->subtype != AT_DetachPartitionFinalize))
		return InvalidOid;
	return classify_find_relation(castNode(PartitionCmd, command->def)->name);
}

static Touched
find_altered(const EventTriggerData *event, Oid detached)
{
	Touched touched = {.anything = event->tag == CMDTAG_ALTER_DEFAULT_PRIVILEGES};
	List *addresses =
		OidIsValid(detached) ? add_address(NIL, RelationRelationId, detached) : NIL;

	query_run(touched.anything
				  ? "SELECT tableoid, oid FROM pg_default_acl"
				  : "SELECT classid, objid, command "
					"FROM pg_event_trigger_ddl_commands() WHERE NOT in_extension",
			  NIL);
	for (uint64 row = 0; row < SPI_processed; row++)
	{
		bool isnull;

		if (OidIsValid(query_oid(row, 0)))
			addresses = add_address(addresses, query_oid(row, 0), query_oid(row, 1));
		else
			addresses = add_granted(
				addresses,
				(CollectedCommand *) DatumGetPointer(SPI_getbinval(
					SPI_tuptable->vals[row], SPI_tuptable->tupdesc, 3, &isnull)));
	}
	add_parents(&touched, addresses);
	return touched;
}

static Touched
find_dropped(void)
{
	Touched touched = {0};
	List *addresses = NIL;

	query_run(dropped_sql, NIL);
	for (uint64 row = 0; row < SPI_processed; row++)
	{
		touched.anything = true;
		touched.identities = lappend(touched.identities, query_text(row, 0));
		if (OidIsValid(query_oid(row, 1)))
			addresses = add_address(addresses, RelationRelationId, query_oid(row, 1));
	}
	add_parents(&touched, addresses);
	return touched;
}

void
watch_event(const EventTriggerData *event)
{
	Querying querying;
	Touched touched;
	WatchMode mode;
	Oid detached;

	/* An extension's script is judged as the one command that runs it. */
	if (run_is_active() || creating_extension || event->tag == CMDTAG_REINDEX ||
		event->tag == CMDTAG_REFRESH_MATERIALIZED_VIEW)
		return;
	(void) extension_find();
	mode = drift_mode();
	if (mode == WATCH_OFF)
		return;
	if (strcmp(event->event, "ddl_command_start") == 0)
	{
		if (mode == WATCH_REFUSE && alters_lasting_table(event->parsetree))
			refuse(event);
		return;
	}

	/* Its name is on the caller's search path, which query_begin() replaces. */
	detached = find_detached(event->parsetree);
	querying = query_begin();
	touched = strcmp(event->event, "sql_drop") == 0 ? find_dropped()
													: find_altered(event, detached);
	query_end(querying);
	if (!touched.anything)
		return;
	if (mode == WATCH_REFUSE)
		refuse(event);
	changes_note(touched.parents, touched.identities);
	if (IsA(event->parsetree, RenameStmt) || IsA(event->parsetree, AlterObjectSchemaStmt))
		changes_note_renames();
}
