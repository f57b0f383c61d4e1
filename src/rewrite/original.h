/*
 * original.h
 *	  The table that is being rewritten: locking it, and altering it without its rows.
 */
#ifndef MIGRATOR_REWRITE_ORIGINAL_H
#define MIGRATOR_REWRITE_ORIGINAL_H

#include "nodes/parsenodes.h"
#include "utils/relcache.h"

/*
 * Good for one transaction.  The table is not kept open, which ALTER TABLE would refuse.
 */
typedef struct Original
{
	Oid relid;
	const char *sql;
	const AlterTableStmt *statement;
	const char *preceding; /* statements that run just before it, such as DROP VIEW */
} Original;

extern Original original_find(const char *sql, const char *preceding);
extern void original_lock(const List *originals);
extern void original_empty_storage(Relation table);
extern void original_alter_emptied(const Original *original);

#endif /* MIGRATOR_REWRITE_ORIGINAL_H */
