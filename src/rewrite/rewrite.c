/*
 * rewrite.c
 *	  The online form of an ALTER TABLE that rewrites its table.
 *
 * The form has three parts.  The first makes a copy in the table's new shape, catches up
 * with the table's writes, and ends with the table locked.  The second, in the same
 * transaction, runs the real statement on the table without its rows, and gives it the
 * copy's files.  Until that commits, all that has happened to the table is a trigger. The
 * third is ANALYZE.  The README in this folder has the whole argument.
 */
#include "postgres.h"

#include "access/table.h"
#include "storage/lmgr.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "lock/lock_timer.h"
#include "migrator.h"
#include "rewrite/chase.h"
#include "rewrite/readers.h"
#include "rewrite/refusal.h"
#include "rewrite/rewrite.h"
#include "rewrite/swap.h"

/*
 * Nobody else can have touched the table, but an event trigger or a function in USING
 * can.
 */
static void
require_whole_copy(const Rewrite *rewrite)
{
	Relation table = table_open(rewrite->original.relid, NoLock);

	if (!CheckRelationLockedByMe(table, AccessExclusiveLock, false))
		elog(ERROR, "the table is not locked for the swap");
	if (rewrite->condition != CONDITION_SOUND || rewrite->state.stage != STAGE_CATCH_UP ||
		FullTransactionIdIsValid(rewrite->state.undated_round) ||
		changes_are_left(rewrite->shadow.log, rewrite->state.log_position))
		refusal_raise(
			table,
			(Refusal){"The migration itself changed the table just before the swap.",
					  REFUSAL_PLAIN_HINT});
	table_close(table, NoLock);
}

/* A failure here leaves the copy as sound as it was. */
bool
rewrite_swap(PartCall *call)
{
	const List *arguments = call->part->arguments;
	const Rewrite *rewrite;
	const char *reader;

	if (list_length(arguments) != 2)
		elog(ERROR, "the stored part has the wrong arguments");
	rewrite = status_load(linitial(arguments), lsecond(arguments), "");
	require_whole_copy(rewrite);

	PushActiveSnapshot(GetTransactionSnapshot());
	original_alter_emptied(&rewrite->original);
	swap_in(rewrite->original.relid, &rewrite->shadow);
	for (int i = 0; i < rewrite->state.counters.count; i++)
		counter_hand_over(&rewrite->state.counters.items[i], rewrite->original.relid);
	PopActiveSnapshot();

	readers_guard_commit();
	reader = readers_find(rewrite);
	if (reader != NULL)
		ereport(ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE),
				errmsg("the swap of table \"%s\" has to wait for %s",
					   get_rel_name(rewrite->original.relid), reader),
				errhint("End that transaction, or try again later."),
				errtopic(LOCK_TOPIC_GIVE_WAY));
	readers_tell_standbys(rewrite);
	return true;
}

/* To be called when the library is loaded */
void
rewrite_install(void)
{
	DefineCustomIntVariable(
		"migrator.swap_timeout",
		"Sets how long an online rewrite may catch up while it has its table locked.",
		NULL, &chase_swap_timeout, chase_swap_timeout, 1, INT_MAX, PGC_USERSET,
		GUC_UNIT_MS, NULL, NULL, NULL);
}

/* Goes by the catalog as it is, and neither writes nor evaluates anything. */
bool
rewrite_accepts(RewriteOffer *offer)
{
	Relation table = table_open(offer->relid, AccessShareLock);
	Refusal refusal = refusal_find(table, offer->statement);

	table_close(table, AccessShareLock);
	if (refusal.reason == NULL)
		return true;
	offer->refusal = refusal.reason;
	offer->hint = refusal.hint;
	return false;
}
