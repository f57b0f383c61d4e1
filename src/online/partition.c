/*
 * partition.c
 *	  The partitions of a table, and helpers on them that their parent did not take.
 *
 * A new index or foreign key of a partitioned table takes over a partition's own, if that
 * has one like it.  So we make those first, and then run the statement as it is written.
 * The server so does the attaching, also for a partition that has come since.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/partition.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_partitioned_table.h"
#include "miscadmin.h"
#include "partitioning/partdesc.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "online/partition.h"
#include "online/routine_parts.h"

/*
 * Reading a partition key simplifies its expressions, which a plan made ahead must not
 * do.
 */
bool
partition_may_open(const Job *job, Oid relid)
{
	List *tables = list_make1_oid(relid);
	ListCell *cell;

	if (job->is_due)
		return true;
	if (get_rel_relispartition(relid))
		tables = list_concat(tables, get_partition_ancestors(relid));
	foreach(cell, tables)
	{
		HeapTuple key =
			SearchSysCacheCopy1(PARTRELID, ObjectIdGetDatum(lfirst_oid(cell)));

		if (!HeapTupleIsValid(key) ||
			!heap_attisnull(key, Anum_pg_partitioned_table_partexprs, NULL))
			return false;
	}
	return true;
}

/* In the order of their bounds, which decides between names that are cut to the same */
static List *
children(const Job *job, Oid relid)
{
	List *relids = NIL;
	Relation parent;
	PartitionDesc partitions;

	if (!partition_may_open(job, relid))
		return find_inheritance_children(relid, NoLock);
	parent = table_open(relid, AccessShareLock);
	partitions = RelationGetPartitionDesc(parent, true);
	for (int i = 0; i < partitions->nparts; i++)
		relids = lappend_oid(relids, partitions->oids[i]);
	table_close(parent, AccessShareLock);
	return relids;
}

/* The job's table, and after each partitioned table its partitions, as ModelRelation * */
List *
partition_tree(const Job *job)
{
	List *waiting = list_make1(job->table);
	List *tree = NIL;

	while (waiting != NIL)
	{
		ModelRelation *table = linitial(waiting);
		List *below = NIL;
		ListCell *cell;

		CHECK_FOR_INTERRUPTS();
		tree = lappend(tree, table);
		foreach(cell, table->kind == RELKIND_PARTITIONED_TABLE
						  ? children(job, table->relid)
						  : NIL)
		{
			ModelRelation *child = model_find_oid(job->model, lfirst_oid(cell));

			if (child != NULL && model_holds(job->model, child))
				below = lappend(below, child);
		}
		waiting = list_concat(below, list_delete_first(waiting));
	}
	return tree;
}

/* For when only the server can tell whether the partition had one like it already */
void
partition_drop_if_spare(Job *job, const ModelRelation *leaf, const char *name,
						bool is_constraint)
{
	char *sql = is_constraint ? psprintf("ALTER TABLE %s DROP CONSTRAINT %s",
										 job_quote(leaf), quote_identifier(name))
							  : psprintf("DROP INDEX %s", job_quote_sibling(leaf, name));
	Part *part =
		job_add(&job->finish, PART_BRIEF,
				"-- only if the partition turns out to have had one like it:\n%s", sql);

	part->routine = ROUTINE_DROP_IF_SPARE;
	part->arguments =
		list_make4(pstrdup(leaf->schema), pstrdup(leaf->name), pstrdup(name), sql);
}
