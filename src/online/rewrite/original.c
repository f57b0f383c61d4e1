/*
 * original.c
 *	  The table that is being rewritten: locking it, and altering it without its rows.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "commands/tablecmds.h"
#include "common/pg_prng.h"
#include "storage/lmgr.h"
#include "storage/predicate.h"
#include "utils/guc.h"
#include "utils/rel.h"

#include "compat.h"
#include "lock/lock_timer.h"
#include "online/rewrite/keys.h"
#include "online/rewrite/original.h"
#include "online/rewrite/refusal.h"
#include "run/parts.h"
#include "script/statement.h"

/* How long to wait for each lock after the first, in milliseconds */
#define SHORTEST_WAIT 20
#define LONGEST_WAIT 200

/*
 * Takes a lock that keeps out DDL and vacuum, but no reader or writer.  Nobody queues
 * behind the wait for it, which also sends autovacuum away.
 */
Original
original_find(const char *sql)
{
	Parsed parsed = statement_parse((Span){sql, (int) strlen(sql)});
	Original original = {.sql = sql};

	if (!IsA(parsed.tree->stmt, AlterTableStmt))
		elog(ERROR, "the stored statement is not ALTER TABLE");
	original.statement = (AlterTableStmt *) parsed.tree->stmt;
	lock_timer_next_statement(true);
	original.relid =
		RangeVarGetRelidExtended(original.statement->relation, ShareUpdateExclusiveLock,
								 0, RangeVarCallbackOwnsRelation, NULL);
	lock_timer_next_statement(false);
	lock_timer_hurry();
	return original;
}

/*
 * Takes the locks of the statement.  We cannot know in which order the application takes
 * them, and in the wrong one we hold it up while it holds us up.  So each attempt draws
 * an order, and soon lets go.
 */
void
original_lock(const Original *original)
{
	Relation table = table_open(original->relid, NoLock);
	List *tables;
	int nest_level;
	ListCell *cell;

	refusal_raise(table, refusal_find(table, original->statement));
	tables = keys_other_tables(table, original->statement);
	table_close(table, NoLock);
	tables = pg_prng_bool(&pg_global_prng_state) ? lcons_oid(original->relid, tables)
												 : lappend_oid(tables, original->relid);

	lock_timer_next_statement(true);
	foreach(cell, tables)
		LockRelationOid(lfirst_oid(cell), ShareUpdateExclusiveLock);
	lock_timer_next_statement(false);
	lock_timer_hurry();
	LockRelationOid(linitial_oid(tables), AccessExclusiveLock);

	nest_level = NewGUCNestLevel();
	set_config_option(
		"lock_timeout",
		psprintf("%d", (int) pg_prng_uint64_range(&pg_global_prng_state, SHORTEST_WAIT,
												  LONGEST_WAIT)),
		PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, ERROR, false);
	for_each_from(cell, tables, 1)
		LockRelationOid(lfirst_oid(cell), AccessExclusiveLock);
	AtEOXact_GUC(true, nest_level);
}

/* As TRUNCATE does, but for the table's own indexes.  The old files stay until commit. */
void
original_empty_storage(Relation table)
{
	ReindexParams params = {0};
	Relation toast;

	RelationSetNewRelfilenumber(table, table->rd_rel->relpersistence);
	if (!OidIsValid(table->rd_rel->reltoastrelid))
		return;
	toast = table_open(table->rd_rel->reltoastrelid, AccessExclusiveLock);
	RelationSetNewRelfilenumber(toast, toast->rd_rel->relpersistence);
	table_close(toast, NoLock);
	compat_reindex_relation(table->rd_rel->reltoastrelid, &params);
}

/*
 * Has the server itself make the catalog right, at no cost in rows.  Comes after
 * original_lock().  The caller must roll back, or give the table its rows again.
 */
void
original_alter_emptied(const Original *original)
{
	Relation table = table_open(original->relid, NoLock);
	List *keys = keys_suspend(table, original->statement);
	ReindexParams params = {0};

	CheckTableNotInUse(table, "ALTER TABLE");
	TransferPredicateLocksToHeapRelation(table);
	original_empty_storage(table);
	table_close(table, NoLock);
	compat_reindex_relation(original->relid, &params);

	parts_execute_sql(original->sql);
	CommandCounterIncrement();
	keys_restore(keys);
}
