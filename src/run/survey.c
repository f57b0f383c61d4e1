/*
 * survey.c
 *	  Reading a script before it runs.
 *
 * A syntax error is left for the run to report.  The statement may never be
 * reached, as when a condition keeps newer syntax from an older server.
 */
#include "postgres.h"

#include "parser/parser.h"
#include "utils/memutils.h"

#include "run/place.h"
#include "run/survey.h"
#include "script/classify.h"
#include "script/modes.h"
#include "source/secret.h"

typedef struct Parse
{
	const char *sql;
	List *trees;
} Parse;

static void
parse(void *arg)
{
	Parse *request = arg;

	request->trees = raw_parser(request->sql, RAW_PARSE_DEFAULT);
}

/* A statement's raw parse tree, or NULL if it has none; raises nothing about the text */
Node *
survey_try_parse(const Statement *statement)
{
	Parse request = {
		secret_disguise(pnstrdup(statement->text.start, statement->text.length)), NIL};

	if (!script_try_syntax(parse, &request) || list_length(request.trees) != 1)
		return NULL;
	return linitial_node(RawStmt, request.trees)->stmt;
}

static const char *
created_name(const Node *node)
{
	if (IsA(node, CreateStmt))
		return ((const CreateStmt *) node)->relation->relname;
	if (IsA(node, CreateTableAsStmt))
		return ((const CreateTableAsStmt *) node)->into->rel->relname;
	if (IsA(node, IndexStmt))
		return ((const IndexStmt *) node)->idxname;
	if (IsA(node, RenameStmt) && ((const RenameStmt *) node)->subname == NULL)
		return ((const RenameStmt *) node)->newname;
	return NULL;
}

static void
note_statement(Survey *survey, const Statement *statement, const Node *node)
{
	StatementClass class = classify_statement(node);

	survey->sets_transaction |=
		modes_sets_transaction(node) || modes_sets_default_isolation(node);
	survey->consults_catalog |= classify_consults_catalog(node);
	if (created_name(node) != NULL)
		survey->created = lappend(survey->created, pstrdup(created_name(node)));
	if (class == CLASS_CONCURRENT || class == CLASS_ALONE)
	{
		Solitary *solitary = palloc(sizeof(Solitary));

		solitary->statement = *statement;
		solitary->target = class == CLASS_CONCURRENT
							   ? copyObjectImpl(classify_concurrent_target(node))
							   : NULL;
		survey->solitary = lappend(survey->solitary, solitary);
	}
}

/* Returns the number of the BEGIN whose block is open after this statement, or 0. */
static int
follow_blocks(Survey *survey, int begin, const Statement *statement, const Node *node)
{
	if (IsA(node, TransactionStmt))
	{
		TransactionStmtKind kind = ((const TransactionStmt *) node)->kind;

		if (kind == TRANS_STMT_COMMIT)
			return 0;
		if (begin == 0 && (kind == TRANS_STMT_BEGIN || kind == TRANS_STMT_START))
			begin = statement->number;
	}
	if (begin != 0 && modes_required(node) != MODES_ANY)
	{
		BlockModes *block = palloc(sizeof(BlockModes));

		*block = (BlockModes){begin, modes_required(node)};
		survey->blocks = lappend(survey->blocks, block);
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

/* Fills in task->survey, and refuses a script that could never run. */
void
survey_task(Task *task, const char *tenant)
{
	MemoryContext scratch = AllocSetContextCreate(CurrentMemoryContext, "migrator survey",
												  ALLOCSET_DEFAULT_SIZES);
	ScriptReader *reader = script_open(task->script.text, false);
	Survey *survey = &task->survey;
	bool after_commit = false;
	int begin = 0;
	Statement statement;
	Place place;

	/* On a second look, the script's own SET may be in force. */
	*survey = (Survey){.standard_strings = survey->statements > 0
											   ? survey->standard_strings
											   : standard_conforming_strings};
	script_assume_strings(reader, survey->standard_strings);
	place_enter(&place, task, tenant);
	while (script_next(reader, &statement))
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		Node *node =
			classify_needs_parse(&statement) ? survey_try_parse(&statement) : NULL;

		survey->sets_transaction |= names_default_isolation(&statement);
		MemoryContextSwitchTo(caller);
		place.statement = &statement;
		classify_refuse_unsupported(&statement, node);
		if (node != NULL)
		{
			note_statement(survey, &statement, node);
			begin = follow_blocks(survey, begin, &statement, node);
		}
		if (!script_starts_with(statement.text, "insert"))
			survey->notable =
				lappend(survey->notable,
						memcpy(palloc(sizeof(Statement)), &statement, sizeof(Statement)));
		survey->statements++;
		survey->commits_midway |= after_commit;
		after_commit = node != NULL && IsA(node, TransactionStmt) &&
					   ((TransactionStmt *) node)->kind == TRANS_STMT_COMMIT;
		place.statement = NULL;
		MemoryContextReset(scratch);
	}
	place_leave(&place);
	script_close(reader);
	MemoryContextDelete(scratch);
}
