/*
 * order.h
 *	  Putting a set of migrations in the order in which they run.
 */
#ifndef MIGRATOR_ORDER_H
#define MIGRATOR_ORDER_H

#include "plan/graph.h"

extern List *order_needs(const Graph *graph, const Migration *migration, bool missing_ok);
extern List *order_migrations(const Graph *graph, List *migrations, List **needs);
extern List *order_by_namespace(const Graph *graph, List *ordered, List **needs);
extern void order_validate(const Graph *graph);

#endif /* MIGRATOR_ORDER_H */
