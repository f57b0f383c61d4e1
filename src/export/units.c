/*
 * units.c
 *	  Dividing a migration into what commits together.
 *
 * The rules are those of run/task.c.  There, a statement can look at the catalog when it
 * is reached; here, one that might refuse a transaction is taken to.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "analysis/classify.h"
#include "analysis/location.h"
#include "analysis/modes.h"
#include "analysis/script_analysis.h"
#include "catalog/history.h"
#include "export/units.h"
#include "migrator.h"
#include "source/compare.h"

typedef struct Division
{
	const Task *task;
	bool may_commit;
	bool autocommit;
	bool in_block;
	const Piece *begin; /* of that block, if it gives modes */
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

/* Returns false for a savepoint command, which is a statement like any other. */
static bool
follow_control(Division *division, const Piece *piece)
{
	const TransactionStmt *control = (const TransactionStmt *) piece->node;
	bool is_commit = control->kind == TRANS_STMT_COMMIT;

	if (!is_commit && control->kind != TRANS_STMT_BEGIN &&
		control->kind != TRANS_STMT_START)
		return false;
	if (!is_commit || !control->chain)
		division->begin = control->options != NIL ? piece : NULL;
	division->in_block = !is_commit || control->chain;
	if (division->may_commit && (is_commit || division->begin != NULL))
		division->open = NULL;
	return true;
}

static bool
refuses_transaction(const Division *division, const Node *node)
{
	StatementClass class = node != NULL ? classify_statement(node) : CLASS_ORDINARY;

	if (node != NULL && division->may_commit && !division->in_block &&
		(classify_consults_catalog(node) ||
		 (division->autocommit && class == CLASS_BLOCK)))
		return true;
	if (class != CLASS_CONCURRENT && class != CLASS_ALONE)
		return false;
	if (!division->may_commit || division->in_block)
		ereport(
			ERROR, errcode(ERRCODE_MG_NEEDS_OWN_TRANSACTION),
			errmsg("migration %s has a statement that cannot run inside a transaction",
				   migration_label(&division->task->migration->id)),
			errhint(
				"Take it out of BEGIN and COMMIT, and do not mark the migration as transactional."),
			errtopic("in_block"));
	return true;
}

/* Returns the unit that it has joined, or NULL. */
static Unit *
add_piece(Division *division, const Piece *piece)
{
	const Node *node = piece->node;
	bool is_alone;
	Unit *unit;

	if (node != NULL && IsA(node, TransactionStmt) && follow_control(division, piece))
		return NULL;
	is_alone = refuses_transaction(division, node);
	unit = is_alone || division->open == NULL ? start_unit(division, is_alone)
											  : division->open;
	unit->pieces = lappend(unit->pieces, unconstify(Piece *, piece));

	/* A leading SET TRANSACTION is meant for the statement after it. */
	if (division->autocommit && !division->in_block &&
		(node == NULL || !modes_sets_transaction(node)))
		division->open = NULL;
	return unit;
}

/* The reader's tokens last only until its next statement. */
static Piece *
keep_piece(const Statement *statement)
{
	Piece *piece = palloc(sizeof(Piece));
	ListCell *cell;

	*piece = (Piece){*statement, survey_try_parse(statement)};
	piece->statement.tokens = NIL;
	foreach(cell, statement->tokens)
		piece->statement.tokens =
			lappend(piece->statement.tokens,
					memcpy(palloc(sizeof(Span)), lfirst(cell), sizeof(Span)));
	return piece;
}

/* A list of Unit *.  The last is always a transaction, for the history row to join. */
List *
units_divide(const Task *task)
{
	Division division = {task, task->script.transactional != TRANSACTIONAL_YES};
	ScriptReader *reader = script_open(task->script.text, true);
	uint8 checksum[CHECKSUM_LENGTH] = {0};
	Statement statement;
	ErrorLocation location;

	division.autocommit =
		division.may_commit && (task->script.transactional == TRANSACTIONAL_NO ||
								task->analysis.non_transactional != NIL);
	script_assume_strings(reader, task->analysis.standard_strings);
	location_enter(&location, task, NO_TENANT);
	while (script_next(reader, &statement))
	{
		Unit *unit;

		CHECK_FOR_INTERRUPTS();
		location.statement = &statement;
		compare_add_statement(checksum, &statement);
		unit = add_piece(&division, keep_piece(&statement));
		if (unit != NULL)
		{
			unit->statements_done = statement.number;
			unit->checksum = compare_hexadecimal(checksum);
		}
		location.statement = NULL;
	}
	location_leave(&location);
	script_close(reader);
	division.begin = NULL;
	if (division.units == NIL || ((Unit *) llast(division.units))->is_alone)
		start_unit(&division, false);
	return division.units;
}
