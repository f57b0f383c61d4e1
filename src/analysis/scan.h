/*
 * scan.h
 *	  Which tables a statement reads from end to end.
 */
#ifndef MIGRATOR_SCAN_H
#define MIGRATOR_SCAN_H

#include "analysis/model.h"

typedef struct Scans
{
	ModelRelation *whole; /* the first table with rows that is read in full, or NULL */
	const FuncCall *opaque; /* the first call that may run SQL of its own, or NULL */
} Scans;

extern Node *scan_query_of(const Node *statement);
extern const RangeVar *scan_target_of(const Node *query);
extern Scans scan_query(Model *model, Node *query);
extern List *scan_sources(Model *model, Node *query);

#endif /* MIGRATOR_SCAN_H */
