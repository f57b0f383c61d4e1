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
#include "storage/lmgr.h"
#include "storage/predicate.h"
#include "utils/rel.h"

#include "analysis/demand.h"
#include "compat.h"
#include "lock/lock_timer.h"
#include "lock/lockset.h"
#include "rewrite/keys.h"
#include "rewrite/original.h"
#include "rewrite/refusal.h"
#include "script/statement.h"

/*
 * Takes a lock that keeps out DDL and vacuum, but no reader or writer.  Nobody queues
 * behind the wait for it, which also sends autovacuum away.
 */
Original
original_find(const char *sql, const char *preceding)
{
	Parsed parsed = statement_parse((Span){sql, (int) strlen(sql)});
	Original original = {.sql = sql, .preceding = preceding};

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

static List *
add_locks(List *set, const Original *original)
{
	Relation table = table_open(original->relid, NoLock);
	ListCell *cell;

	refusal_raise(table, refusal_find(table, original->statement));
	set = demand_add(set, original->preceding);
	set = lockset_add(set, original->relid, AccessExclusiveLock);
	foreach(cell, keys_other_tables(table, original->statement))
		set = lockset_add(set, lfirst_oid(cell), AccessExclusiveLock);
	set = demand_add(set, original->sql);

	/* Autovacuum works on a TOAST table by itself, and is to be sent away beforehand. */
	set = lockset_add(set, table->rd_rel->reltoastrelid, ShareUpdateExclusiveLock);
	table_close(table, NoLock);
	return set;
}

/* Takes the locks that the statements of a list of Original * will need. */
void
original_lock(const List *originals)
{
	List *set = NIL;
	ListCell *cell;

	foreach(cell, originals)
		set = add_locks(set, lfirst(cell));
	lockset_acquire(set, false);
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

static bool
is_written(Relation table)
{
	return CheckRelationLockedByMe(table, RowExclusiveLock, false);
}

/*
 * Has the server itself make the catalog right, at no cost in rows.  Comes after
 * original_lock().  The caller must roll back, or give the table its rows again.
 */
void
original_alter_emptied(const Original *original)
{
	Relation table = table_open(original->relid, NoLock);
	ReindexParams params = {0};
	bool was_written = is_written(table);
	List *keys;

	refusal_raise(table, refusal_find(table, original->statement));
	keys = keys_suspend(table, original->statement);
	CheckTableNotInUse(table, "ALTER TABLE");
	TransferPredicateLocksToHeapRelation(table);
	original_empty_storage(table);
	table_close(table, NoLock);
	compat_reindex_relation(original->relid, &params);

	statement_execute_all(original->sql);
	CommandCounterIncrement();
	keys_restore(keys);

	/* An UPDATE or DELETE has found no rows, and its lock is the only trace of it. */
	table = table_open(original->relid, NoLock);
	if (!was_written && is_written(table))
		refusal_raise(table, (Refusal){"An event trigger writes to the table.",
									   REFUSAL_PLAIN_HINT});
	table_close(table, NoLock);
}
