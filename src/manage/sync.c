/*
 * sync.c
 *	  Declaring the complete set of a namespace's migrations.
 *
 * Like register, this looks first without the lock, and takes it only if
 * something differs.  With nothing changed it costs one scan of the namespace.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "lock/lock.h"
#include "manage/change.h"
#include "manage/diverge.h"
#include "manage/rewind.h"
#include "manage/sync.h"
#include "run/run_state.h"

typedef struct Sync
{
	const char *ns;
	List *definitions; /* in the order of compare_keys() */
	bool *is_stored; /* for each of those, whether the table has its key */
	const MigrationId *last; /* the set's highest serial, or NULL */
	Divergence divergence;
	List *changes; /* only those that are needed, in the order of their migrations */
} Sync;

/* Repeatables first */
static int
compare_keys(const MigrationId *a, const MigrationId *b)
{
	int result = (a->serial != NULL) - (b->serial != NULL);

	return result != 0 ? result : strcmp(migration_key(a), migration_key(b));
}

static int
compare_definitions(const ListCell *a, const ListCell *b)
{
	return compare_keys(&((Definition *) lfirst(a))->id, &((Definition *) lfirst(b))->id);
}

static int
compare_with_id(const void *id, const void *cell)
{
	return compare_keys(id, &((Definition *) lfirst((const ListCell *) cell))->id);
}

static const MigrationId *
id_of(const Change *change)
{
	return &change->new.definition.id;
}

static int
compare_changes(const ListCell *a, const ListCell *b)
{
	return migration_compare(id_of(lfirst(a)), id_of(lfirst(b)));
}

static void
take_definitions(Sync *sync, List *definitions)
{
	const Definition *previous = NULL;
	ListCell *cell;

	sync->definitions = list_copy(definitions);
	list_sort(sync->definitions, compare_definitions);
	foreach(cell, sync->definitions)
	{
		const Definition *definition = lfirst(cell);

		if (previous != NULL && compare_keys(&previous->id, &definition->id) == 0)
			ereport(
				ERROR, errcode(ERRCODE_MG_VERSION_CONFLICT),
				errmsg("migration %s is given twice", migration_label(&definition->id)),
				errdetail("One is named \"%s\" and the other \"%s\".", previous->id.name,
						  definition->id.name),
				errhint(
					"Give each versioned migration its own serial, and each repeatable its own name."));
		if (definition->id.serial != NULL &&
			(sync->last == NULL || migration_compare(&definition->id, sync->last) > 0))
			sync->last = &definition->id;
		previous = definition;
	}
}

/* The definition's place in the set, or -1 */
static int
find_in_set(const Sync *sync, const MigrationId *id)
{
	const ListCell *cell;

	if (sync->definitions == NIL)
		return -1;
	cell = bsearch(id, list_head(sync->definitions), list_length(sync->definitions),
				   sizeof(ListCell), compare_with_id);
	return cell != NULL ? list_cell_number(sync->definitions, cell) : -1;
}

static bool
note_stored(const Stored *old, void *arg)
{
	Sync *sync = arg;
	int place = find_in_set(sync, &old->definition.id);
	Change *change = place < 0 ? change_removal(old)
							   : change_work_out(list_nth(sync->definitions, place), old);

	if (place >= 0)
		sync->is_stored[place] = true;
	if (!change_is_needed(change))
		return false;
	sync->changes = lappend(sync->changes, change);
	return true;
}

static void
find_changes(Sync *sync)
{
	ListCell *cell;

	sync->changes = NIL;
	sync->is_stored = palloc0(list_length(sync->definitions) * sizeof(bool));
	definitions_visit(sync->ns, note_stored, sync);
	foreach(cell, sync->definitions)
	{
		CHECK_FOR_INTERRUPTS();
		if (!sync->is_stored[foreach_current_index(cell)])
			sync->changes = lappend(sync->changes, change_work_out(lfirst(cell), NULL));
	}
	list_sort(sync->changes, compare_changes);
}

static bool
is_beyond_end(const Sync *sync, const Change *change)
{
	return change->kind == CHANGE_REMOVE && id_of(change)->serial != NULL &&
		   (sync->last == NULL || migration_compare(id_of(change), sync->last) > 0);
}

/* Whether newer code has been here, even if its migrations have not run yet */
static bool
is_older_set(const Sync *sync)
{
	ListCell *cell;

	foreach(cell, sync->changes)
	{
		if (is_beyond_end(sync, lfirst(cell)))
			return true;
	}
	return false;
}

