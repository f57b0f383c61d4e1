/*
 * watched.h
 *	  The tables that hold a watched schema and the changes to it.
 */
#ifndef MIGRATOR_WATCHED_H
#define MIGRATOR_WATCHED_H

#include "catalog/objectaddress.h"
#include "datatype/timestamp.h"
#include "nodes/pg_list.h"

/* One fact about the schema, identified by its kind and identity */
typedef struct SchemaObject
{
	const char *kind;
	const char *identity;
	const char *definition; /* NULL in a change that removed it */
	const char *parent; /* the identity of what it is a part of, or its own */
	ObjectAddress address; /* never stored */
	const char *since; /* the first version to list it, or NULL for all; never stored */

	/* Of a change */
	const char *changed_by; /* NULL if nobody was seen to make it */
	TimestampTz changed_at;

	ItemPointerData stored_at; /* if it was read from a table */
} SchemaObject;

typedef enum WatchedTable
{
	WATCHED_EXPECTED,
	WATCHED_CHANGES
} WatchedTable;

extern void watched_lock(void);
extern List *watched_read(WatchedTable table, const char *parent);
extern void watched_add(WatchedTable table, const SchemaObject *object);
extern void watched_remove(WatchedTable table, List *objects);

extern bool watched_is_unsettled(void);
extern void watched_unsettle(void);
extern void watched_settle(bool for_all);

#endif /* MIGRATOR_WATCHED_H */
