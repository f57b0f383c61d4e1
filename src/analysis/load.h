/*
 * load.h
 *	  Reading what lint needs of a table from the catalog, waiting for nobody.
 */
#ifndef MIGRATOR_LOAD_H
#define MIGRATOR_LOAD_H

#include "analysis/relation.h"

extern ModelRelation *load_table(Oid relid, const char *schema, const char *name,
								 bool assume_rows);
extern List *load_catalog_rows(Oid catalog, Oid index, AttrNumber column, Oid value);
extern List *load_proved_not_null(Node *check);
extern List *load_view_sources(Oid view);
extern Node *load_view_query(Oid view);
extern Node *load_default(Oid relid, AttrNumber column);
extern List *load_tables_using(Oid type);
extern List *load_tables_with_constraint(Oid schema, const char *name);
extern List *load_references(Oid relid);
extern List *load_constraints(Oid relid);
extern bool load_is_as_large_as(Oid relid, int64 blocks);
extern bool load_is_constrained(Oid type);
extern bool load_has_volatile_default(Oid type);
extern bool load_hashes_text(Oid relid);
extern Oid load_access_method(Oid relid);
extern const char *load_partition_column(Oid relid);

#endif /* MIGRATOR_LOAD_H */
