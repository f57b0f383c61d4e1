/*
 * statement.c
 *	  Handing one statement to the server.
 *
 * It takes the path that a client's statement takes, through ProcessUtility()
 * or the planner and executor, so event triggers and other extensions' hooks
 * see it.  No plan is kept.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "parser/analyze.h"
#include "tcop/pquery.h"
#include "tcop/tcopprot.h"
#include "tcop/utility.h"
#include "utils/snapmgr.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "migrator.h"
#include "script/copy.h"
#include "script/statement.h"
#include "source/secret.h"

Parsed
statement_parse(Span text)
{
	char *sql = pnstrdup(text.start, text.length);
	List *trees = pg_parse_query(secret_fill(&sql));

	if (list_length(trees) != 1)
		ereport(
			ERROR, errcode(ERRCODE_MG_INVALID_DEFINITION),
			errmsg("could not tell where this statement ends"),
			errhint(
				"If the script changes standard_conforming_strings, have it use a plain SET."));
	return (Parsed){.sql = sql, .tree = linitial_node(RawStmt, trees)};
}

/*
 * Keeps the text in step with a tree that has lost its CONCURRENTLY, for hooks
 * that log it or, as Citus does, send it to other servers.  The word takes the
 * keyword's place, padded so that no position moves.
 */
void
statement_replace_concurrently(const Parsed *parsed, const char *word)
{
	ScriptReader *reader = script_open(parsed->sql, true);
	char previous = '\0';
	Statement statement;
	ListCell *cell;

	foreach(cell, script_next(reader, &statement) ? statement.tokens : NIL)
	{
		const Span *token = lfirst(cell);

		/* Not a name, nor one of a list of options */
		if (script_starts_with(*token, "concurrently") && strchr(".(,", previous) == NULL)
		{
			char *start = parsed->sql + (token->start - parsed->sql);

			memset(start, ' ', token->length);
			for (int i = 0; word[i] != '\0'; i++)
				start[i] = word[i];
			break;
		}
		previous = *token->start;
	}
	script_close(reader);
}

/* SET TRANSACTION and LOCK must be able to come before the first snapshot. */
static List *
plan_statement(const Parsed *parsed)
{
	bool needs_snapshot = analyze_requires_snapshot(parsed->tree);
	int count = parsed->parameters != NULL ? parsed->parameters->numParams : 0;
	Oid *types = palloc(count * sizeof(Oid));
	List *plans;

	for (int i = 0; i < count; i++)
		types[i] = parsed->parameters->params[i].ptype;
	if (needs_snapshot)
		PushActiveSnapshot(GetTransactionSnapshot());
	plans = pg_plan_queries(
		pg_analyze_and_rewrite_fixedparams(parsed->tree, parsed->sql, types, count, NULL),
		parsed->sql, CURSOR_OPT_PARALLEL_OK, parsed->parameters);
	if (needs_snapshot)
		PopActiveSnapshot();
	return plans;
}

static uint64
run_query(PlannedStmt *plan, const Parsed *parsed)
{
	QueryDesc *query =
		CreateQueryDesc(plan, parsed->sql, GetActiveSnapshot(), InvalidSnapshot,
						None_Receiver, parsed->parameters, NULL, 0);
	uint64 rows;

	ExecutorStart(query, 0);
	compat_executor_run(query);
	rows = query->estate->es_processed;
	ExecutorFinish(query);
	ExecutorEnd(query);
	FreeQueryDesc(query);
	return rows;
}

static uint64
run_utility(PlannedStmt *plan, const char *sql, ProcessUtilityContext context)
{
	QueryCompletion completion;

	InitializeQueryCompletion(&completion);
	ProcessUtility(plan, sql, false, context, NULL, NULL, None_Receiver, &completion);
	return completion.nprocessed;
}

/*
 * "Top level" would let some statements commit.  To these it means nothing, but Citus
 * distributes a table that enters a distributed schema only by a client's own statement.
 */
static ProcessUtilityContext
context_for(const Node *node)
{
	return IsA(node, CreateStmt) || IsA(node, CreateTableAsStmt) ||
				   IsA(node, CreateForeignTableStmt) || IsA(node, AlterObjectSchemaStmt)
			   ? PROCESS_UTILITY_TOPLEVEL
			   : PROCESS_UTILITY_QUERY;
}

