/*
 * rewrite.h
 *	  The online form of an ALTER TABLE that rewrites its table.
 */
#ifndef MIGRATOR_REWRITE_H
#define MIGRATOR_REWRITE_H

#include "nodes/parsenodes.h"

#include "script/part_call.h"

typedef struct RewriteOffer
{
	Oid relid; /* a large table of the catalog; no lock is held on it */
	const char *sql; /* the whole statement */
	const AlterTableStmt *statement; /* its raw tree */
	const char *preceding; /* statements that have to run before it can, or NULL */
	const char *refusal; /* may be set, to a sentence that says why it cannot be done */
	const char *hint; /* and with it, to the way out */
} RewriteOffer;

extern void rewrite_install(void);
extern bool rewrite_accepts(RewriteOffer *offer);
extern bool rewrite_swap(PartCall *call);

#endif /* MIGRATOR_REWRITE_H */
