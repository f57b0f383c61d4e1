/*
 * rehearse.c
 *	  Running a plan to see what each statement does, and rolling it back.
 */
#include "postgres.h"

#include "pgstat.h"
#include "portability/instr_time.h"
#include "utils/memutils.h"

#include "analysis/classify.h"
#include "analysis/commits.h"
#include "analysis/location.h"
#include "syntax/parse.h"
#include "trial/rehearse.h"
#include "trial/trial.h"

typedef struct Rehearsal
{
	Trial trial;
	ObservationSink sink;
	void *arg;
	Tracker *tracker;

	int position; /* of the task that is running */
	Blocks held; /* by the transaction that a deploy would be in */
	Commits commits; /* of that deploy */
	int reached; /* the number of the latest statement that we were shown */
	int passed; /* how many of the script's notable statements came before it */
	StatementClass class;
	bool truncates;
	instr_time start;
} Rehearsal;

/* Lets go, in our reckoning, of the locks that a deploy would have let go by now. */
static void
follow_commit(Rehearsal *rehearsal, const Statement *statement, const Node *node)
{
	Step step = commits_next(&rehearsal->commits, statement, node);

	if (commits_come_before(&step))
		rehearsal->held = BLOCKS_NOTHING;
}

/* The executor does not show us BEGIN and COMMIT, so they leave gaps. */
static void
follow_gap(Rehearsal *rehearsal, const Task *task, const Statement *next)
{
	List *notable = task->analysis.notable;

	for (; rehearsal->passed < list_length(notable); rehearsal->passed++)
	{
		const Statement *earlier = list_nth(notable, rehearsal->passed);

		if (earlier->number >= next->number)
			break;
		if (earlier->number > rehearsal->reached)
			follow_commit(rehearsal, earlier, parse_statement(earlier));
	}
}

static void
before_statement(void *arg, const Task *task, const Statement *statement,
				 const Node *node)
{
	Rehearsal *rehearsal = arg;

	follow_gap(rehearsal, task, statement);
	follow_commit(rehearsal, statement, node);

	/* A condition, a deferred check or a savepoint may have moved the counters. */
	if (rehearsal->reached == 0 || statement->number > rehearsal->reached + 1)
		(void) footprint_take(rehearsal->tracker);
	rehearsal->reached = statement->number;
	rehearsal->class = classify_statement(node);
	rehearsal->truncates = IsA(node, TruncateStmt);
	INSTR_TIME_SET_CURRENT(rehearsal->start);
}

static Observation
observe(const Task *task, const Statement *statement)
{
	return (Observation){.task = task,
						 .line = location_line(task, statement),
						 .statement =
							 pnstrdup(statement->text.start, statement->text.length)};
}

static void
after_statement(void *arg, const Task *task, const Statement *statement, uint64 rows)
{
	Rehearsal *rehearsal = arg;
	Observation seen = observe(task, statement);
	instr_time elapsed;

	INSTR_TIME_SET_CURRENT(elapsed);
	INSTR_TIME_SUBTRACT(elapsed, rehearsal->start);
	seen.duration = (int64) INSTR_TIME_GET_MICROSEC(elapsed);
	seen.rows = rows;
	seen.footprint = footprint_take(rehearsal->tracker);
	seen.measured = rehearsal->class != CLASS_ALONE;

	/* TRUNCATE starts an empty file, and scans that to build the indexes. */
	if (rehearsal->truncates)
		seen.footprint.rewritten = seen.footprint.scanned = NIL;
	if (rehearsal->class == CLASS_ALONE)
		seen.note = "cannot be rehearsed: it does not run inside a transaction";
	else if (rehearsal->class == CLASS_CONCURRENT)
	{
		seen.note = "rehearsed in plain form: CONCURRENTLY takes weaker locks";
		seen.footprint.blocks = BLOCKS_NOTHING;
	}
	else if (!pgstat_track_counts)
		seen.note = "scans cannot be seen: track_counts is off";

	seen.migration_blocks = rehearsal->held = Max(rehearsal->held, seen.footprint.blocks);
	rehearsal->sink(rehearsal->arg, &seen);
}

static void
add_note(const Rehearsal *rehearsal, const Task *task, const char *note)
{
	rehearsal->sink(rehearsal->arg, &(Observation){.task = task, .note = note});
}

static void
run_tasks(void *arg)
{
	Rehearsal *rehearsal = arg;
	ListCell *cell;

	foreach(cell, rehearsal->trial.tasks)
	{
		Task *task = lfirst(cell);

		rehearsal->position = foreach_current_index(cell);
		rehearsal->held = BLOCKS_NOTHING;
		rehearsal->commits = commits_begin(task, true);
		rehearsal->reached = rehearsal->passed = 0;
		trial_step(&rehearsal->trial, task);
		if (task->skipped)
			add_note(rehearsal, task, "skipped: its condition is false");
	}
}

static void
rehearse_tasks(void *arg)
{
	Rehearsal *rehearsal = arg;
	Trial *trial = &rehearsal->trial;
	Observer observer = {before_statement, after_statement, rehearsal};
	const Failure *failure;
	const Task *task;
	Observation seen;
	ListCell *cell;

	rehearsal->tracker = footprint_begin();
	trial->run->observer = &observer;
	failure = trial_try(trial, run_tasks, rehearsal, false);
	trial->run->observer = NULL;
	if (failure == NULL)
		return;

	task = list_nth(trial->tasks, rehearsal->position);
	seen = failure->statement.number > 0 ? observe(task, &failure->statement)
										 : (Observation){.task = task};
	if (failure->kind == FAILURE_LIMIT)
		seen.note =
			psprintf("cannot be rehearsed in one transaction: %s", failure->message);
	else
	{
		seen.error = failure->message;
		seen.sqlstate = failure->sqlstate;
	}
	rehearsal->sink(rehearsal->arg, &seen);
	if (failure->kind == FAILURE_LIMIT)
		for_each_from(cell, trial->tasks, rehearsal->position + 1)
			add_note(rehearsal, lfirst(cell),
					 "cannot be rehearsed: an earlier migration could not be");
}

/* The sink is called inside a subtransaction that will be rolled back. */
void
rehearse_plan(const Request *request, ObservationSink sink, void *arg)
{
	Rehearsal rehearsal = {.sink = sink, .arg = arg};

	trial_run(&rehearsal.trial, request, rehearse_tasks, &rehearsal);
}
