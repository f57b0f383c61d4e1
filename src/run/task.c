/*
 * task.c
 *	  Running one script, and recording that it ran.
 *
 * analysis/commits.c makes a step of each statement, and this runs it.  The last step's
 * transaction takes the history row too, and is left for the caller to end.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/pg_class.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "analysis/classify.h"
#include "analysis/commits.h"
#include "analysis/location.h"
#include "analysis/modes.h"
#include "analysis/script_analysis.h"
#include "catalog/history.h"
#include "catalog/tenant_schema.h"
#include "lock/holders.h"
#include "lock/lock.h"
#include "lock/lock_timer.h"
#include "run/listener.h"
#include "run/parts.h"
#include "run/preflight.h"
#include "run/resume.h"
#include "run/task.h"
#include "run/transaction.h"
#include "script/activity.h"
#include "script/plain.h"
#include "script/progress.h"
#include "script/session.h"
#include "syntax/parse.h"

typedef struct ScriptExecution
{
	Run *run;
	Task *task;
	ErrorLocation location;
	Resume *resume; /* NULL if the session stays within one transaction */
	Commits commits;
	Expansion expansion;
	int disposed_of; /* the last statement that parts have stood in for */
	bool callers_read_only; /* default_transaction_read_only, which it has overridden */
} ScriptExecution;

/* What earlier migrations have created can change what a statement needs. */
static void
analyse_again(const Run *run, Task *task)
{
	MemoryContext caller = MemoryContextSwitchTo(run->memory);
	int nest_level = NewGUCNestLevel();

	tenant_schema_put_first(run->tenant);
	script_analyse(task, run->tenant);
	AtEOXact_GUC(false, nest_level);
	MemoryContextSwitchTo(caller);
}

/* Decides how the script runs, and opens its session unless an earlier attempt has. */
static void
begin_script(ScriptExecution *execution)
{
	Run *run = execution->run;
	Task *task = execution->task;
	Commits *plan = &execution->commits;
	bool commits =
		task->migration->state.partial != DIRECTION_NONE || run->session != NULL;

	if (run->commit == COMMIT_MIGRATION && task->analysis.consults_catalog &&
		task->script.transactional != TRANSACTIONAL_YES)
		analyse_again(run, task);
	*plan = commits_begin(task, run->commit == COMMIT_MIGRATION);
	commits |= plan->may_commit && (plan->autocommit || task->analysis.commits_midway ||
									task->analysis.consults_catalog);
	commits |= run->commit == COMMIT_MIGRATION && task->analysis.sets_transaction;
	commits |= parts_begin(&execution->expansion, task, plan->may_commit);

	/* A script that stays within one transaction is spared the bookkeeping of commits. */
	plan->may_commit &= commits;

	execution->callers_read_only = run->commit == COMMIT_NEVER && DefaultXactReadOnly;
	if (run->session == NULL)
		run->session = session_begin(commits);
	session_attach(run->session);
	tenant_schema_put_first(run->tenant);
	if (commits)
		execution->resume = resume_begin(run, task);
}

static void
run_savepoint(const ScriptExecution *execution, const Step *step)
{
	if (execution->commits.autocommit && !step->in_block)
		ereport(
			ERROR, errcode(ERRCODE_NO_ACTIVE_SQL_TRANSACTION),
			errmsg(
				"a savepoint needs a transaction block in a script whose statements each commit"),
			errhint("Put BEGIN and COMMIT around that part of the script."));
	session_savepoint(execution->run->session, (const TransactionStmt *) step->node);
}

/* Nobody else can see a table that this transaction has created, or be blocked on it. */
static bool
can_be_plain(const Run *run, const Node *node)
{
	Oid relid = classify_find_relation(classify_concurrent_target(node));

	/* It must not pass in a test database and then fail in production. */
	if (IsA(node, IndexStmt) && get_rel_relkind(relid) == RELKIND_PARTITIONED_TABLE)
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("an index on partitioned table \"%s\" cannot be built concurrently",
				   get_rel_name(relid)),
			errhint(
				"Create it ON ONLY that table, build one on each partition, and attach them."));
	if (get_rel_relkind(relid) == RELKIND_INDEX)
		relid = IndexGetRelation(relid, true);
	return run->always_plain || !OidIsValid(relid) || holders_relation_is_new(relid);
}

