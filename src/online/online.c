/*
 * online.c
 *	  The settings for online forms and batches, and their place in a run.
 */
#include "postgres.h"

#include <limits.h>

#include "utils/guc.h"

#include "analysis/location.h"
#include "lint/lint.h"
#include "migrator.h"
#include "online/derived.h"
#include "online/group.h"
#include "online/online.h"
#include "online/partition.h"
#include "online/planner.h"
#include "rewrite/rewrite.h"
#include "run/listener.h"
#include "run/parts.h"
#include "run/ranges.h"
#include "run/transaction.h"
#include "script/pace.h"

#define ONE_MEGABYTE (1024 * 1024 / BLCKSZ)
#define TEN_SECONDS 10000

/* One attempt at a script */
typedef struct Attempt
{
	const TransactionMap *map;
	int plain_until; /* the end of a group that has turned out to have no parts */
} Attempt;

static void
refuse(const PlannedGroup *planned)
{
	ereport(ERROR, errcode(ERRCODE_MG_UNSAFE_MIGRATION),
			errmsg("migration %s cannot run the statement on line %d %s",
				   migration_label(&planned->task->migration->id),
				   location_line(planned->task, &planned->refused),
				   planned->is_batch ? "in batches" : "online"),
			errdetail_internal("%s", planned->reason), errhint("%s", planned->hint),
			errtopic(planned->is_batch ? "batch" : "online"));
}

static void *
begin(const Task *task)
{
	const TransactionMap *map = transaction_map_read(task);
	Attempt *attempt;

	if (map == NULL)
		return NULL;
	attempt = palloc0(sizeof(Attempt));
	attempt->map = map;
	return attempt;
}

static OnlineForm *
expand(void *state, const Statement *statement)
{
	Attempt *attempt = state;
	int number = statement->number;
	const PlannedGroup *planned;
	Group *group;

	if (number <= attempt->plain_until ||
		!transaction_map_has_parts_ahead(attempt->map, number))
		return NULL;
	group = group_begin(attempt->map, model_create(true), true, false);
	while (group_add(group, number))
		number++;
	planned = group_finish(group);
	if (planned->reason != NULL)
		refuse(planned);
	attempt->plain_until = number;
	return planned->form;
}

/* A migration with a condition may never run, so it is judged when it does. */
static bool
judge(const Run *run, List *groups)
{
	List *tasks = NIL;
	bool is_needed = false;
	ListCell *cell;

	foreach(cell, run->commit == COMMIT_MIGRATION ? groups : NIL)
		tasks = list_concat(tasks, lfirst(cell));
	foreach(cell, tasks)
		is_needed |= transaction_map_is_needed(lfirst(cell));
	foreach(cell, is_needed ? planner_plan(tasks, run->tenant, false) : NIL)
	{
		const PlannedGroup *planned = lfirst(cell);

		if (planned->reason != NULL && planned->task->condition == NULL)
			refuse(planned);
		if (planned->form != NULL)
			parts_require_update();
	}
	return is_needed;
}

/* Raises the error that a run would meet before its first statement. */
void
online_refuse_run(const Run *run, List *groups)
{
	judge(run, groups);
}

/* The first migration needs a transaction that has taken no snapshot. */
static void
check_run(Run *run, List *groups)
{
	if (judge(run, groups))
		transaction_commit();
}

/* To be called when the library is loaded */
void
online_install(void)
{
	static const Listener listener = {.planned = check_run};
	static const Expander expander = {begin, expand};

	DefineCustomBoolVariable(
		"migrator.online", "Runs blocking statements in a form that does not block.",
		"A migration that has one then commits in parts.", &transaction_map_online, false,
		PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"migrator.online_split_blocks",
		"Lets online forms and batches commit between BEGIN and COMMIT.",
		"This is for files that a tool wraps in those as a matter of course.",
		&transaction_map_splits_blocks, false, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomIntVariable("migrator.online_min_size",
							"Sets the size of table from which online forms are used.",
							NULL, &group_least_size, ONE_MEGABYTE, 0, INT_MAX,
							PGC_USERSET, GUC_UNIT_BLOCKS, NULL, NULL, NULL);
	DefineCustomIntVariable(
		"migrator.batch_max_lag",
		"Sets how far a standby may lag before batches and copies pause.",
		"0 never pauses.", &pace_max_lag, TEN_SECONDS, 0, INT_MAX, PGC_USERSET,
		GUC_UNIT_MS, NULL, NULL, NULL);
	DefineCustomIntVariable("migrator.online_max_rate",
							"Sets how many bytes a second a batch or a copy may write.",
							"0 is no limit.", &pace_max_rate, 0, 0, INT_MAX, PGC_USERSET,
							GUC_UNIT_BYTE, NULL, NULL, NULL);
	listener_add(&listener);
	lint_set_forecaster(planner_plan);
	parts_set_expander(&expander);
	derived_install();
	partition_install();
	ranges_install();
	rewrite_install();
}
