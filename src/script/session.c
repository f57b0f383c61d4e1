/*
 * session.c
 *	  Making each migration start as if on a new connection.
 *
 * A Session stands for the connection that a client-side tool would have
 * opened for one script.  It tracks what the script leaves on the real one, and
 * at the end takes that away and leaves the caller's own things alone.
 */
#include "postgres.h"

#include "access/xact.h"
#include "commands/async.h"
#include "commands/portalcmds.h"
#include "commands/prepare.h"
#include "commands/tablecmds.h"
#include "executor/executor.h"
#include "libpq/be-fsstubs.h"
#include "mb/pg_wchar.h"
#include "pgstat.h"
#include "storage/bufmgr.h"
#include "storage/proc.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/portal.h"

#include "script/deferred.h"
#include "script/session.h"
#include "script/settings.h"
#include "script/temporary.h"
#include "subxact.h"

typedef struct Savepoint
{
	const char *name;
	Subxact subxact;
} Savepoint;

struct Session
{
	MemoryContext memory;
	bool commits; /* it can span transactions */
	int nest_level; /* holds the caller's settings if it cannot */
	List *captured; /* holds them if it can */
	int callers_statement_timeout;
	int callers_encoding;
	bool had_temp_buffers; /* they were allocated before it began */
	ObjectAddresses *callers_temporary;
	List *callers_cursors;

	List *savepoints; /* oldest first */
	List *on_commit; /* of OnCommit * */
	List *prepared; /* names, as are the channels */
	List *channels;
	int prepared_committed; /* how many of "prepared" a retry does not make again */
};

/* The session whose script is running */
static Session *attached;

/*
 * The names of the connection's cursors, as String nodes.  All but the caller's are the
 * script's, whether it opened them by DECLARE or inside a function.  Only the function
 * behind pg_cursors can list them.
 */
static List *
list_cursors(List *except)
{
	ReturnSetInfo result = {.type = T_ReturnSetInfo,
							.econtext = CreateStandaloneExprContext(),
							.allowedModes = SFRM_Materialize};
	LOCAL_FCINFO(call, 0);
	FmgrInfo function;
	TupleTableSlot *slot;
	List *names = NIL;

	fmgr_info(F_PG_CURSOR, &function);
	InitFunctionCallInfoData(*call, &function, 0, InvalidOid, NULL, (Node *) &result);
	FunctionCallInvoke(call);
	slot = MakeSingleTupleTableSlot(result.setDesc, &TTSOpsMinimalTuple);
	while (tuplestore_gettupleslot(result.setResult, true, false, slot))
	{
		bool isnull;
		Datum name = slot_getattr(slot, 1, &isnull);
		String *node = makeString(TextDatumGetCString(name));

		if (!list_member(except, node))
			names = lappend(names, node);
	}
	ExecDropSingleTupleTableSlot(slot);
	tuplestore_end(result.setResult);
	FreeExprContext(result.econtext, true);
	return names;
}

/* NULL if it has gone, or is that of a statement or loop that is running */
static Portal
find_idle_cursor(const char *name)
{
	Portal portal = GetPortalByName(name);

	if (!PortalIsValid(portal) || portal->status == PORTAL_ACTIVE || portal->portalPinned)
		return NULL;
	return portal;
}

/*
 * For a COMMIT that is not a real one: stores the rows of each cursor WITH HOLD,
 * and closes the others.  True if there were any, whose queries may have left
 * more to do.
 */
static bool
commit_cursors(List *except)
{
	bool found = false;
	ListCell *cell;

	foreach(cell, list_cursors(except))
	{
		Portal portal = find_idle_cursor(strVal(lfirst(cell)));

		if (portal == NULL ||
			(portal->strategy == PORTAL_ONE_SELECT && portal->holdStore != NULL))
			continue;
		found = true;
		if ((portal->cursorOptions & CURSOR_OPT_HOLD) != 0 &&
			portal->status == PORTAL_READY)
		{
			PortalCreateHoldStore(portal);
			PersistHoldablePortal(portal);

			/* It still goes with the real transaction, which must not store it again. */
			portal->cursorOptions &= ~CURSOR_OPT_HOLD;
		}
		else
			PortalDrop(portal, false);
	}
	return found;
}

static void
close_cursors(List *except)
{
	ListCell *cell;

	foreach(cell, list_cursors(except))
	{
		Portal portal = find_idle_cursor(strVal(lfirst(cell)));

		if (portal != NULL)
			PortalDrop(portal, false);
	}
}

/* The session lives in the current memory context. */
Session *
session_begin(bool commits)
{
	Session *session = palloc0(sizeof(Session));

	session->memory = CurrentMemoryContext;
	session->commits = commits;
	session->callers_statement_timeout = StatementTimeout;
	session->callers_encoding = pg_get_client_encoding();
	session->had_temp_buffers = NLocBuffer > 0;
	session->callers_temporary = temporary_list(NULL);
	session->callers_cursors = list_cursors(NIL);
	if (commits)
		session->captured = settings_capture();
	else
		session->nest_level = NewGUCNestLevel();
	deferred_begin();
	return session;
}

