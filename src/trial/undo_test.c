/*
 * undo_test.c
 *	  Testing that each pending migration's down takes back its up.
 *
 * The down and the second up run in a subtransaction that is rolled back.  So
 * each migration meets the schema that the ups before it made, however wrong
 * their downs are.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "analysis/location.h"
#include "lint/lint.h"
#include "run/preflight.h"
#include "schema/objects.h"
#include "trial/contrast.h"
#include "trial/trial.h"
#include "trial/undo_test.h"

typedef struct Test
{
	Trial trial;
	List *verdicts;

	List *before;
	List *after;

	Task *up;
	Task *down; /* NULL if there is none to test */
	const Task *running;
	const char *stage;
	StringInfoData faults;
	const char *doubt; /* about a down that has passed */
} Test;

static void
add_fault(Test *test, const char *fault)
{
	appendStringInfo(&test->faults, "%s%s", test->faults.len > 0 ? "; " : "", fault);
}

/* All that came, or all that went, by identity alone; sorted for objects_find() */
static List *
list_wholes(List *differences, bool gone)
{
	List *wholes = NIL;
	ListCell *cell;

	foreach(cell, differences)
	{
		const Difference *difference = lfirst(cell);
		SchemaObject *whole;

		if ((gone ? difference->after : difference->before) != NULL)
			continue;
		whole = palloc(sizeof(SchemaObject));
		*whole = (SchemaObject){.kind = "",
								.identity = difference_object(difference)->identity};
		wholes = lappend(wholes, whole);
	}
	list_sort(wholes, objects_compare);
	return wholes;
}

/* Whether it came or went with the object that it belongs to, which says enough */
static bool
is_implied(List *wholes, const SchemaObject *part)
{
	return strcmp(part->identity, part->parent) != 0 &&
		   objects_find(wholes, &(SchemaObject){.kind = "", .identity = part->parent}) !=
			   NULL;
}

static const char *
verb_for(const Difference *difference)
{
	if (difference->before == NULL)
		return "left";
	return difference->after == NULL ? "lost" : "changed";
}

static void
compare_with(Test *test, List *expected)
{
	List *differences = objects_diff(expected, objects_read_again());
	List *came = list_wholes(differences, false);
	List *went = list_wholes(differences, true);
	ListCell *cell;

	foreach(cell, differences)
	{
		const Difference *difference = lfirst(cell);
		const SchemaObject *object = difference_object(difference);

		CHECK_FOR_INTERRUPTS();
		if (is_implied(difference->after != NULL ? came : went, object))
			continue;
		add_fault(test, psprintf("%s %s %s %s", test->stage, verb_for(difference),
								 object->kind, object->identity));
		if (difference->before != NULL && difference->after != NULL)
			appendStringInfoString(&test->faults,
								   contrast_definitions(difference->before->definition,
														difference->after->definition));
	}
}

static void
run_stage(Test *test, const char *stage, Task *task)
{
	test->stage = stage;
	test->running = task;
	trial_step(&test->trial, task);
}

static void
go_up(void *arg)
{
	Test *test = arg;

	if (test->down != NULL)
		test->before = objects_remember();
	run_stage(test, "up", test->up);
	test->after = test->down != NULL ? objects_read_again() : NIL;
}

/* The test's tables may be empty, and so let a down pass that any row would stop. */
static const char *
predict_failure(const Test *test)
{
	ListCell *cell;

	foreach(cell, lint_tasks(test->trial.run, list_make1(test->down), false))
	{
		const Finding *finding = lfirst(cell);

		if (strcmp(finding->rule->name, "required_column") == 0)
			return psprintf("down will fail at line %d: %s", finding->line,
							finding->message);
	}
	return NULL;
}

static void
go_down_and_up(void *arg)
{
	Test *test = arg;

	test->stage = "down";
	test->doubt = lint_assume_rows ? predict_failure(test) : NULL;
	run_stage(test, "down", test->down);
	compare_with(test, test->before);
	run_stage(test, "second up", test->up);

	/* After a bad down, this would only say the same again. */
	if (test->faults.len == 0)
		compare_with(test, test->after);
}

static void
note_failure(Test *test, const Failure *failure, Verdict *verdict)
{
	if (failure->kind == FAILURE_LOCK)
		ereport(
			ERROR, errcode(failure->sqlstate),
			errmsg("the test of migration %s %s", migration_label(verdict->id),
				   failure->message),
			errhint(
				"End the transaction that is in the way, or test on a copy of the database."));
	if (failure->kind == FAILURE_LIMIT)
	{
		verdict->tested = test->faults.len > 0;
		add_fault(test, psprintf("%s cannot be tested in one transaction: %s",
								 test->stage, failure->message));
	}
	else if (failure->statement.number > 0)
		add_fault(test, psprintf("%s failed at line %d: %s", test->stage,
								 location_line(test->running, &failure->statement),
								 failure->message));
	else
		add_fault(test, psprintf("%s failed: %s", test->stage, failure->message));
}

/* False if the up could not run, so that no later migration can */
static bool
test_task(Test *test, Verdict *verdict)
{
	const Migration *migration = test->up->migration;
	const Failure *failure;

	/* The down of a repeatable that has run would remove more than this up made. */
	test->down = migration->has_down && !migration_is_applied(migration)
					 ? preflight_task(test->trial.run, migration, DIRECTION_DOWN)
					 : NULL;
	test->stage = "up";
	test->doubt = NULL;
	resetStringInfo(&test->faults);
	verdict->tested = true;
	failure = trial_try(&test->trial, go_up, test, true);
	if (failure != NULL)
	{
		note_failure(test, failure, verdict);
		return false;
	}

	verdict->tested = test->down != NULL && !test->up->skipped;
	if (!verdict->tested)
		add_fault(test, test->up->skipped	  ? "its condition is false"
						: migration->has_down ? "an earlier version of it has run"
											  : "it has no down");
	else if ((failure = trial_try(&test->trial, go_down_and_up, test, false)) != NULL)
		note_failure(test, failure, verdict);
	return true;
}

static void
test_tasks(void *arg)
{
	Test *test = arg;
	MemoryContext memory = AllocSetContextCreate(
		CurrentMemoryContext, "migrator schema state", ALLOCSET_DEFAULT_SIZES);
	bool can_go_on = true;
	ListCell *cell;

	preflight_check_undo(NULL, NIL, true);
	foreach(cell, test->trial.tasks)
	{
		Verdict *verdict = palloc0(sizeof(Verdict));
		MemoryContext caller;
		const Task *shown;
		const char *detail;

		test->up = lfirst(cell);
		test->verdicts = lappend(test->verdicts, verdict);
		verdict->id = &test->up->migration->id;
		verdict->file = test->up->script.file;
		verdict->detail = "an earlier migration could not be applied";
		if (!can_go_on)
			continue;

		MemoryContextReset(memory);
		caller = MemoryContextSwitchTo(memory);
		can_go_on = test_task(test, verdict);
		MemoryContextSwitchTo(caller);

		shown = can_go_on && test->down != NULL ? test->down : test->up;
		verdict->file = shown->script.file != NULL ? pstrdup(shown->script.file) : NULL;
		verdict->ok = test->faults.len == 0;
		detail = verdict->ok ? test->doubt : test->faults.data;
		verdict->detail = detail != NULL ? pstrdup(detail) : NULL;
	}
}

/* Returns a Verdict * for each pending migration. */
List *
undo_test(const Request *request)
{
	Test test = {0};

	initStringInfo(&test.faults);
	trial_run(&test.trial, request, test_tasks, &test);
	return test.verdicts;
}
