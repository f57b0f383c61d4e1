/*
 * task.c
 *	  Running one script, and recording that it ran.
 *
 * A script runs in one of three ways.  Mostly it stays within one transaction,
 * which absorbs its own BEGIN and COMMIT.  Where each migration commits, its
 * COMMIT can be real.  If it also has a statement that refuses a transaction,
 * or is marked so, then as under psql each statement outside BEGIN and COMMIT
 * commits by itself.
 *
 * A commit is put off until another statement follows.  The last statement so
 * always shares its transaction with the history row, and that transaction is
 * left for the caller to end.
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

typedef struct ScriptExecution
{
	Run *run;
	Task *task;
	ErrorLocation location;
	Resume *resume; /* NULL if the session stays within one transaction */
	bool real_commits; /* given "resume", whether its COMMIT is one */
	bool autocommit;
	bool in_block; /* after the script's own BEGIN */
	bool commit_is_due;
	Expansion expansion;
	int disposed_of; /* the last statement that parts have stood in for */
	bool callers_read_only; /* default_transaction_read_only, which it has overridden */
} ScriptExecution;

/* What earlier migrations have created can change what a statement needs. */
static void
survey_again(const Run *run, Task *task)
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
	bool commits =
		task->migration->state.partial != DIRECTION_NONE || run->session != NULL;

	if (run->commit == COMMIT_MIGRATION &&
		task->script.transactional != TRANSACTIONAL_YES)
	{
		if (task->analysis.consults_catalog)
			survey_again(run, task);
		execution->autocommit = task->script.transactional == TRANSACTIONAL_NO ||
								task->analysis.non_transactional != NIL;
		execution->real_commits = true;
		commits |= execution->autocommit || task->analysis.commits_midway ||
				   task->analysis.consults_catalog;
	}
	commits |= run->commit == COMMIT_MIGRATION && task->analysis.sets_transaction;
	commits |= parts_begin(&execution->expansion, task, execution->real_commits);

	execution->callers_read_only = run->commit == COMMIT_NEVER && DefaultXactReadOnly;
	if (run->session == NULL)
		run->session = session_begin(commits);
	session_attach(run->session);
	tenant_schema_put_first(run->tenant);
	if (commits)
		execution->resume = resume_begin(run, task);
}

static bool
can_commit(const ScriptExecution *execution)
{
	return execution->resume != NULL && execution->real_commits;
}

static void
control_transaction(ScriptExecution *execution, const TransactionStmt *control)
{
	if (control->kind == TRANS_STMT_COMMIT)
	{
		execution->in_block = control->chain;
		execution->commit_is_due = true;
	}
	else if (control->kind == TRANS_STMT_BEGIN || control->kind == TRANS_STMT_START)
	{
		execution->in_block = true;
		modes_apply((const Node *) control);
	}
	else if (execution->autocommit && !execution->in_block)
		ereport(
			ERROR, errcode(ERRCODE_NO_ACTIVE_SQL_TRANSACTION),
			errmsg(
				"a savepoint needs a transaction block in a script whose statements each commit"),
			errhint("Put BEGIN and COMMIT around that part of the script."));
	else
		session_savepoint(execution->run->session, control);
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
	if (execution->in_block)
		return;
	if (DefaultXactReadOnly != was_read_only)
		XactReadOnly = DefaultXactReadOnly && !execution->callers_read_only;
	if (!sets_isolation || XactIsoLevel == DefaultXactIsoLevel)
		return;
	if (modes_are_open())
		XactIsoLevel = DefaultXactIsoLevel;
	else
		execution->commit_is_due |= can_commit(execution);
}

static void
execute(ScriptExecution *execution, const Statement *statement, const Parsed *parsed,
		StatementClass class)
{
	const Observer *observer = execution->run->observer;
	const Node *node = parsed->tree->stmt;
	bool by_itself = execution->autocommit && !execution->in_block;
	bool resets_path = classify_resets_path(node);
	bool sets_isolation = modes_sets_default_isolation(node);
	bool was_read_only = DefaultXactReadOnly;
	int isolation = DefaultXactIsoLevel;
	uint64 rows;

	/* A leading SET TRANSACTION is meant for the statement after it. */
	execution->commit_is_due = by_itself && !modes_sets_transaction(node);

	if (observer != NULL && observer->before != NULL)
		observer->before(observer->arg, execution->task, statement, node);
	if (by_itself && class != CLASS_ORDINARY)
		rows = execute_alone(execution, statement, parsed);
	else
		rows = execute_in_transaction(execution, class, parsed);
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
	if (node != NULL && can_commit(execution) &&
		(!execution->autocommit || execution->in_block))
		parts_note_setting(&execution->expansion, statement, node);
}