static uint64
execute_alone(ScriptExecution *execution, const Statement *statement,
			  const Parsed *parsed)
{
	Resume *resume = execution->resume;

	if (resume_is_built(resume, parsed))
		return 0;
	resume_prepare_alone(resume, statement->number - 1, parsed->tree->stmt);
	return resume_execute_alone(resume, parsed);
}

static uint64
execute_in_transaction(ScriptExecution *execution, StatementClass class,
					   const Parsed *parsed)
{
	if (class == CLASS_ALONE && execution->run->omits_alone)
		return 0;
	if (class == CLASS_CONCURRENT && can_be_plain(execution->run, parsed->tree->stmt))
		return plain_execute(parsed);
	if (class == CLASS_CONCURRENT || class == CLASS_ALONE)
		preflight_refuse_non_transactional(execution->run, execution->task);
	return statement_execute(parsed, false);
}

/*
 * Outside a block, a client's next statement would start a transaction with the
 * defaults that this one has set.
 */
static void
follow_defaults(ScriptExecution *execution, bool was_read_only, bool sets_isolation)
{
	if (sets_isolation)
		transaction_follow_default(true);
	if (execution->commits.in_block)
		return;
	if (DefaultXactReadOnly != was_read_only)
		XactReadOnly = DefaultXactReadOnly && !execution->callers_read_only;
	if (!sets_isolation || XactIsoLevel == DefaultXactIsoLevel)
		return;
	if (modes_are_open())
		XactIsoLevel = DefaultXactIsoLevel;
	else
		execution->commits.is_due |= execution->commits.may_commit;
}

static void
execute(ScriptExecution *execution, const Step *step, const Parsed *parsed)
{
	const Statement *statement = &step->statement;
	const Observer *observer = execution->run->observer;
	const Node *node = parsed->tree->stmt;
	bool resets_path = classify_resets_path(node);
	bool sets_isolation = modes_sets_default_isolation(node);
	bool was_read_only = DefaultXactReadOnly;
	int isolation = DefaultXactIsoLevel;
	uint64 rows;

	if (observer != NULL && observer->before != NULL)
		observer->before(observer->arg, execution->task, statement, node);
	if (step->kind == STEP_ALONE)
		rows = execute_alone(execution, statement, parsed);
	else
		rows = execute_in_transaction(execution, step->class, parsed);
	session_keep_encoding();
	lock_retain();
	if (resets_path)
		tenant_schema_put_first(execution->run->tenant);
	follow_defaults(execution, was_read_only,
					sets_isolation || DefaultXactIsoLevel != isolation);
	if (observer != NULL && observer->after != NULL)
		observer->after(observer->arg, execution->task, statement, rows);
}

static void
note_setting(ScriptExecution *execution, const Statement *statement, const Node *node)
{
	if (node != NULL && execution->commits.may_commit &&
		(!execution->commits.autocommit || execution->commits.in_block))
		parts_note_setting(&execution->expansion, statement, node);
}

static void
run_step(ScriptExecution *execution, const Step *step, const Parsed *parsed)
{
	switch (step->kind)
	{
		case STEP_STATEMENT:
		case STEP_ALONE:
			execute(execution, step, parsed);
			break;
		case STEP_BEGIN:
			modes_apply(step->node);
			break;
		case STEP_COMMIT:
			break;
		case STEP_SAVEPOINT:
			run_savepoint(execution, step);
			break;
		case STEP_ONLINE:
			parts_run(&execution->expansion, execution->resume, step);
			execution->disposed_of = step->statement.number + step->form->statements - 1;
			break;
	}
}