/* Whether the history has a migration that the set lacks, or has under another name */
static bool
breaks_identity(const Change *change)
{
	return change->applied && id_of(change)->serial != NULL &&
		   (change->kind == CHANGE_REMOVE || change->renamed);
}

static bool
is_passed_over(const Sync *sync)
{
	return sync->divergence == DIVERGENCE_IGNORE_NEWER && is_older_set(sync);
}

static bool
has_nothing_to_do(const Sync *sync)
{
	ListCell *cell;

	if (sync->divergence == DIVERGENCE_REWIND)
		return sync->changes == NIL &&
			   rewind_history(&(Rewind){.ns = sync->ns, .dry_run = true}) == NIL;
	if (!is_passed_over(sync))
		return sync->changes == NIL;
	foreach(cell, sync->changes)
	{
		const Change *change = lfirst(cell);

		if (change->kind == CHANGE_EDIT ||
			(breaks_identity(change) && !is_beyond_end(sync, change)))
			return false;
	}
	return true;
}

static void
check_history(const Sync *sync)
{
	Mismatches found = {0};
	ListCell *cell;

	foreach(cell, sync->changes)
	{
		const Change *change = lfirst(cell);

		if (breaks_identity(change))
			diverge_note(&found, &change->old->definition.id,
						 change->renamed ? id_of(change)->name : NULL,
						 is_beyond_end(sync, change));
	}
	diverge_check(&found, sync->divergence == DIVERGENCE_IGNORE_NEWER);
	foreach(cell, sync->changes)
	{
		if (((Change *) lfirst(cell))->kind == CHANGE_EDIT &&
			sync->divergence != DIVERGENCE_ACCEPT_EDITS &&
			sync->divergence != DIVERGENCE_REDO)
			change_refuse_edit(lfirst(cell));
	}
}

static List *
add_action(List *actions, const char *action, const MigrationId *id)
{
	SyncAction *entry = palloc(sizeof(SyncAction));

	*entry = (SyncAction){action, *id};
	return lappend(actions, entry);
}

static List *
write_changes(const Sync *sync, List *actions, Journal *journal, bool dry_run)
{
	MemoryContext scratch = AllocSetContextCreate(CurrentMemoryContext, "migrator sync",
												  ALLOCSET_DEFAULT_SIZES);
	ListCell *cell;

	foreach(cell, sync->changes)
	{
		const Change *change = lfirst(cell);
		MemoryContext caller = MemoryContextSwitchTo(scratch);

		CHECK_FOR_INTERRUPTS();
		change_check_partial(change);
		if (!dry_run)
		{
			run_require_writable();
			change_write(change, journal);
		}
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
		if (change->kind > CHANGE_VOUCH)
			actions = add_action(actions, change_action(change), id_of(change));
	}
	MemoryContextDelete(scratch);
	return actions;
}

/* Returns the actions. */
static List *
undo_diverged(Sync *sync, Journal *journal, bool dry_run)
{
	Rewind rewind = {.ns = sync->ns,
					 .changes = sync->changes,
					 .only_edits = sync->divergence == DIVERGENCE_REDO,
					 .journal = journal,
					 .dry_run = dry_run};
	List *actions = NIL;
	ListCell *cell;

	foreach(cell, rewind_history(&rewind))
		actions = add_action(actions, "undone", &((Migration *) lfirst(cell))->id);

	/* What is pending again takes new comments and placeholder values too. */
	if (actions != NIL && !dry_run)
		find_changes(sync);
	return actions;
}

static SyncResult
result_of(const Sync *sync, List *actions)
{
	return (SyncResult){actions, is_passed_over(sync), sync->last};
}

/* Takes finished definitions in any order. */
SyncResult
sync_namespace(const char *ns, List *definitions, Divergence divergence, bool dry_run)
{
	Sync sync = {.ns = ns, .divergence = divergence};
	Journal *journal = journal_open();
	List *actions = NIL;

	run_refuse_nested();
	definition_check_namespace(ns);
	take_definitions(&sync, definitions);
	find_changes(&sync);
	if (has_nothing_to_do(&sync))
		return result_of(&sync, NIL);
	if (!dry_run && !lock_database_is_ours())
	{
		lock_database();
		find_changes(&sync);
		if (has_nothing_to_do(&sync))
			return result_of(&sync, NIL);
	}

	if (divergence != DIVERGENCE_REWIND)
		check_history(&sync);
	if (divergence == DIVERGENCE_REWIND || divergence == DIVERGENCE_REDO)
		actions = undo_diverged(&sync, journal, dry_run);
	return result_of(&sync, write_changes(&sync, actions, journal, dry_run));
}
