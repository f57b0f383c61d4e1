/*
 * sort.c
 *	  A topological sort of numbered nodes.
 *
 * Kahn's algorithm over a heap: of the nodes that are ready, the lowest
 * number goes first.  The caller so sets how ties fall by how it numbers.
 */
#include "postgres.h"

#include "lib/binaryheap.h"
#include "miscadmin.h"

#include "plan/sort.h"

SortGraph *
sort_create(int count)
{
	SortGraph *graph = palloc(sizeof(SortGraph));

	graph->count = count;
	graph->needs = palloc0(count * sizeof(List *));
	return graph;
}

void
sort_add_edge(SortGraph *graph, int node, int needed)
{
	graph->needs[node] = lappend_int(graph->needs[node], needed);
}

static int
lowest_first(Datum a, Datum b, void *arg)
{
	return DatumGetInt32(b) - DatumGetInt32(a);
}

/*
 * Every node that is still waiting needs another such node, so following
 * those edges from any of them must come round to one already seen.
 */
static List *
find_cycle(const SortGraph *graph, const int *waiting)
{
	int *seen_at = palloc0(graph->count * sizeof(int));
	List *path = NIL;
	int node = 0;

	while (waiting[node] == 0)
		node++;
	while (seen_at[node] == 0)
	{
		ListCell *cell;

		path = lappend_int(path, node);
		seen_at[node] = list_length(path);
		foreach(cell, graph->needs[node])
		{
			node = lfirst_int(cell);
			if (waiting[node] > 0)
				break;
		}
	}
	return lappend_int(list_copy_tail(path, seen_at[node] - 1), node);
}

/*
 * The nodes in order.  If there is no such order, *cycle is set to a list of
 * nodes, each needing the next, that ends where it starts; otherwise to NIL.
 */
List *
sort_nodes(const SortGraph *graph, List **cycle)
{
	int *waiting = palloc(graph->count * sizeof(int));
	List **dependents = palloc0(graph->count * sizeof(List *));
	binaryheap *ready = binaryheap_allocate(graph->count, lowest_first, NULL);
	List *order = NIL;
	ListCell *cell;

	for (int node = 0; node < graph->count; node++)
	{
		waiting[node] = list_length(graph->needs[node]);
		if (waiting[node] == 0)
			binaryheap_add(ready, Int32GetDatum(node));
		foreach(cell, graph->needs[node])
			dependents[lfirst_int(cell)] =
				lappend_int(dependents[lfirst_int(cell)], node);
	}

	while (!binaryheap_empty(ready))
	{
		int node = DatumGetInt32(binaryheap_remove_first(ready));

		CHECK_FOR_INTERRUPTS();
		order = lappend_int(order, node);
		foreach(cell, dependents[node])
		{
			if (--waiting[lfirst_int(cell)] == 0)
				binaryheap_add(ready, Int32GetDatum(lfirst_int(cell)));
		}
	}

	*cycle = list_length(order) < graph->count ? find_cycle(graph, waiting) : NIL;
	return order;
}
