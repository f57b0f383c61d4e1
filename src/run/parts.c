/*
 * parts.c
 *	  Running a statement as parts that each commit, and taking those back.
 *
 * Each commit carries the number of parts that are done and the position within the
 * next, so a retry and a deploy after a crash both go on from the table.  The last
 * part's transaction is left open, to commit with the count of statements.
 *
 * What a part makes is a helper until a final part has committed.  Only a part that is
 * recorded as done is undone, so an object that had the name before is never dropped.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/namespace.h"
#include "commands/tablecmds.h"
#include "storage/proc.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "analysis/classify.h"
#include "analysis/demand.h"
#include "catalog/extension.h"
#include "lock/lock.h"
#include "lock/lock_timer.h"
#include "lock/lockset.h"
#include "run/leftovers.h"
#include "run/listener.h"
#include "run/parts.h"
#include "run/routines.h"
#include "run/transaction.h"
#include "script/deferred.h"
#include "script/progress.h"
#include "script/session.h"
#include "source/compare.h"
#include "subxact.h"

/*
 * Autovacuum gives way only to a wait of deadlock_timeout, so some attempts are patient.
 */
#define ATTEMPTS_PER_PATIENT_ONE 4

/* One form on its way */
typedef struct PartExecution
{
	const Expansion *expansion;
	Resume *resume;
	int statements_done;
	OnlineForm *form;
	const Part *part;
	bool has_advanced; /* in this attempt */
	bool knows_demand; /* lock_tables() has seen to this transaction */
	bool has_lockset; /* and has locked several tables */
	MemoryContext scratch; /* for one part, or one call of its routine */
	MemoryContext position_memory;
} PartExecution;

/* Whether the script may come to commit for the sake of parts */
bool
parts_begin(Expansion *expansion, const Task *task, bool may_commit)
{
	*expansion = (Expansion){.memory = CurrentMemoryContext};
	if (may_commit)
		expansion->planner = planner_begin(task);
	return expansion->planner != NULL;
}

/* Is shown each statement of a script that commits, also those done by an earlier run. */
void
parts_note_setting(Expansion *expansion, const Statement *statement, const Node *node)
{
	const VariableSetStmt *set = (const VariableSetStmt *) node;
	MemoryContext caller;
	ListCell *cell;

	if (IsA(node, TransactionStmt) &&
		((const TransactionStmt *) node)->kind == TRANS_STMT_COMMIT)
		expansion->locals = NIL;
	if (!IsA(node, VariableSetStmt) || set->kind == VAR_SET_MULTI)
		return;

	caller = MemoryContextSwitchTo(expansion->memory);
	foreach(cell, expansion->locals)
	{
		const Node *earlier = ((Parsed *) lfirst(cell))->tree->stmt;

		if (set->name == NULL ||
			pg_strcasecmp(((const VariableSetStmt *) earlier)->name, set->name) == 0)
			expansion->locals = foreach_delete_current(expansion->locals, cell);
	}
	if (set->is_local)
	{
		Parsed *parsed = palloc(sizeof(Parsed));

		*parsed = statement_parse(statement->text);
		expansion->locals = lappend(expansion->locals, parsed);
	}
	MemoryContextSwitchTo(caller);
}

/* After a commit that the script did not ask for */
void
parts_restore_locals(const Expansion *expansion)
{
	ListCell *cell;

	foreach(cell, expansion->locals)
		statement_execute(lfirst(cell), false);
}

static void
commit(PartExecution *execution)
{
	/*
	 * The stored form must say how far we have come, or a resumed run would start over.
	 */
	Assert(execution->resume->partial.form == execution->form);
	execution->knows_demand = execution->has_lockset = false;
	resume_checkpoint(execution->resume, execution->statements_done);
	if (execution->has_advanced)
		execution->resume->run->retries = 0;
	parts_restore_locals(execution->expansion);
}

/* An error's position is one in the part, and not in the script's statement. */
static void
report_part(void *arg)
{
	const PartExecution *execution = arg;
	int position = geterrposition();

	if (execution->part == NULL)
		return;
	errposition(0);
	if (position > 0 && execution->part->routine == NULL)
	{
		internalerrposition(position);
		internalerrquery(execution->part->sql);
	}
	errcontext("part %d of %d: %s", execution->form->done + 1,
			   list_length(execution->form->parts), execution->part->sql);
}

