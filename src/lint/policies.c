/*
 * policies.c
 *	  The warning that row security has kept rows from a migration.
 *
 * A backfill that sees none of its rows succeeds, and a later migration then drops the
 * values that it should have copied.  Lint predicts that from the schema.  But it reads
 * no function and no trigger, so a run also warns whenever the server does apply a
 * table's policies.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "rewrite/rowsecurity.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "analysis/waiver.h"
#include "lint/policies.h"
#include "lint/rules.h"
#include "migrator.h"
#include "run/listener.h"
#include "script/session.h"
#include "syntax/parse.h"

/* These hold only while a script is running. */
static const Run *running;
static const Task *running_task;
static int last_seen; /* the number of the latest statement that was looked at */

static row_security_policy_hook_type next_hook;

char *
policies_describe(const char *table)
{
	return psprintf("row security can hide rows of \"%s\" from the statement", table);
}

/* The body of a new function is checked, but is not run. */
static bool
deserves_warning(const Statement *statement)
{
	const Node *node = parse_statement(statement);
	Waivers waivers = {running_task->script.text};
	bool is_waived = waiver_allows(&waivers, statement->number, rules_row_security.name);

	script_close(waivers.reader);
	return !is_waived && node != NULL && !IsA(node, CreateFunctionStmt);
}

/* The server calls this as it applies a table's policies.  We add none. */
static List *
on_policies(CmdType command, Relation table)
{
	if (session_is_attached() && command != CMD_INSERT &&
		running->statement.number > last_seen &&
		(!RELKIND_HAS_STORAGE(table->rd_rel->relkind) ||
		 RelationGetNumberOfBlocks(table) > 0))
	{
		last_seen = running->statement.number;
		if (deserves_warning(&running->statement))
			ereport(WARNING, errcode(ERRCODE_MG_UNSAFE_MIGRATION),
					errmsg("migration %s: %s (%s)", migration_label(&running->current),
						   policies_describe(RelationGetRelationName(table)),
						   rules_row_security.name),
					errhint("%s", rules_row_security.hint));
	}
	return next_hook != NULL ? next_hook(command, table) : NIL;
}

static void
note_script(Run *run, const Task *task, bool has_run)
{
	running = run;
	running_task = task;
	last_seen = 0;
}

/* To be called when the library is loaded */
void
policies_install(void)
{
	static const Listener listener = {.script = note_script};

	listener_add(&listener);
	next_hook = row_security_policy_hook_restrictive;
	row_security_policy_hook_restrictive = on_policies;
}
