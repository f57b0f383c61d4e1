/*
 * subxact.c
 *	  Catching errors, in a subtransaction or out of one.
 *
 * Each function here leaves the memory context as it found it.
 */
#include "postgres.h"

#include "access/xact.h"

#include "subxact.h"

Subxact
subxact_begin(void)
{
	MemoryContext caller = CurrentMemoryContext;
	Subxact subxact = {GetCurrentTransactionNestLevel(), CurrentResourceOwner};

	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(caller);
	return subxact;
}

/* Ends a subtransaction, and any that are still open inside it. */
static void
unwind(Subxact subxact, void (*end)(void))
{
	MemoryContext caller = CurrentMemoryContext;

	while (GetCurrentTransactionNestLevel() > subxact.level)
		end();
	MemoryContextSwitchTo(caller);
	CurrentResourceOwner = subxact.owner;
}

void
subxact_release(Subxact subxact)
{
	unwind(subxact, ReleaseCurrentSubTransaction);
}

void
subxact_rollback(Subxact subxact)
{
	unwind(subxact, RollbackAndReleaseCurrentSubTransaction);
}

/*
 * Runs an action, and returns its error or NULL.  After an error the caller
 * must roll back a transaction or subtransaction before it does anything else.
 */
ErrorData *
subxact_catch(void (*action)(void *), void *arg)
{
	MemoryContext caller = CurrentMemoryContext;
	ErrorData *volatile error = NULL;

	PG_TRY();
	{
		action(arg);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(caller);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	MemoryContextSwitchTo(caller);
	return error;
}

/* Tells apart the server's errors that share a SQLSTATE, in any language. */
bool
subxact_error_is(const ErrorData *error, const char *message)
{
	return error->message_id != NULL && strcmp(error->message_id, message) == 0;
}