/*
 * Waiting for this lock holds up no reader or writer, and sends autovacuum away.  Does
 * nothing in a transaction that has written, since it may be holding others up already.
 */
static void
lock_out_maintenance(const RangeVar *table)
{
	if (TransactionIdIsValid(GetTopTransactionIdIfAny()))
		return;
	lock_timer_next_statement(true);
	RangeVarGetRelidExtended(table, ShareUpdateExclusiveLock, RVR_MISSING_OK,
							 RangeVarCallbackOwnsRelation, NULL);
	lock_timer_next_statement(false);
}

static bool
is_patient(const PartExecution *execution)
{
	return (execution->resume->run->retries + 1) % ATTEMPTS_PER_PATIENT_ONE == 0;
}

static void
start_timer(const PartExecution *execution)
{
	lock_timer_next_statement(false);
	if ((execution->part->flags & PART_BRIEF) != 0 &&
		(!is_patient(execution) || execution->has_lockset))
		lock_timer_hurry();
}

/* The locks of the next part, and of those that share its transaction */
static List *
find_demand(const OnlineForm *form)
{
	List *set = NIL;
	ListCell *cell;

	for_each_from(cell, form->parts, form->done)
	{
		const Part *part = lfirst(cell);

		if (foreach_current_index(cell) > form->done && (part->flags & PART_JOINS) == 0)
			break;
		if (part->routine == NULL)
			set = demand_add(set, part->sql);
	}
	return set;
}

/*
 * For the first brief part of a transaction.  The statements above a form may hold one of
 * its tables already, which leaves no choice of order.  So once an attempt has failed,
 * those statements commit first, as they would have soon afterwards.
 */
static void
lock_tables(PartExecution *execution)
{
	List *set = find_demand(execution->form);

	if (list_length(set) > 1)
	{
		if (execution->form->done == 0 && execution->resume->run->retries > 0)
			commit(execution);
		lockset_acquire(set, is_patient(execution));
		execution->has_lockset = true;
	}
	execution->knows_demand = true;
}

static void
execute_parsed(void *parsed)
{
	statement_execute(parsed, false);
}

/* Gives the error that SET NOT NULL would. */
static void
find_nulls(const Part *part, Parsed *parsed)
{
	ErrorData *error = subxact_catch(execute_parsed, parsed);

	if (error == NULL)
		return;
	if (error->sqlerrcode == ERRCODE_CHECK_VIOLATION)
	{
		error->sqlerrcode = ERRCODE_NOT_NULL_VIOLATION;
		error->column_name = linitial(part->arguments);
		error->constraint_name = NULL;
		error->message = psprintf(
			"column \"%s\" of relation \"%s\" contains null values", error->column_name,
			error->table_name != NULL ? error->table_name
									  : (char *) lsecond(part->arguments));
	}
	ReThrowError(error);
}

static void
run_sql(PartExecution *execution)
{
	const Part *part = execution->part;
	Resume *resume = execution->resume;
	Parsed parsed = statement_parse((Span){part->sql, (int) strlen(part->sql)});

	if (resume_is_built(resume, &parsed))
		return;
	if ((part->flags & PART_JOINS) == 0)
		commit(execution);
	parsed.timeout = session_statement_timeout(resume->run->session);
	if (classify_blocks_nobody(parsed.tree->stmt))
	{
		resume_execute_alone(resume, &parsed);
		return;
	}
	if ((part->flags & PART_BRIEF) != 0 && !execution->knows_demand)
		lock_tables(execution);
	if ((part->flags & PART_BRIEF) != 0 && IsA(parsed.tree->stmt, AlterTableStmt))
		lock_out_maintenance(((AlterTableStmt *) parsed.tree->stmt)->relation);
	start_timer(execution);
	if ((part->flags & PART_FINDS_NULLS) != 0)
		find_nulls(part, &parsed);
	else
		statement_execute(&parsed, false);
}

static void
keep_position(PartExecution *execution, List *position)
{
	MemoryContext earlier = execution->position_memory;
	ListCell *cell;

	execution->position_memory = AllocSetContextCreate(
		MemoryContextGetParent(earlier), "migrator position", ALLOCSET_SMALL_SIZES);
	MemoryContextSwitchTo(execution->position_memory);
	execution->form->position = NIL;
	foreach(cell, position)
		execution->form->position =
			lappend(execution->form->position, pstrdup(lfirst(cell)));
	MemoryContextSwitchTo(execution->scratch);
	MemoryContextDelete(earlier);
}

