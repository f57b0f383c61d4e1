/*
 * kinds.h
 *	  The catalog query for each kind of object.
 */
#ifndef MIGRATOR_KINDS_H
#define MIGRATOR_KINDS_H

#include "nodes/pg_list.h"

/*
 * Each member is SQL.  In "from", the catalog's own row is called o.  A parent
 * is the object that this one is a part of, and that DDL names to change it.
 */
typedef struct Kind
{
	const char *name;
	Oid catalog;
	const char *from;
	const char *definition;

	/* These may be left out. */
	const char *where;
	const char *schema;
	const char *object; /* o.oid */
	const char *column; /* 0 */
	const char *parent_catalog; /* with "parent"; the object itself */
	const char *parent;
	const char *owner;
	const char *acl;
	const char *acl_type; /* for acldefault() */
} Kind;

/* Ends at one with no name */
extern const Kind kinds_table[];

extern bool kinds_is_replaceable(const char *kind);

#endif /* MIGRATOR_KINDS_H */
