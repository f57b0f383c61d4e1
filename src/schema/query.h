/*
 * query.h
 *	  Running our own catalog queries, whatever the caller's settings.
 */
#ifndef MIGRATOR_QUERY_H
#define MIGRATOR_QUERY_H

#include "executor/spi.h"

typedef struct Querying
{
	MemoryContext caller; /* for results */
	int nest_level;
} Querying;

extern Querying query_begin(void);
extern void query_expect_many(void);
extern void query_expect_few(void);
extern void query_run(const char *sql, List *oids);
extern void query_run_often(const char *sql, List *oids);
extern char *query_text(uint64 row, int column);
extern Oid query_oid(uint64 row, int column);
extern void query_end(Querying querying);

#endif /* MIGRATOR_QUERY_H */
