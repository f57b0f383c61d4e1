/*
 * rows.h
 *	  Reading the rows of a family of kinds.
 */
#ifndef MIGRATOR_ROWS_H
#define MIGRATOR_ROWS_H

#include "catalog/objectaddress.h"

#include "schema/kinds.h"

/* Every query of rows_query() starts with these. */
enum
{
	ROWS_KIND,
	ROWS_CATALOG,
	ROWS_OBJECT,
	ROWS_SUBID,
	ROWS_COMMENT,
	ROWS_COMMON_COLUMNS
};

/* All must be called between query_begin() and query_end(). */
extern bool rows_may_exist(const Family *family);
extern bool rows_are_of_relations(const Family *family);
extern const char *rows_within(const Family *family);
extern List *rows_columns(const Family *family);
extern bool rows_has(const Family *family, const char *column);
extern const char *rows_column(const Family *family, const char *column,
							   const char *fallback);
extern const char *rows_whole_catalog(const Family *family);
extern char *rows_query(const Family *family, const char *columns, const char *condition);
extern const Kind *rows_kind(const Family *family, uint64 row);
extern ObjectAddress rows_address(uint64 row);

#endif /* MIGRATOR_ROWS_H */
