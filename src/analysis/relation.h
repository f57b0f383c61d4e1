/*
 * relation.h
 *	  What lint knows of one table or index.
 */
#ifndef MIGRATOR_RELATION_H
#define MIGRATOR_RELATION_H

#include "nodes/pg_list.h"

typedef struct ModelColumn
{
	const char *name;
	AttrNumber number; /* 0 if it is pending */
	Oid type; /* InvalidOid if it is yet to be created */
	int32 typmod;
	Oid collation;
	bool not_null;
	bool is_generated;
	bool is_virtual;
	bool is_blank; /* it is pending, and sure to be null in every row */
} ModelColumn;

/* A constraint */
typedef struct ModelCheck
{
	const char *name;
	char kind; /* as in pg_constraint */
	bool valid;
	bool is_inherited; /* from a partition's parent */
	bool is_local; /* it says NO INHERIT */
	List *key; /* of ModelColumn *, for a key or a foreign key */
	List *columns; /* of ModelColumn *; NIL unless it is a CHECK */
	Node *expression; /* of a CHECK in the catalog */
	List *proves; /* those that it shows not to be null */
} ModelCheck;

/* A table or an index.  Only one that is populated has any details. */
typedef struct ModelRelation
{
	const char *schema;
	const char *name;
	Oid relid; /* InvalidOid if it is yet to be created */
	char kind;
	char persistence;
	bool populated; /* others can see it, and it has rows */
	bool has_row_security;
	bool forces_row_security; /* on its owner too */
	bool filled; /* pending statements copy another table's rows into it */
	List *columns; /* of ModelColumn *; an index shares its table's */

	/* Of a table */
	List *checks;
	List *indexes;
	List *dropped_indexes; /* by the script that is being read */
	List *reactions; /* for reaction.c, as is the next */
	bool knows_reactions;
	const char *partition_column; /* if it is pending, the first of its key, or NULL */
	bool is_repartitioned; /* pending statements attach or detach partitions */
	bool lacks_key; /* it is pending, and sure to have no unique key */
	bool gets_code; /* pending statements give it a policy or the like; see reach.c */

	/* Of a pending view: its raw query, and the relations that it draws on */
	Node *query;
	List *sources;

	/* Of an index */
	struct ModelRelation *table;
	List *key; /* its plain columns, without those that it only includes */
	bool is_computed; /* it has an expression or a predicate */
	bool is_unique;
	bool excludes; /* it is an exclusion constraint's */
	bool is_invalid;
	bool is_other_method; /* it is not a B-tree */
	List *parts; /* if it is pending, those that it gets on partitions */
	struct ModelRelation *whole; /* and for those, the way back */
} ModelRelation;

#endif /* MIGRATOR_RELATION_H */
