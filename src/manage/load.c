/*
 * load.c
 *	  What loading a folder needs to know of the history.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "catalog/definitions.h"
#include "catalog/history.h"
#include "catalog/state.h"
#include "manage/diverge.h"
#include "manage/load.h"
#include "plan/lookup.h"
#include "source/assemble.h"

static const char *
first_applied(const char *ns)
{
	List *applied = diverge_applied(ns);
	const Stored *first =
		applied != NIL ? definitions_fetch(linitial(applied), false) : NULL;

	if (first == NULL)
		return NULL;
	return first->definition.up.file != NULL ? first->definition.up.file : "";
}

void
load_read(Folder *folder)
{
	folder->first_applied = first_applied;
	assemble_folder(folder);
}

/* A template's migration counts once any tenant has it, as it can then no longer go. */
static bool
has_run(const Graph *graph, const Definition *definition)
{
	const Migration *migration = lookup_id(graph, &definition->id);

	if (migration == NULL)
		return false;
	if (migration_is_repeatable(migration) &&
		(migration->state.changed ||
		 memcmp(migration->checksum, definition->checksum, CHECKSUM_LENGTH) != 0))
		return false;
	return migration->owner->is_template ? history_has(&definition->id, NULL)
										 : migration_is_applied(migration);
}

/* The folder's definitions that are still to run, whether or not they are stored */
List *
load_find_pending(const Folder *folder)
{
	MemoryContext scratch = AllocSetContextCreate(
		CurrentMemoryContext, "migrator pending", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	const Graph *graph = state_load(folder->ns);
	List *pending = NIL;
	ListCell *cell;

	foreach(cell, folder->definitions)
	{
		CHECK_FOR_INTERRUPTS();
		if (!has_run(graph, lfirst(cell)))
			pending = lappend(pending, lfirst(cell));
	}
	MemoryContextSwitchTo(caller);
	pending = list_copy(pending);
	MemoryContextDelete(scratch);
	return pending;
}
