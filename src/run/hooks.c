/*
 * hooks.c
 *	  The server hooks that a run relies on.
 *
 * They see what a script does inside DO blocks and functions too.  Outside a
 * run they only pass the call on.
 */
#include "postgres.h"

#include "catalog/objectaccess.h"
#include "catalog/pg_class.h"
#include "catalog/pg_extension.h"
#include "tcop/utility.h"

#include "catalog/extension.h"
#include "lock/lock_timer.h"
#include "run/hooks.h"
#include "run/resume.h"
#include "script/session.h"
#include "source/secret.h"

static ProcessUtility_hook_type next_utility_hook;
static object_access_hook_type next_access_hook;

static void
on_utility(PlannedStmt *plan, const char *sql, bool read_only_tree,
		   ProcessUtilityContext context, ParamListInfo parameters,
		   QueryEnvironment *environment, DestReceiver *destination,
		   QueryCompletion *completion)
{
	ProcessUtility_hook_type next =
		next_utility_hook != NULL ? next_utility_hook : standard_ProcessUtility;
	const Node *node = plan->utilityStmt;

	if (IsA(node, DiscardStmt) && ((const DiscardStmt *) node)->target == DISCARD_ALL &&
		!run_is_active())
		secret_forget_all();

	/* A statement that ends the transaction can free its own tree. */
	if (!run_is_active() || IsA(node, CallStmt) || IsA(node, DoStmt) ||
		IsA(node, TransactionStmt))
		next(plan, sql, read_only_tree, context, parameters, environment, destination,
			 completion);
	else if (lock_timer_must_pause(node))
	{
		LockTimerPause pause = lock_timer_pause(node);

		PG_TRY();
		{
			next(plan, sql, read_only_tree, context, parameters, environment, destination,
				 completion);
		}
		PG_FINALLY();
		{
			lock_timer_resume(pause);
		}
		PG_END_TRY();
	}
	else if (!session_replace_utility(node))
	{
		OnCommit on_commit = session_before_utility(node);

		next(plan, sql, read_only_tree, context, parameters, environment, destination,
			 completion);
		session_note_utility(node, on_commit);
	}
}

static void
on_object_access(ObjectAccessType access, Oid catalog, Oid object, int column, void *arg)
{
	if (next_access_hook != NULL)
		next_access_hook(access, catalog, object, column, arg);
	if (!run_is_active())
		return;

	if (access == OAT_DROP && catalog == ExtensionRelationId && object == extension_oid())
		ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
				errmsg("a migration cannot drop the extension \"migrator\""),
				errdetail("The history that it belongs to would go with it."),
				errhint("Drop the extension outside any migration."));
	if (access == OAT_POST_CREATE && catalog == RelationRelationId && column == 0)
	{
		run_note_relation(object);
		resume_note_relation(object);
	}
}

void
hooks_install(void)
{
	next_utility_hook = ProcessUtility_hook;
	ProcessUtility_hook = on_utility;
	next_access_hook = object_access_hook;
	object_access_hook = on_object_access;
}
