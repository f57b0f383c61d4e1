/*
 * cursors.c
 *	  The cursors that a script has opened.
 *
 * They are all that the connection has, by DECLARE or from inside a function,
 * except for a list of the caller's.
 */
#include "postgres.h"

#include "commands/portalcmds.h"
#include "executor/executor.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/portal.h"

#include "script/cursors.h"

/* Names, as String nodes.  Only the function behind pg_cursors can list them. */
List *
cursors_list(List *except)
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
find_idle(const char *name)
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
bool
cursors_end_transaction(List *except)
{
	bool found = false;
	ListCell *cell;

	foreach(cell, cursors_list(except))
	{
		Portal portal = find_idle(strVal(lfirst(cell)));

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

void
cursors_close(List *except)
{
	ListCell *cell;

	foreach(cell, cursors_list(except))
	{
		Portal portal = find_idle(strVal(lfirst(cell)));

		if (portal != NULL)
			PortalDrop(portal, false);
	}
}
