/*
 * steps.c
 *	  The drops and builds of a diff, and what each has to wait for.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"

#include "diff/carried.h"
#include "diff/lexemes.h"
#include "diff/steps.h"
#include "schema/exclude.h"

static DiffStep *
new_step(Change *change, bool is_drop)
{
	DiffStep *step = palloc0(sizeof(DiffStep));

	step->change = change;
	step->is_drop = is_drop;
	return step;
}

static bool
may_have_statements(const Change *change)
{
	const Fact *old = change->old;
	const Fact *new = change->new;

	return change->differs || new->ties[TIE_ORIGIN] != NULL || fact_has(old, "grants") ||
		   fact_has(new, "grants") || fact_differs_in(old, new, "owner") ||
		   fact_differs_in(old, new, "comment");
}

/* NOLINTBEGIN(misc-no-recursion): parts nest no deeper than kinds do */
/* Each fact comes with its parts.  Drops are listed backwards. */
static List *
add_steps(List *steps, const Fact *fact, bool is_drop)
{
	Change *change = fact->change;
	DiffStep *step;
	ListCell *cell;

	if (is_drop)
		change->drop = change_drops(change) ? new_step(change, true) : NULL;
	else
		change->build = change_creates(change) || may_have_statements(change)
							? new_step(change, false)
							: NULL;
	step = is_drop ? change->drop : change->build;
	if (step != NULL)
		steps = lappend(steps, step);
	if (step != NULL && fact_has(fact, "_has_stub"))
	{
		DiffStep *stub = new_step(change, is_drop);

		stub->is_stub = true;
		step->needs = list_make1(stub);
		*(is_drop ? &change->drop_stub : &change->build_stub) = stub;
	}
	foreach(cell, fact->parts)
		steps = add_steps(steps, lfirst(cell), is_drop);
	return steps;
}
/* NOLINTEND(misc-no-recursion) */

static List *
list_steps(const SchemaSnapshot *snapshot, bool is_drop)
{
	List *steps = NIL;
	ListCell *cell;

	foreach(cell, snapshot->facts)
	{
		const Fact *parent = fact_parent(lfirst(cell));

		/* An excluded parent is not in the list; see bystanders.c. */
		if (parent == NULL || exclude_is_marked(parent))
			steps = add_steps(steps, lfirst(cell), is_drop);
	}
	return steps;
}

/* Has the container's statement do the step too. */
void
step_inline(DiffStep *step, DiffStep *container)
{
	if (step_top(container) == step)
		return;
	step->container = container;
	container->inlined = lappend(container->inlined, step);
}

/* A table takes its partitions along, also those that only some databases have. */
static const Fact *
find_partitioned(const Fact *table)
{
	const char *name = fact_text(table, "_partition_of");
	ListCell *cell;
	ListCell *needed;

	foreach(cell, name != NULL ? table->parts : NIL)
	{
		const Fact *part = lfirst(cell);

		foreach(needed, part->kind->passes_copies != NULL ? part->needs : NIL)
		{
			if (fact_has(lfirst(needed), "partition_key"))
				return lfirst(needed);
		}
	}
	return NULL;
}

static void
choose_drop_container(DiffStep *step)
{
	const Fact *fact = step->change->old;
	const Fact *parent = fact_parent(fact);
	bool is_copy = change_drops_with_origin(step->change);

	if (change_is_dropped(fact->ties[TIE_GOES_WITH]))
		step_inline(step, fact->ties[TIE_GOES_WITH]->change->drop);
	else if (change_is_dropped(parent) &&
			 (is_copy || fact->kind->essential != NULL || fact->kind->implicit != NULL))
		step_inline(step, parent->change->drop);
	else if (is_copy && change_is_detaching(step->change))
		step_inline(step, step->change->old_link->drop);
	else if (is_copy && change_is_dropped(fact->ties[TIE_ORIGIN]))
		step_inline(step, fact->ties[TIE_ORIGIN]->change->drop);
	else if (change_is_dropped(parent))
		step->preferred_container = parent->change->drop;
	else if (change_is_dropped(find_partitioned(fact)))
		step->preferred_container = find_partitioned(fact)->change->drop;
}