static void
run_parsed(ScriptExecution *execution, Step *step, Parsed *parsed)
{
	const Statement *statement = &step->statement;
	OnlineForm *form = NULL;

	parsed->rows = statement->rows;
	parsed->timeout = session_statement_timeout(execution->run->session);
	classify_refuse_unsupported(statement, parsed->tree->stmt);
	note_setting(execution, statement, parsed->tree->stmt);
	commits_place(&execution->commits, step, parsed->tree->stmt);
	if (execution->resume != NULL)
		form = parts_choose(&execution->expansion, execution->resume, statement);
	if (form != NULL)
		commits_replace(&execution->commits, step, form);
	run_step(execution, step, parsed);
}

static void
run_statement(ScriptExecution *execution, Step *step)
{
	const Statement *statement = &step->statement;
	Activity callers;

	classify_refuse_unsupported(statement, NULL);
	session_keep_encoding();
	callers = activity_begin(statement);
	PG_TRY();
	{
		Parsed parsed = statement_parse(statement->text);
		bool was_logged = activity_log_statement(parsed.tree);

		run_parsed(execution, step, &parsed);
		activity_log_duration(was_logged);
	}
	PG_FINALLY();
	{
		activity_end(&callers);
	}
	PG_END_TRY();
}

/* An error from here on is one of the statement before, whose deferred checks run now. */
static void
commit_before(ScriptExecution *execution, const Step *step)
{
	const Statement *next = &step->statement;
	SavedTransactionCharacteristics modes;

	execution->location.stage =
		psprintf("at the commit before line %d", location_line(execution->task, next));
	SaveTransactionCharacteristics(&modes);
	if (step->start == START_COMMITS)
	{
		Assert(execution->resume != NULL);
		resume_checkpoint(execution->resume, next->number - 1);
		parts_restore_locals(&execution->expansion);
	}
	else
	{
		session_absorb_commit(execution->run->session);
		XactReadOnly = DefaultXactReadOnly && !execution->callers_read_only;
	}

	/* Still in a block, after COMMIT AND CHAIN */
	if (execution->commits.in_block)
		RestoreTransactionCharacteristics(&modes);
	execution->location.stage = NULL;
}

/*
 * Of the statements that are done, only a last COMMIT AND CHAIN bears on the rest,
 * with the modes that it hands on.  "initial" are those of a new transaction.
 */
static void
pass_over(ScriptExecution *execution, const Statement *statement,
		  const SavedTransactionCharacteristics *initial)
{
	const Node *node =
		classify_needs_parse(statement) ? parse_statement(statement) : NULL;

	note_setting(execution, statement, node);
	commits_pass_over(&execution->commits, node);
	if (!execution->commits.in_block)
		RestoreTransactionCharacteristics(initial);
	else if (node != NULL)
		modes_apply(node);
}

/* A script of which only these are done has left nothing, and can start afresh. */
static void
note_preamble(Run *run, const Statement *statement)
{
	if (statement->number == 1)
		run->preamble = 0;
	if (run->preamble == statement->number - 1 &&
		(script_starts_with(statement->text, "begin") ||
		 script_starts_with(statement->text, "start") ||
		 script_starts_with(statement->text, "set")))
		run->preamble++;
}

static void
take_step(ScriptExecution *execution, const Statement *statement)
{
	Step step;

	lock_timer_next_statement(false);
	execution->commits.modes_are_open = modes_are_open();
	execution->commits.isolation = XactIsoLevel;
	step = commits_reach(&execution->commits, statement);
	if (step.start != START_JOINS)
		commit_before(execution, &step);

	execution->location.statement = statement;
	progress_statement(statement, location_line(execution->task, statement));
	execution->run->statement = *statement;
	run_statement(execution, &step);
	execution->run->statement.number = 0;
	execution->location.statement = NULL;
}

