/*
 * script_analysis.c
 *	  Reading a script before it runs.
 *
 * A syntax error is left for the run to report.  The statement may never be
 * reached, as when a condition keeps newer syntax from an older server.
 */
#include "postgres.h"

#include "parser/parser.h"
#include "utils/memutils.h"

#include "analysis/classify.h"
#include "analysis/commits.h"
#include "analysis/lifetimes.h"
#include "analysis/location.h"
#include "analysis/modes.h"
#include "analysis/script_analysis.h"
#include "syntax/parse.h"

static void
note_statement(ScriptAnalysis *analysis, const Statement *statement, const Node *node)
{
	StatementClass class = classify_statement(node);
	ListCell *cell;

	analysis->sets_transaction |=
		modes_sets_transaction(node) || modes_sets_default_isolation(node);
	analysis->consults_catalog |= classify_consults_catalog(node);
	foreach(cell, lifetimes_read(node))
	{
		const NameChange *change = lfirst(cell);

		if (change->new_name != NULL && change->new_name != change->old_name)
			analysis->created = lappend(analysis->created, pstrdup(change->new_name));
	}
	if (class == CLASS_CONCURRENT || class == CLASS_ALONE)
	{
		NonTransactionalStatement *non_transactional =
			palloc(sizeof(NonTransactionalStatement));

		non_transactional->statement = *statement;
		non_transactional->target = class == CLASS_CONCURRENT
										? copyObjectImpl(classify_concurrent_target(node))
										: NULL;
		analysis->non_transactional =
			lappend(analysis->non_transactional, non_transactional);
	}
}

/* Returns the number of the BEGIN whose block is open after this statement, or 0. */
static int
follow_blocks(ScriptAnalysis *analysis, int begin, const Statement *statement,
			  const Node *node)
{
	StepKind kind = IsA(node, TransactionStmt)
						? commits_kind_of_control((const TransactionStmt *) node)
						: STEP_STATEMENT;

	if (kind == STEP_COMMIT)
		return 0;
	if (begin == 0 && kind == STEP_BEGIN)
		begin = statement->number;
	if (begin != 0 && (modes_required(node) != MODES_ANY ||
					   (kind == STEP_BEGIN && modes_sets_transaction(node))))
	{
		BlockModes *block = palloc(sizeof(BlockModes));

		*block = (BlockModes){begin, modes_required(node)};
		analysis->blocks = lappend(analysis->blocks, block);
	}
	return begin;
}

/* As a call of set_config() would, which only the text can show */
static bool
names_default_isolation(const Statement *statement)
{
	Span text = statement->text;

	return (script_starts_with(text, "select") || script_starts_with(text, "do")) &&
		   strstr(pnstrdup(text.start, text.length), "default_transaction_isolation") !=
			   NULL;
}

/* Fills in task->analysis, and refuses a script that could never run. */
void
script_analyse(Task *task, const char *tenant)
{
	MemoryContext scratch = AllocSetContextCreate(
		CurrentMemoryContext, "migrator script analysis", ALLOCSET_DEFAULT_SIZES);
	ScriptReader *reader = script_open(task->script.text, false);
	ScriptAnalysis *analysis = &task->analysis;
	bool after_commit = false;
	int begin = 0;
	Statement statement;
	ErrorLocation location;

	/* On a second look, the script's own SET may be in force. */
	*analysis = (ScriptAnalysis){.standard_strings = analysis->statements > 0
														 ? analysis->standard_strings
														 : standard_conforming_strings};
	script_assume_strings(reader, analysis->standard_strings);
	location_enter(&location, task, tenant);
	while (script_next(reader, &statement))
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		Node *node =
			classify_needs_parse(&statement) ? parse_statement(&statement) : NULL;

		analysis->sets_transaction |= names_default_isolation(&statement);
		MemoryContextSwitchTo(caller);
		location.statement = &statement;
		classify_refuse_unsupported(&statement, node);
		if (node != NULL)
		{
			note_statement(analysis, &statement, node);
			begin = follow_blocks(analysis, begin, &statement, node);
		}
		if (!script_starts_with(statement.text, "insert"))
			analysis->notable =
				lappend(analysis->notable,
						memcpy(palloc(sizeof(Statement)), &statement, sizeof(Statement)));
		analysis->statements++;
		analysis->commits_midway |= after_commit;
		after_commit = node != NULL && IsA(node, TransactionStmt) &&
					   ((TransactionStmt *) node)->kind == TRANS_STMT_COMMIT;
		location.statement = NULL;
		MemoryContextReset(scratch);
	}
	location_leave(&location);
	script_close(reader);
	MemoryContextDelete(scratch);
}