static void
choose_build_container(DiffStep *step)
{
	const Fact *fact = step->change->new;
	const Fact *parent = fact_parent(fact);

	if (step->container != NULL || !change_creates(step->change) ||
		!change_is_created(parent))
		return;
	if (fact->kind->essential != NULL)
		step_inline(step, parent->change->build);
	else if (template_of(fact->kind->inline_part, fact) != NULL &&
			 !change_comes_with_origin(step->change) &&
			 !change_comes_with_origin(parent->change))
		step->preferred_container = parent->change->build;
}

/* A shorthand such as "serial" serves only if all that it stands for is to be created. */
static void
inline_companions(List *builds)
{
	ListCell *cell;
	ListCell *part;

	foreach(cell, builds)
	{
		DiffStep *step = lfirst(cell);
		const Fact *container = step->change->new->ties[TIE_COMES_WITH];

		if (change_creates(step->change) && change_is_created(container) &&
			fact_has(container, "_shorthand") && container->ties[TIE_COMES_WITH] == NULL)
			step_inline(step, container->change->build);
	}
	foreach(cell, builds)
	{
		DiffStep *step = lfirst(cell);
		const char *companions = step->change->new->kind->companions;

		if (companions != NULL && list_length(step->inlined) == pg_strtoint32(companions))
			continue;
		foreach(part, step->inlined)
			((DiffStep *) lfirst(part))->container = NULL;
		step->inlined = NIL;
		fact_put(step->change->new, "_shorthand", NULL);
	}
}

static void
require(DiffStep *step, DiffStep *needed)
{
	if (step != NULL && needed != NULL)
		step->needs = lappend(step->needs, needed);
}

static void
require_build(DiffStep *step, const Fact *needed)
{
	if (needed == NULL || step == NULL)
		return;

	/* What only names its row type can do with a stub, unlike what reads its rows. */
	require(step,
			needed->change->build_stub != NULL && step_fact(step)->kind->mentions != NULL
				? needed->change->build_stub
				: needed->change->build);
}

/* The step that alters a fact, or NULL */
static DiffStep *
alteration(const Change *change)
{
	return change_creates(change) ? NULL : change->build;
}

static void
order_copy(Change *change)
{
	const Fact *origin = change->new->ties[TIE_ORIGIN];
	DiffStep *link = change_is_attaching(change) ? change->new_link->build : NULL;

	for (const Fact *above = origin; above != NULL && change_creates(change) &&
									 fact_has(change->new, "_comes_after_table");
		 above = above->ties[TIE_ORIGIN])
		require_build(above->change->build, fact_parent(change->new));
	if (link == NULL && change->new->kind->essential != NULL &&change_creates(change) &&
		!change_comes_with_origin(change) && !change_is_created(fact_root(change->new)))
		require(origin->change->build, change->build);
	else if (link == NULL)
		require_build(change->build, origin);
	else if (change_creates(change) && change_comes_with_origin(change))
	{
		require(change->new->kind->implicit != NULL ? change->build
													: origin->change->build,
				link);
		require_build(change->build, origin);
	}
	else
	{
		require(link, change->build);
		require_build(link, origin);
	}
}

static void
order_build(Change *change, const Fact *new)
{
	ListCell *cell;

	require(change->build, change->drop);
	require_build(change->build, fact_parent(new));
	require(change->build_stub, change->drop);
	foreach(cell, new->needs)
	{
		require_build(change->build, lfirst(cell));
		if (((Fact *) lfirst(cell))->kind->mentions == NULL)
			require_build(change->build_stub, lfirst(cell));
	}
	if (new->ties[TIE_ORIGIN] != NULL)
		order_copy(change);
}

/* "change" has to let go of a fact before that is dropped or altered. */
static void
order_release(const Change *change, const Fact *needed)
{
	bool is_parent = needed == fact_parent(change->old);

	if (change_is_dropped(needed) && change->drop_stub != NULL &&
		needed->kind->mentions != NULL)
		require(needed->change->drop, change->drop_stub);
	else if (change_is_dropped(needed))
		require(needed->change->drop,
				change->drop != NULL ? change->drop : change->build);
	for (; needed != NULL && needed->kind->essential != NULL;
		 needed = needed->ties[TIE_ORIGIN])
	{
		if (change->drop != NULL)
			require(alteration(needed->change), change->drop);
		else if (change->new != NULL && needed->change->disturbs && !is_parent &&
				 !list_member_ptr(change->new->needs, needed->change->new) &&
				 !carried_survives(change))
			require(alteration(needed->change), change->build);
	}
}

