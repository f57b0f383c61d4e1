/*
 * diff.c
 *	  From two snapshots to the statements between them.
 *
 * This file drives the phases that the README describes, and writes each step from the
 * templates of its kind.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "diff/alter.h"
#include "diff/arrange.h"
#include "diff/diff.h"
#include "diff/rename.h"
#include "diff/sequence.h"
#include "diff/tidy.h"

static int
by_position(const ListCell *a, const ListCell *b)
{
	return step_fact(lfirst(a))->position - step_fact(lfirst(b))->position;
}

/* Whether a step is done by a shorthand of its container's, such as "serial" */
static bool
is_companion(const DiffStep *step)
{
	return step->container != NULL && step->preferred_container == NULL &&
		   step_fact(step)->ties[TIE_COMES_WITH] == step_fact(step->container);
}

/* NOLINTBEGIN(misc-no-recursion): they check the stack */
static char *
fill_with_inlined(const Output *output, DiffStep *step, const char *template,
				  Hazard *hazard)
{
	Filling filling = {step_fact(step), .role = output->role};
	ListCell *cell;
	char *sql;

	check_stack_depth();
	list_sort(step->inlined, by_position);
	foreach(cell, step->inlined)
	{
		DiffStep *inner = lfirst(cell);
		const Kind *kind = step_fact(inner)->kind;
		char *part = is_companion(inner)
						 ? NULL
						 : fill_with_inlined(output, inner,
											 change_comes_with_origin(inner->change)
												 ? kind->inline_copy
												 : kind->inline_part,
											 hazard);

		if (part != NULL)
			filling.parts = lappend(filling.parts, part);
	}
	sql = template_fill(template, &filling);
	*hazard = Max(*hazard, filling.hazard);
	return sql;
}

static void
add_filled(Output *output, const Fact *fact, const char *template)
{
	Filling filling = {fact, .role = output->role};
	const char *sql = template_fill(template, &filling);

	if (sql != NULL)
		output_add(output, fact, sql, filling.hazard);
}

/* What is left to do for a fact that is there, and then for the steps inside it */
static void
finish_build(Output *output, const DiffStep *step)
{
	const Change *change = step->change;
	Fact *new = change->new;
	const Fact *parent = fact_parent(new);
	const Fact *baseline = NULL;
	ListCell *cell;

	check_stack_depth();
	if (change_creates(change) && change_comes_with_origin(change))
		add_filled(output, new, new->kind->copy);
	if (change_creates(change) && !change_comes_with_origin(change) &&
		new->kind->implicit == NULL)
		alter_finish_creation(output, new);
	else
	{
		baseline = change_baseline(change);
		(void) alter_write(output, baseline, new);
	}
	if (is_companion(step))
		fact_put_text(new, "_has_come", "true");
	alter_write_aspects(output, baseline, new,
						parent != NULL && !change_is_created(parent) ? parent->change->old
																	 : NULL);
	foreach(cell, step->inlined)
		finish_build(output, lfirst(cell));
}
/* NOLINTEND(misc-no-recursion) */

/*
 * A column with rows that starts to draw from a sequence would get numbers that it has.
 * So the sequence is moved past them, but never back.
 */
static void
advance_counter(Output *output, const Change *change)
{
	const Fact *column = fact_parent(change->new);
	const char *type = column != NULL ? fact_text(column, "type") : NULL;
	ListCell *cell;

	if (!fact_has(change->new, "_counts") || type == NULL || change_is_created(column) ||
		change_comes_with_origin(change) || types_describe(type).is_array ||
		!(types_is_integer(types_describe(type).element) ||
		  types_describe(type).element == NUMERICOID))
		return;
	foreach(cell, change->new->needs)
	{
		Fact *sequence = fact_copy(lfirst(cell));

		if (strcmp(sequence->kind->name, "sequence") != 0 ||
			(change->old != NULL && !change_creates(sequence->change) &&
			 list_member_ptr(change->old->needs, sequence->change->old)))
			continue;
		sequence->ties[TIE_PARENT] = unconstify(Fact *, column);
		output_add(
			output, change->new,
			template_of(
				"[SELECT FROM (SELECT pg_catalog.[{?_descends}min|max]({parent.name})::bigint FROM {parent.parent}) t (n), "
				"{identity} s, pg_catalog.setval(s.tableoid, n) WHERE n [{?_descends}<|>]= last_value]",
				sequence),
			HAZARD_NONE);
	}
}

