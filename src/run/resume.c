/*
 * resume.c
 *	  Committing in the middle of a script, and carrying on from there.
 *
 * Every attempt learns how far the script has come from the table, never from
 * memory.  A retry after a lock timeout and a deploy after a crash are so the
 * same thing, except that the retry still has its temporary tables.
 */
#include "postgres.h"

#include "storage/proc.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "analysis/classify.h"
#include "lock/lock.h"
#include "lock/lock_timer.h"
#include "run/leftovers.h"
#include "run/resume.h"
#include "run/transaction.h"
#include "script/session.h"
#include "script/settings.h"
#include "source/compare.h"
#include "source/secret.h"

/* Last of a partial script's settings, if its caller had changed how strings are read */
#define OTHER_STRINGS "(other strings)"

/* The script whose concurrent statement is running */
static Resume *builder;

static void
check_temporary(const Resume *resume)
{
	/* Its next statement might otherwise reach a permanent table of the same name. */
	if (resume->partial.has_temporary && !session_has_temporary(resume->run->session))
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg("cannot resume migration %s, because its temporary tables are gone",
				   migration_label(&resume->task->migration->id)),
			errdetail("It stopped after statement %d.", resume->partial.statements_done),
			errhint(
				"Take back what it did, or edit it to allow for that, and call migrator.abandon() to start it afresh."));
}

static bool
has_other_strings(const Task *task)
{
	return task->analysis.standard_strings != script_default_strings() &&
		   strchr(task->script.text, '\\') != NULL;
}

/*
 * Returns the settings that the script had made.  If it were split in another way
 * than at first, the wrong statements would be taken for done.
 */
static List *
check_strings(const Task *task, const Partial *partial)
{
	List *settings = partial->settings;
	bool had_other = settings != NIL && strcmp(llast(settings), OTHER_STRINGS) == 0;

	if (partial->statements_done > 0 && had_other != has_other_strings(task))
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg("cannot resume migration %s under another standard_conforming_strings",
				   migration_label(&task->migration->id)),
			errhint(
				"Set it to %s for this connection, as it was when the migration began.",
				task->analysis.standard_strings ? "off" : "on"));
	return had_other ? list_delete_last(list_copy(settings)) : settings;
}

/*
 * Brings the run's session to where the script stopped, if it has started.  May
 * commit.
 */
Resume *
resume_begin(Run *run, const Task *task)
{
	Resume *resume = palloc0(sizeof(Resume));
	const Partial *partial = partial_fetch(&task->migration->id, run->tenant);
	ListCell *cell;

	resume->run = run;
	resume->task = task;
	resume->memory = AllocSetContextCreate(CurrentMemoryContext, "migrator checkpoint",
										   ALLOCSET_SMALL_SIZES);
	resume->partial =
		partial != NULL ? *partial : (Partial){.direction = task->direction};
	resume->partial.vouchers = run->vouchers;
	if (partial == NULL)
		return resume;

	resume->recorded = true;
	check_temporary(resume);
	foreach(cell, partial->settings)
		lfirst(cell) = secret_reveal(lfirst(cell));
	settings_apply(check_strings(task, partial));
	if (partial->building != NIL)
	{
		transaction_commit();
		lock_timer_next_statement(true);
		lock_set_building(true);
		resume->index_is_built = leftovers_clear(partial->building);
		lock_set_building(false);
	}
	return resume;
}

/* Commits the statements so far, together with the record that they are done. */
void
resume_checkpoint(Resume *resume, int statements_done)
{
	MemoryContext earlier = resume->memory;
	MemoryContext caller;
	Session *session = resume->run->session;
	Partial *partial = &resume->partial;

	/*
	 * The count commits together with the statements that it counts, and never goes back.
	 */
	Assert(statements_done >= partial->statements_done);
	resume->memory = AllocSetContextCreate(MemoryContextGetParent(earlier),
										   "migrator checkpoint", ALLOCSET_SMALL_SIZES);
	caller = MemoryContextSwitchTo(resume->memory);
	partial->settings = session_prepare_commit(session, partial->settings);
	if (has_other_strings(resume->task))
		partial->settings = lappend(partial->settings, OTHER_STRINGS);
	lock_retain();
	partial->has_temporary = session_has_temporary(session);
	partial->statements_done = statements_done;
	partial->building = NIL;
	partial_store(&resume->task->migration->id, resume->run->tenant, partial);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(earlier);

	transaction_commit();
	resume->recorded = true;
	resume->index_is_built = false;
}

/*
 * Whether this is the statement that failed, unedited, and its work has been done
 * by hand
 */
bool
resume_is_built(Resume *resume, const Parsed *parsed)
{
	uint8 checksum[CHECKSUM_LENGTH];

	if (!resume->index_is_built || !IsA(parsed->tree->stmt, IndexStmt))
		return false;
	resume->index_is_built = false;
	compare_checksum(parsed->sql, checksum);
	return memcmp(checksum, resume->partial.building_checksum, CHECKSUM_LENGTH) == 0;
}

/*
 * Gives a statement that commits by itself a fresh transaction.  A script counts
 * as partial from before it, unless it is the first and can fail without a
 * trace.  An index that it begins is recorded as it is created.
 */
void
resume_prepare_alone(Resume *resume, int statements_done, const Node *node)
{
	bool leaves_trace = classify_statement(node) == CLASS_BLOCK || IsA(node, DropStmt) ||
						IsA(node, AlterTableStmt);

	if (resume->partial.statements_done != statements_done ||
		resume->partial.building != NIL || (leaves_trace && !resume->recorded))
		resume_checkpoint(resume, statements_done);
	else
		transaction_commit();
}

static void
set_lock_timeout(int milliseconds)
{
	SetConfigOption("lock_timeout", psprintf("%d", milliseconds), PGC_USERSET,
					PGC_S_SESSION);
}

/*
 * Runs a statement that commits by itself, straight after resume_prepare_alone().
 * A lock_timeout that the caller has as a habit is not meant for a concurrent build.
 */
uint64
resume_execute_alone(Resume *resume, const Parsed *parsed)
{
	Node *node = parsed->tree->stmt;
	StatementClass class = classify_statement(node);
	bool builds = IsA(node, IndexStmt) || IsA(node, ReindexStmt);
	int callers_timeout = classify_blocks_nobody(node) && lock_timer_has_callers_timeout()
							  ? LockTimeout
							  : 0;
	volatile uint64 rows = 0;

	lock_set_building(class != CLASS_BLOCK);
	lock_timer_next_statement(classify_blocks_nobody(node));
	if (class == CLASS_CONCURRENT)
		leftovers_adapt(parsed);
	lock_timer_next_statement(classify_blocks_nobody(node));
	compare_checksum(parsed->sql, resume->partial.building_checksum);

	if (callers_timeout > 0)
		set_lock_timeout(0);
	builder = builds ? resume : NULL;
	PG_TRY();
	{
		rows = statement_execute(parsed, true);
	}
	PG_FINALLY();
	{
		builder = NULL;
	}
	PG_END_TRY();
	lock_set_building(false);
	if (callers_timeout > 0)
		set_lock_timeout(callers_timeout);
	return rows;
}

/* Called for each relation that this backend creates */
void
resume_note_relation(Oid relid)
{
	MemoryContext caller;

	if (builder == NULL)
		return;
	caller = MemoryContextSwitchTo(builder->memory);
	builder->partial.building = leftovers_note_index(builder->partial.building, relid);
	MemoryContextSwitchTo(caller);
	partial_store(&builder->task->migration->id, builder->run->tenant, &builder->partial);
}
