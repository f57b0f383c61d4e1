/*
 * sort.h
 *	  A topological sort of numbered nodes.
 */
#ifndef MIGRATOR_SORT_H
#define MIGRATOR_SORT_H

#include "nodes/pg_list.h"

typedef struct SortGraph
{
	int count;
	List **needs; /* for each node, the nodes that must come before it */
} SortGraph;

extern SortGraph *sort_create(int count);
extern void sort_add_edge(SortGraph *graph, int node, int needed);
extern List *sort_nodes(const SortGraph *graph, List **cycle);

#endif /* MIGRATOR_SORT_H */