static void
write_build(Output *output, DiffStep *step)
{
	const Fact *new = step->change->new;
	int first = list_length(output->statements);
	ListCell *cell;

	if (change_creates(step->change) && !change_comes_with_origin(step->change) &&
		new->kind->implicit == NULL)
	{
		Hazard hazard = HAZARD_NONE;
		const char *sql = fill_with_inlined(output, step, new->kind->create, &hazard);
		DiffStatement *statement =
			output_add(output, new, sql != NULL ? sql : "", hazard);

		if (statement != NULL)
			statement->is_creation = true;
		if (statement != NULL && hazard == HAZARD_MAY_FAIL && fact_has(new, "not_null") &&
			!change_is_created(fact_root(new)))
			statement->note =
				psprintf("may_fail: column %s has no default, so its table must be empty",
						 new->identity);
		if (!change_is_created(fact_root(new)))
			add_filled(output, new, new->kind->after_create);
	}
	finish_build(output, step);
	advance_counter(output, step->change);

	/* A table that is new has no rows, and no other users. */
	for_each_from(cell, output->statements, first)
	{
		if (change_is_created(fact_root(new)))
			((DiffStatement *) lfirst(cell))->hazard = HAZARD_NONE;
	}
}

/* An implicit fact is never dropped, but goes back to what it starts as. */
static void
write_drop(Output *output, const DiffStep *step)
{
	const Fact *old = step->change->old;
	const Fact *blank;
	ListCell *cell;

	if (change_drops_with_origin(step->change))
		return;
	if (old->kind->implicit == NULL)
	{
		add_filled(output, old, old->kind->drop);
		return;
	}
	foreach(cell, old->needs)
	{
		if (change_is_dropped(lfirst(cell)))
			return;
	}
	blank = change_baseline(&(Change){.old = step->change->old});
	(void) alter_write(output, old, blank);
	alter_write_aspects(output, old, blank, NULL);
}

/* What has to be set before a fact of some kind is written */
static List *
find_settings(const Comparison *comparison)
{
	Output settings = {0};
	List *seen = NIL;
	ListCell *cell;

	foreach(cell, comparison->changes)
	{
		const Change *change = lfirst(cell);
		char *sql = change->new != NULL && (change_creates(change) || change->differs)
						? template_of(change->new->kind->setting, change->new)
						: NULL;

		if (sql == NULL || fact_items_have(seen, sql))
			continue;
		seen = lappend(seen, sql);
		output_add(&settings, change->new, sql, HAZARD_NONE)->kind = "setting";
	}
	return settings.statements;
}

/* A circle opens if something in it starts as a stub, is replaced, or frees its name. */
static void
break_cycle(Comparison *comparison, List *cycle)
{
	ListCell *cell;

	foreach(cell, cycle)
	{
		if (change_insist(comparison, ((DiffStep *) lfirst(cell))->change))
			return;
	}
	for (int i = 1; i < list_length(cycle); i++)
	{
		const DiffStep *waiting = list_nth(cycle, i - 1);
		const DiffStep *step = list_nth(cycle, i);

		if (step->is_drop && !waiting->is_drop && change_creates(waiting->change) &&
			change_move_aside(comparison, step_fact(step)))
			return;
	}
	foreach(cell, cycle)
	{
		Fact *fact = step_fact(lfirst(cell));

		if (!fact_has(fact, "_has_stub") && template_of(fact->kind->stub, fact) != NULL)
		{
			fact_put_text(fact, "_has_stub", "true");
			return;
		}
	}
	foreach(cell, cycle)
		((DiffStep *) lfirst(cell))->change->refusal =
			"it is in a circle of objects that need each other";
}

