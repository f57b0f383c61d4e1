/*
 * install.c
 *	  What CREATE EXTENSION tells the person who ran it.
 *
 * An install script's notices are muted, so this one waits for the commit.  It then obeys
 * the caller's client_min_messages, and is not given for a creation that is rolled back.
 */
#include "postgres.h"

#include "access/xact.h"

#include "compat.h"

MIGRATOR_FUNCTION(migrator_announce_install);

static bool is_due;

static void
at_transaction_end(XactEvent event, void *arg)
{
	if (is_due && event == XACT_EVENT_PRE_COMMIT)
		ereport(
			NOTICE,
			errmsg(
				"a role that dumps this database now needs migrator.grant_access(ROLE, 'read'), or pg_dump --exclude-schema=migrator"));
	is_due = false;
}

Datum
migrator_announce_install(PG_FUNCTION_ARGS)
{
	static bool is_registered;

	if (!is_registered)
		RegisterXactCallback(at_transaction_end, NULL);
	is_registered = is_due = true;
	PG_RETURN_VOID();
}