static void
order_drop(const Change *change)
{
	const Fact *origin = change->old->ties[TIE_ORIGIN];
	ListCell *cell;

	if (fact_parent(change->old) != NULL)
		order_release(change, fact_parent(change->old));
	foreach(cell, change->old->needs)
		order_release(change, lfirst(cell));
	if (origin == NULL)
		return;
	if (change_is_detaching(change))
	{
		require(change->drop, change->old_link->drop);
		require(change->build, change->old_link->drop);
		require(origin->change->drop, change->old_link->drop);
		require(origin->change->build, change->old_link->drop);
	}
	else if (!change_drops_with_origin(change) &&
			 !change_is_dropped(fact_root(change->old)))
		require(change->drop, origin->change->drop);
}

/* Objects of different kinds can want one name. */
static void
order_names(List *drops, List *builds)
{
	NameMap *freed = fact_map_create(list_length(drops));
	ListCell *cell;
	ListCell *drop;

	foreach(cell, drops != NIL && builds != NIL ? list_concat_copy(drops, builds) : NIL)
	{
		DiffStep *step = lfirst(cell);
		const char *names[] = {step_fact(step)->identity,
							   fact_text(step_fact(step), "_occupies")};

		for (int i = 0; i < lengthof(names) && names[i] != NULL; i++)
		{
			if (step->is_drop)
			{
				List **place = (List **) fact_map_place(freed, names[i]);

				*place = lappend(*place, step);
			}
			else if (change_creates(step->change))
			{
				foreach(drop, (List *) fact_map_get(freed, names[i]))
					require(step, lfirst(drop));
			}
		}
	}
}

/* NOLINTBEGIN(misc-no-recursion): it checks the stack */
static void
depend_on_mentioned(DiffStep *step, NameMap *created, const char *body)
{
	Lexemes tokens = lexemes_split(body);

	for (int i = 0; i < tokens.count; i++)
	{
		const Span *token = &tokens.items[i];
		int quote = *token->start == '$' ? (int) strcspn(token->start + 1, "$") + 2 : 0;
		DiffStep *named = fact_map_get(created, lexemes_text(&tokens, i, i));

		check_stack_depth();
		if (quote > 0 && token->length > 2 * quote)
			depend_on_mentioned(
				step, created, pnstrdup(token->start + quote, token->length - 2 * quote));
		else if (named != NULL)
			step->soft_dependencies = lappend(step->soft_dependencies, named);
	}
}
/* NOLINTEND(misc-no-recursion) */

static void
order_mentions(List *builds)
{
	NameMap *created = fact_map_create(0);
	ListCell *cell;

	foreach(cell, builds)
	{
		const Fact *fact = step_fact(lfirst(cell));

		if (fact_has(fact, "schema") && fact_text(fact, "name") != NULL &&
			change_is_created(fact))
			*fact_map_place(created, fact_text(fact, "name")) = lfirst(cell);
	}
	foreach(cell, builds)
	{
		const Fact *fact = step_fact(lfirst(cell));

		if (fact->kind->mentions != NULL && fact_text(fact, fact->kind->mentions) != NULL)
			depend_on_mentioned(lfirst(cell), created,
								fact_text(fact, fact->kind->mentions));
	}
}

/* All steps, in the order that they should have where nothing decides: drops first. */
List *
steps_make(const Comparison *comparison)
{
	List *drops = list_steps(comparison->source, true);
	List *builds = list_steps(comparison->target, false);
	List *steps = NIL;
	ListCell *cell;

	inline_companions(builds);
	foreach(cell, drops)
		choose_drop_container(lfirst(cell));
	foreach(cell, builds)
		choose_build_container(lfirst(cell));
	foreach(cell, comparison->changes)
	{
		Change *change = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (change->new != NULL)
			order_build(change, change->new);
		if (change->old != NULL)
			order_drop(change);
	}
	order_names(drops, builds);
	order_mentions(builds);
	for (int i = list_length(drops) - 1; i >= 0; i--)
		steps = lappend(steps, list_nth(drops, i));
	steps = list_concat(steps, builds);
	foreach(cell, comparison->changes)
	{
		const Change *change = lfirst(cell);

		if (change->drop_stub != NULL)
			steps = lappend(steps, change->drop_stub);
		if (change->build_stub != NULL)
			steps = lappend(steps, change->build_stub);
	}
	return steps;
}