static void
run_statements(ScriptExecution *execution)
{
	MemoryContext memory = AllocSetContextCreate(
		CurrentMemoryContext, "migrator statement", ALLOCSET_DEFAULT_SIZES);
	ScriptReader *reader = script_open(execution->task->script.text, false);
	int done = execution->resume != NULL ? execution->resume->partial.statements_done : 0;
	MemoryContext caller = MemoryContextSwitchTo(memory);
	Statement statement = {0};
	SavedTransactionCharacteristics initial;

	SaveTransactionCharacteristics(&initial);
	script_assume_strings(reader, execution->task->analysis.standard_strings);
	while (script_next(reader, &statement))
	{
		note_preamble(execution->run, &statement);
		if (statement.number <= done)
			pass_over(execution, &statement, &initial);
		else if (statement.number > execution->disposed_of)
		{
			if (statement.number == done + 1)
				parts_restore_locals(&execution->expansion);
			take_step(execution, &statement);
		}
		MemoryContextSwitchTo(memory);
		MemoryContextReset(memory);
	}
	if (statement.number < done)
		elog(ERROR, "the script has %d statements, but %d are recorded as done",
			 statement.number, done);
	MemoryContextSwitchTo(caller);
	script_close(reader);
	MemoryContextDelete(memory);
}

static void
run_script(ScriptExecution *execution)
{
	Run *run = execution->run;
	Task *task = execution->task;

	begin_script(execution);
	if (task->condition != NULL &&
		(execution->resume == NULL || !execution->resume->recorded))
	{
		execution->location.stage = "in its condition";
		task->skipped = !statement_test_condition(task->condition);
		execution->location.stage = NULL;
	}

	/*
	 * The condition or the bookkeeping has taken a snapshot, and SET TRANSACTION
	 * must come first.
	 */
	if (execution->resume != NULL && task->analysis.sets_transaction)
		transaction_commit();
	if (!task->skipped)
		run_statements(execution);

	execution->location.stage = "at its end";
	if (execution->resume != NULL)
		parts_discard(execution->resume);
	if (execution->commits.in_block &&
		(!execution->commits.is_due ||
		 execution->disposed_of == task->analysis.statements))
		ereport(WARNING, errcode(ERRCODE_ACTIVE_SQL_TRANSACTION),
				errmsg("migration %s has a BEGIN with no COMMIT",
					   migration_label(&task->migration->id)),
				errdetail("Its work is kept, though psql would have rolled it back."),
				errhint("End the script with COMMIT."));
	lock_timer_next_statement(false);
	session_end(run->session);
	transaction_follow_default(false);
	XactReadOnly = false;
	lock_retain();
	if (execution->resume == NULL)
		run->session = NULL;
}

static void
record(const ScriptExecution *execution, TimestampTz start)
{
	Run *run = execution->run;
	const Migration *migration = execution->task->migration;
	TimestampTz now = GetCurrentTimestamp();
	int64 duration = Max(now - start, 0);

	if (execution->resume != NULL)
		partial_remove(&migration->id, run->tenant);
	if (execution->task->direction == DIRECTION_UP)
	{
		history_record(run->journal, migration,
					   &(Application){.tenant = run->tenant,
									  .order = run->next_order,
									  .outcome = execution->task->skipped
													 ? OUTCOME_SKIPPED
													 : OUTCOME_APPLIED,
									  .applied_at = now,
									  .duration = duration});
		run->next_order += !migration_is_repeatable(migration);
	}
	else
	{
		history_remove(&migration->id, run->tenant);
		journal_write(run->journal, &(Event){.action = "undo",
											 .id = migration->id,
											 .tenant = run->tenant,
											 .duration = &duration});
	}
}

/*
 * Must be called inside run_guarded(), and in a subtransaction of the caller's
 * making unless each migration commits.  After an error, run->session is left
 * for the caller to abandon or to try again with, so the current memory context
 * must last that long.
 */
void
task_execute(Run *run, Task *task)
{
	ScriptExecution execution = {.run = run, .task = task};
	TimestampTz start = GetCurrentTimestamp();

	run->current = task->migration->id;
	run->statement.number = 0;
	task->skipped = task->omitted;
	progress_migration(&run->current, run->tenant, task->direction, run->position + 1,
					   run->steps, task->analysis.statements);
	if (task->script.text != NULL)
	{
		listener_script(run, task, false);
		location_enter(&execution.location, task, run->tenant);
		run_script(&execution);
		location_leave(&execution.location);
		listener_script(run, task, true);
	}
	record(&execution, start);
	run->position++;
}
