/*
 * units.c
 *	  Dividing a migration into what commits together.
 *
 * The server that will run the script is not known, so its steps are listed blindly.
 */
#include "postgres.h"

#include "analysis/location.h"
#include "catalog/history.h"
#include "export/units.h"
#include "migrator.h"
#include "online/step_list.h"
#include "source/compare.h"
#include "syntax/tokens.h"

typedef struct Division
{
	const Step *begin; /* of the open block, if it gives modes */
	List *units;
	Unit *open; /* the transaction that the next statement joins, or NULL */
} Division;

static Unit *
start_unit(Division *division, bool is_alone)
{
	Unit *unit = palloc0(sizeof(Unit));

	unit->is_alone = is_alone;
	unit->begin = division->begin;
	division->units = lappend(division->units, unit);
	division->open = is_alone ? NULL : unit;
	return unit;
}

static void
refuse_transaction(const Task *task)
{
	ereport(
		ERROR, errcode(ERRCODE_MG_NEEDS_OWN_TRANSACTION),
		errmsg("migration %s has a statement that cannot run inside a transaction",
			   migration_label(&task->migration->id)),
		errhint(
			"Take it out of BEGIN and COMMIT, and do not mark the migration as transactional."),
		errtopic("in_block"));
}

/* Returns the unit that it has joined, or NULL. */
static Unit *
add_step(Division *division, Step *step)
{
	const TransactionStmt *control = (const TransactionStmt *) step->node;
	Unit *unit;

	if (commits_come_before(step))
		division->open = NULL;
	if (step->kind == STEP_BEGIN || step->kind == STEP_COMMIT)
	{
		if (!control->chain)
			division->begin = control->options != NIL ? step : NULL;
		return NULL;
	}
	unit = division->open != NULL ? division->open
								  : start_unit(division, step->kind == STEP_ALONE);
	unit->steps = lappend(unit->steps, step);
	return unit;
}

static Step *
keep_step(const Step *step)
{
	Step *kept = palloc(sizeof(Step));

	*kept = *step;
	kept->statement.tokens = tokens_keep(step->statement.tokens);
	return kept;
}

/* A list of Unit *.  The last is always a transaction, for the history row to join. */
List *
units_divide(const Task *task)
{
	StepList list = step_list_open(task, NIL, true);
	uint8 checksum[CHECKSUM_LENGTH] = {0};
	Division division = {0};
	ErrorLocation location;
	Step step;

	location_enter(&location, task, NO_TENANT);
	while (step_list_next(&list, &step))
	{
		Unit *unit;

		location.statement = &step.statement;
		if (step.kind == STEP_STATEMENT &&
			(step.class == CLASS_CONCURRENT || step.class == CLASS_ALONE))
			refuse_transaction(task);
		compare_add_statement(checksum, &step.statement);
		unit = add_step(&division, keep_step(&step));
		if (unit != NULL)
		{
			unit->statements_done = step.statement.number;
			unit->checksum = compare_hexadecimal(checksum);
		}
		location.statement = NULL;
	}
	location_leave(&location);
	step_list_close(&list);
	division.begin = NULL;
	if (division.units == NIL || ((Unit *) llast(division.units))->is_alone)
		start_unit(&division, false);
	return division.units;
}