static List *
order_steps(Comparison *comparison)
{
	for (;;)
	{
		List *cycle;
		List *order;

		change_raise_refusals(comparison);
		order = sequence_steps(steps_make(comparison), &cycle);
		if (cycle == NIL)
			return order;
		break_cycle(comparison, cycle);
	}
}

static bool
uses_label(const DiffStatement *statement, const DiffStatement *adding)
{
	const char *label = adding->new_label;

	if (statement->fact->kind == adding->fact->kind || strlen(label) < 2)
		return false;
	return strstr(statement->sql, label) != NULL ||
		   (strstr(statement->sql, "'{") != NULL &&
			strstr(statement->sql, pnstrdup(label + 1, strlen(label) - 2)) != NULL);
}

/*
 * The server lets no statement use an enum's new label in the transaction that adds it.
 */
static List *
add_commits(List *statements)
{
	Output output = {0};
	List *uncommitted = NIL;
	ListCell *cell;
	ListCell *adding;

	foreach(cell, statements)
	{
		DiffStatement *statement = lfirst(cell);

		foreach(adding, uncommitted)
		{
			const DiffStatement *cause = lfirst(adding);

			if (!uses_label(statement, cause))
				continue;
			output_add(&output, cause->fact, "COMMIT", HAZARD_NONE)->note =
				"A new value of an enum can be used only after a commit.";
			uncommitted = NIL;
			break;
		}
		output.statements = lappend(output.statements, statement);
		if (statement->new_label != NULL)
			uncommitted = lappend(uncommitted, statement);
	}
	return output.statements;
}

static bool
has_only_public(const SchemaSnapshot *snapshot)
{
	const Kind *schema = kinds_find("schema");
	int count = 0;
	ListCell *cell;

	foreach(cell, snapshot->facts)
	{
		const Fact *fact = lfirst(cell);

		if (fact->kind == schema)
			count += strcmp(fact->identity, "public") == 0 ? 1 : 2;
	}
	return count == 1 && !snapshot->is_partial;
}

static void
tidy_all(List *statements, bool only_public)
{
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext memory =
		AllocSetContextCreate(caller, "migrator diff", ALLOCSET_DEFAULT_SIZES);
	ListCell *cell;

	foreach(cell, statements)
	{
		DiffStatement *statement = lfirst(cell);

		MemoryContextSwitchTo(memory);
		statement->sql =
			MemoryContextStrdup(caller, tidy_statement(statement->sql, only_public));
		MemoryContextSwitchTo(caller);
		MemoryContextReset(memory);
	}
	MemoryContextDelete(memory);
}

static Comparison
begin_comparison(const DiffRequest *request, Output *output)
{
	Comparison comparison = {request->source, request->target, request->is_undo, output};
	ListCell *cell;

	if (request->source->is_partial != request->target->is_partial)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("one snapshot is of a whole database, and the other of some schemas"),
			errhint("Take both with the same argument."));
	output->role = quote_identifier(GetUserNameFromId(GetUserId(), false));
	foreach(cell, request->source->facts)
	{
		if (((Fact *) lfirst(cell))->kind->before_grant != NULL)
			output->default_privileges =
				lappend(output->default_privileges, lfirst(cell));
	}
	rename_apply(output, request->source, request->target, request->renames);
	rename_move_extensions(output, request->source, request->target);
	change_decide(&comparison);
	return comparison;
}

