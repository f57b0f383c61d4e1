/*
 * keys.h
 *	  The foreign keys that a rewrite touches.
 */
#ifndef MIGRATOR_REWRITE_KEYS_H
#define MIGRATOR_REWRITE_KEYS_H

#include "nodes/parsenodes.h"
#include "utils/relcache.h"

#include "analysis/model.h"

#define KEYS_HINT \
	"Drop the foreign key in an earlier migration, and add it again in a later one."

extern const char *keys_refusal(Relation table, const AlterTableStmt *statement);
extern const char *keys_pending_refusal(const Model *model, const ModelRelation *table,
										const AlterTableStmt *statement);
extern bool keys_is_foreign(Oid constraint);
extern List *keys_other_tables(Relation table, const AlterTableStmt *statement);
extern List *keys_suspend(Relation table, const AlterTableStmt *statement);
extern void keys_restore(List *suspended);

#endif /* MIGRATOR_REWRITE_KEYS_H */