static bool
is_same_position(const List *a, const List *b)
{
	ListCell *x;
	ListCell *y;

	forboth(x, a, y, b)
	{
		if (strcmp(lfirst(x), lfirst(y)) != 0)
			return false;
	}
	return list_length(a) == list_length(b);
}

static void
run_routine(PartExecution *execution)
{
	const PartRoutine *routine = routines_find(execution->part->routine);
	Run *run = execution->resume->run;
	MemoryContext memory =
		AllocSetContextCreate(MemoryContextGetParent(execution->scratch),
							  "migrator routine", ALLOCSET_DEFAULT_SIZES);
	void *state = NULL;

	if ((execution->part->flags & PART_JOINS) == 0)
		commit(execution);
	for (;;)
	{
		PartCall call = {execution->part, execution->form->position,
						 session_statement_timeout(run->session), memory, state};
		bool is_done;

		start_timer(execution);
		is_done = routine->step(&call);
		MemoryContextSwitchTo(execution->scratch);
		if (is_done)
			break;
		state = call.state;
		execution->has_advanced |=
			!is_same_position(execution->form->position, call.position);
		keep_position(execution, call.position);
		commit(execution);
		progress_rows(call.rows_done, call.rows_total);
		MemoryContextReset(execution->scratch);
	}
	execution->form->position = NIL;
	MemoryContextDelete(memory);
}

static void
run_parts(PartExecution *execution)
{
	OnlineForm *form = execution->form;
	ErrorContextCallback context = {error_context_stack, report_part, execution};
	MemoryContext caller = MemoryContextSwitchTo(execution->scratch);

	error_context_stack = &context;
	for (; form->done < list_length(form->parts); form->done++)
	{
		execution->part = list_nth(form->parts, form->done);
		progress_part(execution->part->sql);
		ereport(DEBUG1, errmsg_internal("running part: %s", execution->part->sql));
		if (execution->part->routine != NULL)
			run_routine(execution);
		else
			run_sql(execution);
		execution->has_advanced = true;
		lock_retain();
		MemoryContextSwitchTo(execution->scratch);
		MemoryContextReset(execution->scratch);
	}
	error_context_stack = context.previous;
	MemoryContextSwitchTo(caller);
}

/*
 * Of a form's statements from one on, and of the text below them.  That may be large, and
 * matters only to a routine that can go on after an edit, so the others get zeros.
 */
static void
checksum_statements(const Statement *first, const OnlineForm *form, uint8 *own,
					uint8 *below)
{
	const Part *part = form->parts != NIL ? linitial(form->parts) : NULL;
	ScriptReader *reader = script_open(first->text.start, false);
	Statement last = {.text = first->text};
	const char *end;

	while (last.number < form->statements && script_next(reader, &last))
		;
	end = last.text.start + last.text.length;
	compare_checksum(pnstrdup(first->text.start, end - first->text.start), own);
	if (part != NULL && part->routine != NULL && (part->flags & PART_FINAL) != 0)
		compare_checksum(end + strspn(end, "; \t\r\n"), below);
	else
		memset(below, 0, CHECKSUM_LENGTH);
	script_close(reader);
}

static void
refuse_edit(void)
{
	ereport(
		ERROR, errcode(ERRCODE_MG_CHECKSUM_MISMATCH),
		errmsg("the statement has been edited, but has already run in part"),
		errhint(
			"Put it back as it was, or start the migration afresh with migrator.abandon()."),
		errtopic("partial"));
}

/* How many parts have committed anything */
static int
count_begun(const OnlineForm *form)
{
	return Min(form->done + (form->position != NIL), list_length(form->parts));
}

/* How many parts there are up to the last final one that has committed anything */
static int
count_lasting(const OnlineForm *form)
{
	int count = count_begun(form);

	while (count > 0 &&
		   (((Part *) list_nth(form->parts, count - 1))->flags & PART_FINAL) == 0)
		count--;
	return count;
}

