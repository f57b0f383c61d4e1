/*
 * temporary.h
 *	  The objects in this connection's temporary schema.
 */
#ifndef MIGRATOR_TEMPORARY_H
#define MIGRATOR_TEMPORARY_H

#include "catalog/dependency.h"
#include "nodes/primnodes.h"

/* A temporary table that a commit drops or empties */
typedef struct OnCommit
{
	const char *name; /* until it is created; NULL if there is no such table */
	Oid relid; /* from then on */
	OnCommitAction action;
} OnCommit;

extern ObjectAddresses *temporary_list(const ObjectAddresses *except);
extern void temporary_drop(const ObjectAddresses *except);
extern OnCommit temporary_on_commit(const Node *statement);
extern List *temporary_note(List *tables, OnCommit table);
extern void temporary_end_transaction(List *tables);

#endif /* MIGRATOR_TEMPORARY_H */