static uint64
run_in_transaction(PlannedStmt *plan, const Parsed *parsed)
{
	bool needs_snapshot = PlannedStmtRequiresSnapshot(plan);
	uint64 rows;

	if (needs_snapshot)
		PushActiveSnapshot(GetTransactionSnapshot());
	if (parsed->rows.start != NULL)
		rows = copy_from_script(castNode(CopyStmt, plan->utilityStmt), parsed->sql,
								parsed->rows);
	else
		rows = run_utility(plan, parsed->sql, context_for(plan->utilityStmt));
	if (needs_snapshot)
		PopActiveSnapshot();
	return rows;
}

/*
 * A statement that commits expects its one snapshot to be its portal's, and may
 * pop it or replace it.  It gets the portal of our own CALL.
 */
static uint64
run_at_top_level(PlannedStmt *plan, const Parsed *parsed)
{
	MemoryContext caller = CurrentMemoryContext;
	uint64 rows;

	EnsurePortalSnapshotExists();
	rows = run_utility(plan, parsed->sql, PROCESS_UTILITY_TOPLEVEL);
	if (ActiveSnapshotSet())
		PopActiveSnapshot();
	ActivePortal->portalSnapshot = NULL;
	MemoryContextSwitchTo(caller);
	return rows;
}

/*
 * The queries that rules make of one statement share a snapshot, or one could
 * delete a row that the one before it had not seen.
 */
static uint64
run_plans(const Parsed *parsed, bool top_level)
{
	bool has_snapshot = false;
	uint64 rows = 0;
	ListCell *cell;

	foreach(cell, plan_statement(parsed))
	{
		PlannedStmt *plan = lfirst_node(PlannedStmt, cell);
		bool is_counted = plan->canSetTag;
		uint64 count;

		CHECK_FOR_INTERRUPTS();
		if (plan->utilityStmt != NULL)
			count = top_level ? run_at_top_level(plan, parsed)
							  : run_in_transaction(plan, parsed);
		else
		{
			if (has_snapshot)
				UpdateActiveSnapshotCommandId();
			else
				PushCopiedSnapshot(GetTransactionSnapshot());
			has_snapshot = true;
			count = run_query(plan, parsed);
		}
		if (is_counted)
			rows = count;
		CommandCounterIncrement();
	}
	if (has_snapshot)
		PopActiveSnapshot();
	CHECK_FOR_INTERRUPTS();
	return rows;
}

/*
 * Returns how many rows it processed.  The server arms statement_timeout only
 * for the caller's own statement, so we lend that timer to a script's.
 */
uint64
statement_execute(const Parsed *parsed, bool top_level)
{
	TimestampTz callers_deadline;
	TimestampTz deadline;
	volatile uint64 rows = 0;

	if (parsed->timeout == 0)
		return run_plans(parsed, top_level);

	callers_deadline = get_timeout_active(STATEMENT_TIMEOUT)
						   ? get_timeout_finish_time(STATEMENT_TIMEOUT)
						   : DT_NOEND;
	deadline = TimestampTzPlusMilliseconds(GetCurrentTimestamp(), parsed->timeout);
	if (callers_deadline <= deadline)
		return run_plans(parsed, top_level);

	enable_timeout_at(STATEMENT_TIMEOUT, deadline);
	PG_TRY();
	{
		rows = run_plans(parsed, top_level);
	}
	PG_FINALLY();
	{
		if (callers_deadline != DT_NOEND)
			enable_timeout_at(STATEMENT_TIMEOUT, callers_deadline);
		else
			disable_timeout(STATEMENT_TIMEOUT, true);
	}
	PG_END_TRY();
	return rows;
}

/* A skip is recorded for good, so anything but a plain true or false is an error. */
bool
statement_test_condition(const char *sql)
{
	bool isnull = true;
	bool holds = false;

	PushActiveSnapshot(GetTransactionSnapshot());
	SPI_connect();
	if (SPI_execute(sql, true, 2) == SPI_OK_SELECT && SPI_processed == 1 &&
		SPI_tuptable->tupdesc->natts == 1 &&
		SPI_gettypeid(SPI_tuptable->tupdesc, 1) == BOOLOID)
		holds = DatumGetBool(
			SPI_getbinval(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1, &isnull));
	if (isnull)
		ereport(ERROR, errcode(ERRCODE_MG_INVALID_DEFINITION),
				errmsg("a condition must return one row of one boolean that is not null"),
				errhint("Write it as SELECT EXISTS (...), for example."));
	SPI_finish();
	PopActiveSnapshot();
	return holds;
}

/* Runs statements of our own in the current transaction. */
void
statement_execute_all(const char *sql)
{
	ScriptReader *reader = script_open(sql, false);
	Statement statement;

	while (script_next(reader, &statement))
	{
		Parsed parsed = statement_parse(statement.text);

		statement_execute(&parsed, false);
	}
	script_close(reader);
}