static void
drop_prepared(Session *session, int keep)
{
	ListCell *cell;

	for_each_from(cell, session->prepared, keep)
		DropPreparedStatement(lfirst(cell), false);
	session->prepared = list_truncate(session->prepared, keep);
	session->prepared_committed = Min(session->prepared_committed, keep);
}

static void
stop_listening(Session *session)
{
	ListCell *cell;

	foreach(cell, session->channels)
		Async_Unlisten(lfirst(cell));
}

static void
discard_objects(Session *session)
{
	close_cursors(session->callers_cursors);
	drop_prepared(session, 0);
	stop_listening(session);
	temporary_drop(session->callers_temporary);
}

/* The part of a COMMIT that can be done without one */
static void
settle(Session *session)
{
	if (session->savepoints != NIL)
		subxact_release(((Savepoint *) linitial(session->savepoints))->subxact);
	session->savepoints = NIL;
	CommandCounterIncrement();
	deferred_fire();
}

/* The rest of it, where no real one follows; the caller's things are left alone. */
static void
imitate_commit(Session *session)
{
	settle(session);
	while (commit_cursors(session->callers_cursors))
	{
		deferred_begin();
		deferred_fire();
	}
	AtEOSubXact_LargeObject(false, GetCurrentSubTransactionId(), InvalidSubTransactionId);
	pgstat_clear_snapshot();
}

/* After the script's last statement */
void
session_end(Session *session)
{
	imitate_commit(session);
	discard_objects(session);
	if (session->commits)
		settings_restore(session->captured);
	else
		AtEOXact_GUC(false, session->nest_level);
	session_detach();
}

/*
 * After an error has been rolled back.  If the session commits, the caller
 * must then commit, for the sake of what this undoes.
 */
void
session_abandon(Session *session)
{
	session_detach();
	drop_prepared(session, 0);
	if (session->commits)
	{
		settings_restore(session->captured);
		discard_objects(session);
	}
}

/* From here on, what utility statements do is the script's. */
void
session_attach(Session *session)
{
	attached = session;
}

/* Whether a script is running */
bool
session_is_attached(void)
{
	return attached != NULL;
}

/* Safe after an error */
void
session_detach(void)
{
	attached = NULL;
}

/* For a script's COMMIT inside a wider transaction */
void
session_absorb_commit(Session *session)
{
	imitate_commit(session);
	temporary_end_transaction(session->on_commit);
	deferred_forget_modes();
	settings_end_local(session->commits ? GetCurrentTransactionNestLevel()
										: session->nest_level);
	deferred_begin();
}

/* Before a real COMMIT; returns the settings that a resumed script must get back. */
List *
session_prepare_commit(Session *session, List *earlier_changes)
{
	settle(session);

	/*
	 * The commit's own first steps, in its order, so that a table that is about to
	 * go does not count as lost
	 */
	ForgetPortalSnapshots();
	while (PreCommit_Portals(false))
		deferred_fire();
	PreCommit_on_commit_actions();
	CommandCounterIncrement();
	session->prepared_committed = list_length(session->prepared);
	return settings_changes(session->captured, earlier_changes);
}

/*
 * Readies a session for another attempt from its last commit; false if it does not
 * commit.
 */
bool
session_after_rollback(Session *session)
{
	if (!session->commits)
		return false;
	session->savepoints = NIL;
	drop_prepared(session, session->prepared_committed);
	SetClientEncoding(session->callers_encoding);
	return true;
}

bool
session_has_temporary(const Session *session)
{
	return temporary_list(session->callers_temporary) != NULL;
}

/*
 * The script's text is in the database's encoding already, and messages go to the
 * caller.  So its client_encoding keeps its value, but not its effect.
 */
void
session_keep_encoding(void)
{
	if (attached != NULL && pg_get_client_encoding() != attached->callers_encoding)
		SetClientEncoding(attached->callers_encoding);
}

/* The script's own statement_timeout, or 0 */
int
session_statement_timeout(const Session *session)
{
	return StatementTimeout != session->callers_statement_timeout ? StatementTimeout : 0;
}

static void
add_savepoint(Session *session, const char *name)
{
	MemoryContext caller = MemoryContextSwitchTo(session->memory);
	Savepoint *savepoint = palloc(sizeof(Savepoint));

	savepoint->name = pstrdup(name);
	savepoint->subxact = subxact_begin();
	session->savepoints = lappend(session->savepoints, savepoint);
	MemoryContextSwitchTo(caller);
}

