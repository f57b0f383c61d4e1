/*
 * order.c
 *	  Putting a set of migrations in the order in which they run.
 *
 * Throughout, "needs" is an array by Migration.index, of each migration's
 * resolved dependencies.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "plan/lookup.h"
#include "plan/order.h"
#include "plan/serial.h"
#include "plan/sort.h"

/* The migrations that one depends on; with missing_ok, those that can be found */
List *
order_needs(const Graph *graph, const Migration *migration, bool missing_ok)
{
	MemoryContext scratch;
	List *result = NIL;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	if (migration->depends_on == NIL)
		return NIL;

	scratch = AllocSetContextCreate(CurrentMemoryContext, "migrator lookup",
									ALLOCSET_DEFAULT_SIZES);
	foreach(cell, migration->depends_on)
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		Migration *needed = lookup_dependency(graph, migration, lfirst(cell), missing_ok);

		MemoryContextSwitchTo(caller);
		if (needed != NULL)
			result = lappend(result, needed);
	}
	MemoryContextDelete(scratch);
	return result;
}

/* Bootstraps, then other versioned migrations, then repeatables */
static int
tier(const Migration *migration)
{
	if (migration_is_repeatable(migration))
		return 2;
	return strcmp(migration->id.sort_key, SERIAL_ZERO_KEY) == 0 ? 0 : 1;
}

static int
compare_ties(const ListCell *a, const ListCell *b)
{
	const Migration *left = lfirst(a);
	const Migration *right = lfirst(b);
	int result = tier(left) - tier(right);

	return result != 0 ? result : left->index - right->index;
}

/* For each of the graph's migrations, its place in a list, or -1 */
static int *
number_members(const Graph *graph, List *members)
{
	int *numbers = palloc(list_length(graph->migrations) * sizeof(int));
	ListCell *cell;

	memset(numbers, -1, list_length(graph->migrations) * sizeof(int));
	foreach(cell, members)
		numbers[((Migration *) lfirst(cell))->index] = foreach_current_index(cell);
	return numbers;
}

/* Makes each numbered migration of a namespace need the numbered one before it. */
static void
chain_serials(SortGraph *sort, const Namespace *ns, const int *numbers)
{
	int previous = -1;
	ListCell *cell;

	foreach(cell, ns->versioned)
	{
		int node = numbers[((Migration *) lfirst(cell))->index];

		if (node < 0)
			continue;
		if (previous >= 0)
			sort_add_edge(sort, node, previous);
		previous = node;
	}
}

static void
add_dependencies(SortGraph *sort, List *members, List **needs, const int *numbers,
				 bool loops)
{
	ListCell *cell;
	ListCell *edge;

	foreach(cell, members)
	{
		const Migration *migration = lfirst(cell);
		int node = numbers[migration->index];

		foreach(edge, needs[migration->index])
		{
			int needed = numbers[((Migration *) lfirst(edge))->index];

			if (needed >= 0 && (loops || needed != node))
				sort_add_edge(sort, node, needed);
		}
	}
}

static void
report_cycle(List *members, List *cycle)
{
	StringInfoData path;
	ListCell *cell;

	initStringInfo(&path);
	foreach(cell, cycle)
		appendStringInfo(
			&path, "%s%s", path.len > 0 ? " -> " : "",
			migration_label(&((Migration *) list_nth(members, lfirst_int(cell)))->id));
	ereport(
		ERROR, errcode(ERRCODE_MG_CIRCULAR_DEPENDENCY),
		errmsg("migrations depend on each other in a circle"),
		errdetail("Each needs the next: %s", path.data),
		errhint(
			"Remove one of these dependencies. A migration also needs the one before it in its namespace."));
}

/* Sorts some migrations by the edges among them, and ignores all others. */
List *
order_migrations(const Graph *graph, List *migrations, List **needs)
{
	List *members = list_copy(migrations);
	SortGraph *sort = sort_create(list_length(members));
	List *result = NIL;
	List *order;
	List *cycle;
	int *numbers;
	ListCell *cell;

	list_sort(members, compare_ties);
	numbers = number_members(graph, members);
	add_dependencies(sort, members, needs, numbers, true);
	foreach(cell, graph->namespaces)
		chain_serials(sort, lfirst(cell), numbers);

	order = sort_nodes(sort, &cycle);
	if (cycle != NIL)
		report_cycle(members, cycle);
	foreach(cell, order)
		result = lappend(result, list_nth(members, lfirst_int(cell)));
	return result;
}

static void
report_interleaving(List *groups, List *cycle)
{
	StringInfoData path;
	ListCell *cell;

	initStringInfo(&path);
	foreach(cell, cycle)
	{
		const Migration *first = linitial((List *) list_nth(groups, lfirst_int(cell)));

		appendStringInfo(&path, "%s%s", path.len > 0 ? " -> " : "", first->id.ns);
	}
	ereport(
		ERROR, errcode(ERRCODE_MG_NEEDS_OWN_TRANSACTION),
		errmsg("namespaces that depend on each other cannot each commit as a whole"),
		errdetail("Each needs a pending migration of the next: %s", path.data),
		errhint(
			"Use commit_each => 'migration', or migrate_to_latest() for one transaction."));
}

/* Rearranges an ordered list so that each namespace's migrations are together. */
List *
order_by_namespace(const Graph *graph, List *ordered, List **needs)
{
	int *numbers = number_members(graph, NIL);
	List *owners = NIL;
	List *groups = NIL;
	List *result = NIL;
	SortGraph *sort;
	List *order;
	List *cycle;
	ListCell *cell;

	foreach(cell, ordered)
	{
		Migration *migration = lfirst(cell);
		int group = list_length(owners) - 1;

		CHECK_FOR_INTERRUPTS();
		while (group >= 0 && list_nth(owners, group) != migration->owner)
			group--;
		if (group < 0)
		{
			group = list_length(owners);
			owners = lappend(owners, migration->owner);
			groups = lappend(groups, NIL);
		}
		numbers[migration->index] = group;
		lfirst(list_nth_cell(groups, group)) =
			lappend(list_nth(groups, group), migration);
	}

	sort = sort_create(list_length(groups));
	add_dependencies(sort, ordered, needs, numbers, false);
	order = sort_nodes(sort, &cycle);
	if (cycle != NIL)
		report_interleaving(groups, cycle);
	foreach(cell, order)
		result = list_concat(result, list_nth(groups, lfirst_int(cell)));
	return result;
}

/* Raises an error unless the whole graph could be applied to an empty database. */
void
order_validate(const Graph *graph)
{
	List **needs = palloc(list_length(graph->migrations) * sizeof(List *));
	ListCell *cell;

	foreach(cell, graph->migrations)
		needs[foreach_current_index(cell)] = order_needs(graph, lfirst(cell), false);
	order_migrations(graph, graph->migrations, needs);
}
