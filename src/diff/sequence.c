/*
 * sequence.c
 *	  Putting the steps of a diff in order.
 *
 * A constraint belongs inside its CREATE TABLE, and needs no statement when its table
 * is dropped, but tables can refer to each other.  So parts are sorted as steps of
 * their own, with each whole as late (or for a drop as early) as its parts would
 * like.  Then each part that the order allows moves into its whole.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "diff/sequence.h"
#include "plan/sort.h"

#define UNSEEN (-1)
#define SEEN (-2)

/* Moves a step's edges to the one whose statement does it. */
static void
gather_edges(DiffStep *step)
{
	DiffStep *top = step_top(step);
	List *needs = step->needs;
	ListCell *cell;

	if (top == step)
		top->needs = NIL;
	foreach(cell, needs)
	{
		if (step_top(lfirst(cell)) != top)
			top->needs = lappend(top->needs, step_top(lfirst(cell)));
	}
	if (top != step)
		step->needs = NIL;
}

/* The step that would do it, if each had its preferred container */
static DiffStep *
preferred_top(DiffStep *step)
{
	for (int depth = 0;
		 (step = step_top(step))->preferred_container != NULL && depth < TIES; depth++)
		step = step->preferred_container;
	return step;
}

static void
add_soft_dependencies(DiffStep *step)
{
	ListCell *cell;

	foreach(cell, step->needs)
	{
		DiffStep *needed = lfirst(cell);
		DiffStep *whole = preferred_top(step);

		if (whole != preferred_top(needed) &&
			(whole != step || needed->preferred_container != NULL))
			whole->soft_dependencies =
				lappend(whole->soft_dependencies, preferred_top(needed));
	}
}

/* Lists a step after its dependencies of the same phase, with no regard to cycles. */
static List *
list_depth_first(List *order, DiffStep *first)
{
	List *stack = list_make1(first);
	List *places = list_make1_int(0);

	first->number = SEEN;
	while (stack != NIL)
	{
		DiffStep *step = llast(stack);
		int place = llast_int(places)++;
		int needs = list_length(step->needs);
		DiffStep *next;

		CHECK_FOR_INTERRUPTS();
		if (place == needs + list_length(step->soft_dependencies))
		{
			step->number = list_length(order);
			order = lappend(order, step);
			stack = list_delete_last(stack);
			places = list_delete_last(places);
			continue;
		}
		next = step_top(place < needs ? list_nth(step->needs, place)
									  : list_nth(step->soft_dependencies, place - needs));
		if (next->number != UNSEEN || next->is_drop != step->is_drop)
			continue;
		next->number = SEEN;
		stack = lappend(stack, next);
		places = lappend_int(places, 0);
	}
	list_free(stack);
	return order;
}

static List *
steps_at(List *steps, List *numbers)
{
	List *result = NIL;
	ListCell *cell;

	foreach(cell, numbers)
		result = lappend(result, list_nth(steps, lfirst_int(cell)));
	return result;
}

static List *
sort_steps(List *tops, List **cycle)
{
	SortGraph *graph = sort_create(list_length(tops));
	List *preferred = NIL;
	List *order;
	ListCell *cell;
	ListCell *needed;

	foreach(cell, tops)
		((DiffStep *) lfirst(cell))->number = UNSEEN;
	foreach(cell, tops)
	{
		if (((DiffStep *) lfirst(cell))->number == UNSEEN)
			preferred = list_depth_first(preferred, lfirst(cell));
	}
	foreach(cell, preferred)
	{
		foreach(needed, ((DiffStep *) lfirst(cell))->needs)
			sort_add_edge(graph, foreach_current_index(cell),
						  ((DiffStep *) lfirst(needed))->number);
	}
	order = steps_at(preferred, sort_nodes(graph, cycle));
	*cycle = steps_at(preferred, *cycle);
	foreach(cell, order)
		((DiffStep *) lfirst(cell))->number = foreach_current_index(cell);
	return order;
}

/* "others" are those that have to come before a build, or after a drop. */
static void
try_to_inline(DiffStep *step, List *others)
{
	const DiffStep *container = step_top(step->preferred_container);
	ListCell *cell;

	foreach(cell, others)
	{
		int number = step_top(lfirst(cell))->number;

		if (step->is_drop ? number < container->number : number > container->number)
			return;
	}
	step_inline(step, step->preferred_container);
}

static void
inline_steps(List *order)
{
	List **waiting = palloc0(list_length(order) * sizeof(List *));
	ListCell *cell;
	ListCell *needed;

	foreach(cell, order)
	{
		DiffStep *step = lfirst(cell);

		foreach(needed, step->needs)
		{
			int number = ((DiffStep *) lfirst(needed))->number;

			waiting[number] = lappend(waiting[number], step);
		}
		if (step->preferred_container != NULL && !step->is_drop)
			try_to_inline(step, step->needs);
	}
	for (int i = list_length(order) - 1; i >= 0; i--)
	{
		DiffStep *step = list_nth(order, i);

		if (step->preferred_container != NULL && step->is_drop)
			try_to_inline(step, waiting[i]);
	}
}

/* The steps that have no container, in order; or NIL, with *cycle set to some steps. */
List *
sequence_steps(List *steps, List **cycle)
{
	List *tops = NIL;
	List *order = NIL;
	ListCell *cell;

	foreach(cell, steps)
	{
		if (((DiffStep *) lfirst(cell))->container == NULL)
			tops = lappend(tops, lfirst(cell));
	}
	foreach(cell, list_concat_copy(tops, steps))
	{
		if (foreach_current_index(cell) < list_length(tops) ||
			((DiffStep *) lfirst(cell))->container != NULL)
			gather_edges(lfirst(cell));
	}
	foreach(cell, tops)
		add_soft_dependencies(lfirst(cell));
	tops = sort_steps(tops, cycle);
	if (*cycle != NIL)
		return NIL;
	inline_steps(tops);
	foreach(cell, tops)
	{
		DiffStep *step = lfirst(cell);

		for (int i = 0; i < list_length(step->needs); i++)
			Assert(step_top(list_nth(step->needs, i))->number <= step_top(step)->number);
		if (step->container == NULL)
			order = lappend(order, step);
	}
	return order;
}
