/*
 * plain.c
 *	  Running a statement without its CONCURRENTLY.
 *
 * That is done in a transaction, on a table that nobody else can see yet.  A
 * script must not pass in a test database and then fail in production, or leave
 * another schema there.  So what the concurrent form refuses is refused here,
 * and what it leaves behind is made.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/partition.h"
#include "commands/tablecmds.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/partcache.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"
#include "utils/syscache.h"

#include "analysis/classify.h"
#include "script/plain.h"

static void
refuse(const char *what, const char *hint)
{
	ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("%s concurrently", what), errhint("%s", hint));
}

static void
check_drop(const DropStmt *drop, Oid relid)
{
	if (list_length(drop->objects) > 1)
		refuse("several indexes cannot be dropped",
			   "Write one DROP INDEX CONCURRENTLY for each.");
	if (drop->behavior == DROP_CASCADE)
		refuse("an index and what depends on it cannot be dropped",
			   "Leave out CASCADE or CONCURRENTLY.");
	if (get_rel_relkind(relid) == RELKIND_PARTITIONED_INDEX &&
		get_rel_persistence(relid) != RELPERSISTENCE_TEMP)
		refuse(
			psprintf("partitioned index \"%s\" cannot be dropped", get_rel_name(relid)),
			"Leave out CONCURRENTLY.");
}

static void
check_reindex(Oid relid)
{
	HeapTuple tuple = SearchSysCache1(INDEXRELID, ObjectIdGetDatum(relid));
	bool is_exclusion;

	if (!HeapTupleIsValid(tuple))
		return;
	is_exclusion = ((Form_pg_index) GETSTRUCT(tuple))->indisexclusion;
	ReleaseSysCache(tuple);
	if (is_exclusion && get_rel_persistence(relid) != RELPERSISTENCE_TEMP)
		refuse(psprintf("the index of exclusion constraint \"%s\" cannot be rebuilt",
						get_rel_name(relid)),
			   "Leave out CONCURRENTLY.");
}

/* The statement that adds a partition's bounds as a constraint; NULL if it needs none */
static Parsed *
bounds_constraint(Relation parent, Relation partition)
{
	const char *name = RelationGetRelationName(partition);
	const char *schema = get_namespace_name(RelationGetNamespace(partition));
	Parsed *parsed = palloc(sizeof(Parsed));
	AlterTableStmt *alter;
	Constraint *check;
	Node *bounds;
	char *sql;

	if (!partition->rd_rel->relispartition ||
		RelationGetPartitionKey(parent)->strategy == PARTITION_STRATEGY_HASH)
		return NULL;
	bounds = eval_const_expressions(NULL, (Node *) RelationGetPartitionQual(partition));
	if (PartConstraintImpliedByRelConstraint(partition, (List *) bounds))
		return NULL;
	bounds = (Node *) make_ands_explicit((List *) bounds);
	sql = psprintf(
		"ALTER TABLE %s ADD CHECK (%s)", quote_qualified_identifier(schema, name),
		deparse_expression(bounds, deparse_context_for(name, RelationGetRelid(partition)),
						   false, false));
	*parsed = statement_parse((Span){sql, (int) strlen(sql)});
	alter = castNode(AlterTableStmt, parsed->tree->stmt);
	check = castNode(Constraint, linitial_node(AlterTableCmd, alter->cmds)->def);

	/* The rows are within the bounds, so they need not be read. */
	check->skip_validation = true;

	/*
	 * The text may gain a cast, but only it suits partitions with other column numbers.
	 */
	if (partition->rd_rel->relkind != RELKIND_PARTITIONED_TABLE)
	{
		check->raw_expr = NULL;
		check->cooked_expr = nodeToString(bounds);
	}
	return parsed;
}

/* Returns what to run afterwards, or NULL.  Other faults are left for the server. */
static Parsed *
prepare_detach(const AlterTableStmt *alter)
{
	const PartitionCmd *detach =
		castNode(PartitionCmd, linitial_node(AlterTableCmd, alter->cmds)->def);
	Oid relid = AlterTableLookupRelation((AlterTableStmt *) alter, AccessExclusiveLock);
	Relation parent;
	Relation partition;
	Parsed *bounds;

	if (get_rel_relkind(relid) != RELKIND_PARTITIONED_TABLE)
		return NULL;
	if (OidIsValid(get_default_partition_oid(relid)))
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg(
				"table \"%s\" has a default partition, so none can be detached concurrently",
				get_rel_name(relid)),
			errhint("Leave out CONCURRENTLY."));
	parent = table_open(relid, NoLock);
	partition = table_openrv(detach->name, AccessExclusiveLock);
	bounds = bounds_constraint(parent, partition);
	table_close(partition, NoLock);
	table_close(parent, NoLock);
	return bounds;
}

/* For a statement of CLASS_CONCURRENT */
uint64
plain_execute(const Parsed *parsed)
{
	Node *node = parsed->tree->stmt;
	Oid relid = classify_find_relation(classify_concurrent_target(node));
	const Parsed *bounds = NULL;
	uint64 rows;

	if (IsA(node, DropStmt))
		check_drop((const DropStmt *) node, relid);
	else if (IsA(node, ReindexStmt))
		check_reindex(relid);
	else if (IsA(node, AlterTableStmt))
		bounds = prepare_detach((const AlterTableStmt *) node);

	classify_make_plain(node);
	statement_replace_concurrently(parsed, "");
	rows = statement_execute(parsed, false);
	if (bounds != NULL)
		statement_execute(bounds, false);
	return rows;
}