/* The parts that have left something to take back, latest first */
static List *
find_helpers(const OnlineForm *form)
{
	List *helpers = NIL;

	if (form == NULL)
		return NIL;
	for (int i = count_lasting(form); i < count_begun(form); i++)
	{
		Part *part = list_nth(form->parts, i);

		if (part->undo != NULL ||
			(part->routine != NULL && routines_find(part->routine)->undo != NULL))
			helpers = lcons(part, helpers);
	}
	return helpers;
}

static void
remove_helpers(const OnlineForm *form)
{
	List *helpers = find_helpers(form);
	List *set = NIL;
	ListCell *cell;

	foreach(cell, helpers)
	{
		if (((Part *) lfirst(cell))->undo != NULL)
			set = demand_add(set, ((Part *) lfirst(cell))->undo);
	}
	if (list_length(set) > 1)
		lockset_acquire(set, true);
	foreach(cell, helpers)
	{
		const Part *part = lfirst(cell);

		if (part->routine != NULL && routines_find(part->routine)->undo != NULL)
			routines_find(part->routine)->undo(part);
		if (part->undo != NULL)
			statement_execute_all(part->undo);
	}
}

/* For a form whose statement has been edited or taken out since it began */
void
parts_discard(Resume *resume)
{
	if (resume->partial.form == NULL)
		return;
	if (count_lasting(resume->partial.form) > 0)
		refuse_edit();
	remove_helpers(resume->partial.form);
	resume->partial.form = NULL;
}

/* Whether a routine can go on where another stopped; its first argument says on what. */
static bool
continues(const OnlineForm *new, const OnlineForm *old)
{
	const Part *next = linitial(new->parts);
	const Part *last = linitial(old->parts);

	return old->done == 0 && next->routine != NULL && last->routine != NULL &&
		   strcmp(next->routine, last->routine) == 0 && next->arguments != NIL &&
		   last->arguments != NIL &&
		   strcmp(linitial(next->arguments), linitial(last->arguments)) == 0;
}

/* The begun statement might be among those below, where it would start over. */
static void
refuse_wider_edit(void)
{
	ereport(
		ERROR, errcode(ERRCODE_MG_CHECKSUM_MISMATCH),
		errmsg(
			"the statement has run in part, and has been edited together with those below it"),
		errhint(
			"Mend that statement alone, and leave the others as they were until it has run."),
		errtopic("partial"));
}

void
parts_require_update(void)
{
	if (!extension_has(RELEASE_0_2_0))
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("running a statement in parts needs version %s of the extension",
					   MIGRATOR_VERSION),
				errhint("Run ALTER EXTENSION migrator UPDATE."));
}

static OnlineForm *
expand(const Expansion *expansion, const Statement *statement)
{
	OnlineForm *form = expansion->planner != NULL
						   ? planner_form(expansion->planner, statement, &run_table_facts)
						   : NULL;

	if (form == NULL)
		return NULL;
	parts_require_update();
	checksum_statements(statement, form, form->checksum, form->below);
	return form;
}

/*
 * The form that is to run in the place of a statement, or NULL.  That is the one that an
 * earlier attempt began, unless the statement has been edited since.
 */
OnlineForm *
parts_choose(const Expansion *expansion, Resume *resume, const Statement *statement)
{
	OnlineForm *begun = resume->partial.form;
	uint8 checksum[CHECKSUM_LENGTH];
	uint8 below[CHECKSUM_LENGTH];
	OnlineForm *form;

	if (begun == NULL)
		return expand(expansion, statement);
	checksum_statements(statement, begun, checksum, below);
	if (memcmp(checksum, begun->checksum, CHECKSUM_LENGTH) == 0)
	{
		memcpy(begun->below, below, CHECKSUM_LENGTH);
		return begun;
	}

	if (count_lasting(begun) == 0)
	{
		parts_discard(resume);
		resume_checkpoint(resume, statement->number - 1);
		parts_restore_locals(expansion);
		return expand(expansion, statement);
	}
	form = expand(expansion, statement);
	if (form == NULL || !continues(form, begun))
		refuse_edit();
	if (memcmp(form->below, begun->below, CHECKSUM_LENGTH) != 0)
		refuse_wider_edit();
	ereport(WARNING, errmsg("the edited statement goes on where it had stopped"),
			errdetail("The rows that were done stay as the earlier text left them."));
	form->position = begun->position;
	return form;
}