/* What the parts have achieved is not left to depend on the statements after them. */
static bool
run_as_parts(ScriptExecution *execution, const Statement *statement)
{
	int count = execution->resume != NULL
					? parts_run(&execution->expansion, execution->resume, statement)
					: 0;

	if (count == 0)
		return false;
	execution->disposed_of = statement->number + count - 1;
	execution->commit_is_due = true;
	return true;
}

static void
run_parsed(ScriptExecution *execution, const Statement *statement, Parsed *parsed)
{
	StatementClass class;

	parsed->rows = statement->rows;
	parsed->timeout = session_statement_timeout(execution->run->session);
	classify_refuse_unsupported(statement, parsed->tree->stmt);
	class = classify_statement(parsed->tree->stmt);

	/* The survey could not tell, if the script itself has made a table partitioned. */
	if (class == CLASS_ALONE && can_commit(execution) && !execution->in_block)
		execution->autocommit = true;
	note_setting(execution, statement, parsed->tree->stmt);
	if (run_as_parts(execution, statement))
		return;
	if (class == CLASS_CONTROL)
		control_transaction(execution, (TransactionStmt *) parsed->tree->stmt);
	else
		execute(execution, statement, parsed, class);
}

static void
run_statement(ScriptExecution *execution, const Statement *statement)
{
	Activity callers;

	classify_refuse_unsupported(statement, NULL);
	session_keep_encoding();
	callers = activity_begin(statement);
	PG_TRY();
	{
		Parsed parsed = statement_parse(statement->text);
		bool was_logged = activity_log_statement(parsed.tree);

		run_parsed(execution, statement, &parsed);
		activity_log_duration(was_logged);
	}
	PG_FINALLY();
	{
		activity_end(&callers);
	}
	PG_END_TRY();
}

/* Whether this is a BEGIN whose modes come too late for the statements before it */
static bool
needs_new_transaction(const ScriptExecution *execution, const Statement *statement)
{
	ListCell *cell;

	if (!can_commit(execution) || execution->in_block || modes_are_open())
		return false;
	foreach(cell, execution->task->analysis.blocks)
	{
		const BlockModes *block = lfirst(cell);

		if (block->begin == statement->number && block->required != XactIsoLevel)
			return true;
	}
	return false;
}

/* An error from here on is one of the statement before, whose deferred checks run now. */
static void
commit_if_due(ScriptExecution *execution, const Statement *next)
{
	SavedTransactionCharacteristics modes;

	if (!execution->commit_is_due && !needs_new_transaction(execution, next))
		return;
	execution->commit_is_due = false;
	execution->location.stage =
		psprintf("at the commit before line %d", location_line(execution->task, next));
	SaveTransactionCharacteristics(&modes);
	if (can_commit(execution))
	{
		resume_checkpoint(execution->resume, next->number - 1);
		parts_restore_locals(&execution->expansion);
	}
	else
	{
		session_absorb_commit(execution->run->session);
		XactReadOnly = DefaultXactReadOnly && !execution->callers_read_only;
	}

	/* Still in a block, after COMMIT AND CHAIN */
	if (execution->in_block)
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
		classify_needs_parse(statement) ? survey_try_parse(statement) : NULL;
	const TransactionStmt *control = node != NULL && IsA(node, TransactionStmt)
										 ? (const TransactionStmt *) node
										 : NULL;

	note_setting(execution, statement, node);
	if (control != NULL && control->kind == TRANS_STMT_COMMIT)
		execution->in_block = control->chain;
	else if (control != NULL)
		execution->in_block |=
			control->kind == TRANS_STMT_BEGIN || control->kind == TRANS_STMT_START;

	if (!execution->in_block)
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
			lock_timer_next_statement(false);
			commit_if_due(execution, &statement);
			execution->location.statement = &statement;
			progress_statement(&statement, location_line(execution->task, &statement));
			execution->run->statement = statement;
			run_statement(execution, &statement);
			execution->run->statement.number = 0;
			execution->location.statement = NULL;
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
	if (execution->in_block && (!execution->commit_is_due ||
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