/* SAVEPOINT, RELEASE or ROLLBACK TO, which can never reach a savepoint of the caller's */
void
session_savepoint(Session *session, const TransactionStmt *statement)
{
	const char *name = statement->savepoint_name;
	int depth = list_length(session->savepoints);
	Subxact subxact;

	if (statement->kind == TRANS_STMT_SAVEPOINT)
	{
		add_savepoint(session, name);
		return;
	}

	while (depth > 0 &&
		   strcmp(((Savepoint *) list_nth(session->savepoints, depth - 1))->name, name) !=
			   0)
		depth--;
	if (depth == 0)
		ereport(ERROR, errcode(ERRCODE_S_E_INVALID_SPECIFICATION),
				errmsg("savepoint \"%s\" does not exist", name),
				errhint("A migration sees only the savepoints that it has made itself."));
	subxact = ((Savepoint *) list_nth(session->savepoints, depth - 1))->subxact;
	session->savepoints = list_truncate(session->savepoints, depth - 1);
	if (statement->kind == TRANS_STMT_RELEASE)
		subxact_release(subxact);
	else
	{
		subxact_rollback(subxact);
		add_savepoint(session, name);
	}
}

/* Whether this SET would fail only for what the connection or the server is */
static bool
passes_over(const VariableSetStmt *set)
{
	if (set->kind != VAR_SET_VALUE)
		return false;

	/* From 17 on, pg_dump turns off a timeout that an older server does not have. */
	if (strcmp(set->name, "transaction_timeout") == 0)
		return GetConfigOption(set->name, true, false) == NULL &&
			   strcmp(ExtractSetVariableArgs((VariableSetStmt *) set), "0") == 0;
	if (strcmp(set->name, "temp_buffers") != 0 || !attached->had_temp_buffers)
		return false;

	/* A bad value is still an error. */
	set_config_option(set->name, ExtractSetVariableArgs((VariableSetStmt *) set),
					  PGC_USERSET, PGC_S_TEST, GUC_ACTION_SET, false, ERROR, false);
	ereport(
		NOTICE,
		errmsg(
			"temp_buffers stays as it is, because this connection has already used temporary tables"),
		errhint("Set it for the connection, before the first migration."));
	return true;
}

/*
 * Carries out a statement that would sweep away the caller's things with the
 * script's, such as its driver's prepared statements, or that is to be passed
 * over.  False for any other.
 */
bool
session_replace_utility(const Node *statement)
{
	if (attached == NULL)
		return false;

	if (IsA(statement, VariableSetStmt))
		return passes_over((const VariableSetStmt *) statement);
	if (IsA(statement, DeallocateStmt) &&
		((const DeallocateStmt *) statement)->name == NULL)
		drop_prepared(attached, 0);
	else if (IsA(statement, ClosePortalStmt) &&
			 ((const ClosePortalStmt *) statement)->portalname == NULL)
		close_cursors(attached->callers_cursors);
	else if (IsA(statement, UnlistenStmt) &&
			 ((const UnlistenStmt *) statement)->conditionname == NULL)
		stop_listening(attached);
	else if (IsA(statement, DiscardStmt) &&
			 ((const DiscardStmt *) statement)->target == DISCARD_TEMP)
		temporary_drop(attached->callers_temporary);
	else
		return false;
	return true;
}

static void
note(List **names, const char *name)
{
	MemoryContext caller = MemoryContextSwitchTo(attached->memory);

	*names = lappend(*names, pstrdup(name));
	MemoryContextSwitchTo(caller);
}

/*
 * As of the last commit.  A query would take a snapshot, and so keep a SET TRANSACTION
 * from following the LISTEN.
 */
static bool
is_listening(const char *channel)
{
	LOCAL_FCINFO(call, 0);
	ReturnSetInfo result = {.type = T_ReturnSetInfo,
							.econtext = CreateStandaloneExprContext(),
							.allowedModes = SFRM_ValuePerCall};
	FmgrInfo function;
	bool found = false;

	fmgr_info(F_PG_LISTENING_CHANNELS, &function);
	InitFunctionCallInfoData(*call, &function, 0, InvalidOid, NULL, (Node *) &result);
	while (!found)
	{
		Datum name = FunctionCallInvoke(call);

		if (result.isDone == ExprEndResult)
			break;
		found = strcmp(TextDatumGetCString(name), channel) == 0;
	}
	FreeExprContext(result.econtext, true);
	return found;
}

/* Before any utility statement that is not replaced; the result is for the next call. */
OnCommit
session_before_utility(const Node *statement)
{
	/* COPY takes a file to be in the client's encoding. */
	if (attached != NULL && IsA(statement, CopyStmt))
		SetClientEncoding(
			pg_char_to_encoding(GetConfigOption("client_encoding", false, false)));
	return temporary_on_commit(statement);
}

/* After any utility statement, however deep in the script */
void
session_note_utility(const Node *statement, OnCommit on_commit)
{
	if (attached == NULL)
		return;

	session_keep_encoding();
	if (on_commit.name != NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(attached->memory);

		attached->on_commit = temporary_note(attached->on_commit, on_commit);
		MemoryContextSwitchTo(caller);
	}
	if (IsA(statement, PrepareStmt))
		note(&attached->prepared, ((const PrepareStmt *) statement)->name);
	else if (IsA(statement, ListenStmt) &&
			 !is_listening(((const ListenStmt *) statement)->conditionname))
		note(&attached->channels, ((const ListenStmt *) statement)->conditionname);
}