/* A list of DiffStatement *, for the current role to run */
List *
diff_statements(const DiffRequest *request)
{
	bool only_public =
		has_only_public(request->source) && has_only_public(request->target);
	int nest_level = NewGUCNestLevel();
	Output output = {0};
	Comparison comparison;
	List *statements;
	ListCell *cell;

	set_config_option("standard_conforming_strings", "on", PGC_USERSET, PGC_S_SESSION,
					  GUC_ACTION_SAVE, true, ERROR, false);
	set_config_option("quote_all_identifiers", "off", PGC_USERSET, PGC_S_SESSION,
					  GUC_ACTION_SAVE, true, ERROR, false);
	comparison = begin_comparison(request, &output);
	foreach(cell, order_steps(&comparison))
	{
		DiffStep *step = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (step->is_stub)
			add_filled(&output, step_fact(step), step_fact(step)->kind->stub);
		else if (step->is_drop)
			write_drop(&output, step);
		else
			write_build(&output, step);
	}
	statements = list_concat(find_settings(&comparison),
							 add_commits(arrange_statements(output.statements)));
	tidy_all(statements, only_public);
	AtEOXact_GUC(true, nest_level);
	return statements;
}

/* A line break in a name would end the comment. */
char *
diff_comment(const char *text)
{
	char *comment = psprintf("-- %s\n", text);

	for (char *c = comment; c[1] != '\0'; c++)
		*c = (char) (*c == '\n' || *c == '\r' ? ' ' : *c);
	return comment;
}

/* Short statements about one object stand together. */
char *
diff_script(List *statements)
{
	const DiffStatement *previous = NULL;
	StringInfoData script;
	ListCell *cell;

	initStringInfo(&script);
	foreach(cell, statements)
	{
		const DiffStatement *statement = lfirst(cell);

		if (previous != NULL &&
			(strcmp(fact_root(previous->fact)->identity,
					fact_root(statement->fact)->identity) != 0 ||
			 strchr(previous->sql, '\n') != NULL || strchr(statement->sql, '\n') != NULL))
			appendStringInfoChar(&script, '\n');
		if (statement->note != NULL)
			appendStringInfoString(&script, diff_comment(statement->note));
		else if (statement->hazard == HAZARD_LOSES_DATA)
			appendStringInfoString(
				&script, diff_comment(psprintf("loses_data: %s %s", statement->kind,
											   statement->identity)));
		appendStringInfo(&script, "%s;\n", statement->sql);
		previous = statement;
	}
	return script.data;
}

/* A column of the same type, or a table with most of the same columns */
static bool
is_alike(const Fact *old, const Fact *new)
{
	int columns = 0;
	int shared = 0;
	ListCell *cell;
	ListCell *other;

	if (fact_parent(old) != NULL)
		return !fact_differs_in(old, new, "type");
	foreach(cell, old->parts)
	{
		if (((Fact *) lfirst(cell))->kind->holds_data == NULL)
			continue;
		columns++;
		foreach(other, new->parts)
			shared += ((Fact *) lfirst(other))->kind == ((Fact *) lfirst(cell))->kind &&
					  !fact_differs_in(lfirst(cell), lfirst(other), "name") &&
					  !fact_differs_in(lfirst(cell), lfirst(other), "type");
	}
	return 2 * shared > columns;
}

/*
 * A list of Rename *, for what holds data and would be dropped.  The old facts have the
 * identities that the source had.
 */
List *
diff_likely_renames(const DiffRequest *request)
{
	List *originals = NIL;
	List *renames = NIL;
	ListCell *cell;
	ListCell *other;

	foreach(cell, request->source->facts)
		originals = lappend(originals, fact_copy(lfirst(cell)));
	(void) begin_comparison(request, &(Output){0});
	foreach(cell, originals)
	{
		const Fact *old = list_nth(request->source->facts, foreach_current_index(cell));
		const Fact *parent = fact_parent(old);

		if (old->change->new != NULL || old->kind->rename == NULL ||
			change_is_dropped(parent) || template_of(old->kind->holds_data, old) == NULL)
			continue;
		foreach(other,
				parent != NULL ? parent->change->new->parts : request->target->facts)
		{
			const Fact *new = lfirst(other);

			CHECK_FOR_INTERRUPTS();
			if (new->kind == old->kind &&new->change->old == NULL && is_alike(old, new))
				renames = rename_add(renames, lfirst(cell), new);
		}
	}
	return renames;
}
