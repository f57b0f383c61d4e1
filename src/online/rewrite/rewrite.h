/*
 * rewrite.h
 *	  The online form of an ALTER TABLE that rewrites its table.
 */
#ifndef MIGRATOR_REWRITE_H
#define MIGRATOR_REWRITE_H

#include "nodes/parsenodes.h"

typedef struct RewriteOffer
{
	Oid relid; /* a large table of the catalog; no lock is held on it */
	const char *schema; /* these two are its name when the statement is reached */
	const char *name;
	const char *sql; /* the whole statement */
	const AlterTableStmt *statement; /* its raw tree */

	/*
	 * Whether the statement is next to run.  If not, pending statements may yet change
	 * the table, and nothing may be evaluated, written or waited for.
	 */
	bool is_due;
	const char *refusal; /* may be set, to a sentence that says why it cannot be done */
	const char *hint; /* and with it, to the way out */
} RewriteOffer;

extern void rewrite_install(void);
extern List *rewrite_parts(RewriteOffer *offer);

#endif /* MIGRATOR_REWRITE_H */