/* Leaves the last part's transaction open. */
void
parts_run(const Expansion *expansion, Resume *resume, const Step *step)
{
	PartExecution execution = {expansion, resume, step->statement.number - 1, step->form};

	Assert(step->kind == STEP_ONLINE);
	execution.scratch = AllocSetContextCreate(CurrentMemoryContext, "migrator part",
											  ALLOCSET_DEFAULT_SIZES);
	execution.position_memory = AllocSetContextCreate(
		CurrentMemoryContext, "migrator position", ALLOCSET_SMALL_SIZES);
	resume->partial.form = execution.form;
	run_parts(&execution);

	/* A commit follows.  If one of its checks fails now, the helpers are taken back. */
	deferred_fire();
	deferred_begin();
	resume->partial.form = NULL;
}

/*
 * After an error has been rolled back: whether it leaves helpers that another try would
 * not get past.  A run that was only interrupted keeps its work for the next.
 */
bool
parts_should_take_back(const Run *run, const ErrorData *error)
{
	int category = ERRCODE_TO_CATEGORY(error->sqlerrcode);
	const OnlineForm *form;

	if (run->commit != COMMIT_MIGRATION || run->statement.number == 0 ||
		category == ERRCODE_OPERATOR_INTERVENTION ||
		category == ERRCODE_TRANSACTION_ROLLBACK ||
		error->sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE)
		return false;
	form = form_fetch(&run->current, run->tenant);
	return form != NULL && count_lasting(form) <= form->done;
}

/*
 * Brings the script back to before its statement, or else to its last final part.  The
 * caller is to commit.
 */
void
parts_take_back(Run *run)
{
	Partial *partial = partial_fetch(&run->current, run->tenant);

	XactReadOnly = false;
	if (partial->building != NIL)
	{
		transaction_commit();
		lock_timer_next_statement(true);
		lock_set_building(true);
		leftovers_clear(partial->building);
		lock_set_building(false);
	}
	lock_timer_next_statement(false);
	remove_helpers(partial->form);
	partial->form->done = count_lasting(partial->form);
	partial->form->position = NIL;
	if (partial->form->done == 0)
		partial->form = NULL;
	partial->building = NIL;
	if (partial->statements_done > run->preamble || partial->form != NULL)
		partial_store(&run->current, run->tenant, partial);
	else
		partial_remove(&run->current, run->tenant);
}

static void
drop_all(void *arg)
{
	const Partial *partial = arg;
	int nest_level = NewGUCNestLevel();
	ListCell *cell;

	if (LockTimeout == 0)
		set_config_option("lock_timeout", psprintf("%d", migrator_lock_timeout),
						  PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, ERROR,
						  false);
	foreach(cell, leftovers_invalid_indexes(partial->building))
		leftovers_drop_now(lfirst_oid(cell));
	remove_helpers(partial->form);
	AtEOXact_GUC(true, nest_level);
}

static void
drop_guarded(const Partial *partial)
{
	Run *run = run_create(COMMIT_NEVER);

	listener_changing(run);
	run_guarded(drop_all, (void *) partial);
	listener_finished(run);
}

/* Removes a form's helpers within the caller's transaction, as a change of migrator's. */
void
parts_abandon(const Partial *partial)
{
	if (count_lasting(partial->form) > 0)
		ereport(
			WARNING, errmsg("the statement that had begun cannot be taken back"),
			errdetail(
				"What has committed of it stays, and a deploy would run all of it again."));
	drop_guarded(partial);
}

/*
 * For a form whose record is about to go.  A helper that SQL could drop may be wanted,
 * and is only named.  One that SQL cannot drop would stay for ever, and so goes now.
 */
void
parts_forget(const OnlineForm *form)
{
	OnlineForm hidden = {0};
	ListCell *cell;

	foreach(cell, find_helpers(form))
	{
		Part *part = lfirst(cell);

		if (part->undo == NULL)
			hidden.parts = lcons(part, hidden.parts);
		else
			ereport(WARNING,
					errmsg("the migration has left what this made: %s", part->sql),
					errhint("If that is not wanted, run: %s", part->undo));
	}
	hidden.done = list_length(hidden.parts);
	if (hidden.parts != NIL)
		drop_guarded(&(Partial){.form = &hidden});
}
