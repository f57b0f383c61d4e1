/*
 * hidden.c
 *	  Rows that row security keeps from a migration.
 *
 * A backfill that sees none of its rows succeeds, and a later migration then drops the
 * values that it should have copied.  Lint predicts that from the schema.  But it reads
 *no function and no trigger, so a run also warns whenever the server does apply a table's
 *policies.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "rewrite/rowsecurity.h"
#include "storage/bufmgr.h"
#include "utils/acl.h"
#include "utils/guc.h"
#include "utils/rel.h"

#include "analysis/scan.h"
#include "analysis/script_analysis.h"
#include "analysis/waiver.h"
#include "compat.h"
#include "lint/hidden.h"
#include "lint/rules.h"
#include "migrator.h"
#include "run/listener.h"
#include "script/session.h"

/* These hold only while a script is running. */
static const Run *running;
static const Task *running_task;
static int last_seen; /* the number of the latest statement that was looked at */

static row_security_policy_hook_type next_hook;

/* Lint itself never takes another role.  One that is yet to be created counts as none. */
void
hidden_follow_setting(Model *model, VariableSetStmt *set)
{
	if (set->name == NULL || (pg_strcasecmp(set->name, "role") != 0 &&
							  pg_strcasecmp(set->name, "session_authorization") != 0))
		return;
	model->role = set->kind == VAR_SET_VALUE
					  ? get_role_oid(ExtractSetVariableArgs(set), true)
					  : InvalidOid;
}

/* Whether the table's policies will apply to the role that runs the statement */
bool
hidden_from_role(const Model *model, const ModelRelation *table)
{
	Oid role = OidIsValid(model->role) ? model->role : GetUserId();

	if (!table->has_row_security || has_bypassrls_privilege(role))
		return false;
	return table->forces_row_security ||
		   (OidIsValid(table->relid) && !compat_owns_relation(table->relid, role));
}

/*
 * The first table with rows that a query may see only in part, or NULL.  With "any_role",
 * the role that will deploy is unknown, and is taken to be the table's owner.
 */
const ModelRelation *
hidden_in_query(Model *model, Node *query, bool any_role)
{
	List *queue = scan_sources(model, query);

	for (int i = 0; i < list_length(queue); i++)
	{
		const ModelRelation *next = list_nth(queue, i);

		if (next->kind == RELKIND_VIEW)
			queue = list_concat_unique_ptr(queue, model_sources(model, next));
		else if ((next->populated || next->filled) &&
				 (hidden_from_role(model, next) ||
				  (any_role && next->has_row_security && next->forces_row_security)))
			return next;
	}
	return NULL;
}

char *
hidden_describe(const char *table)
{
	return psprintf("row security can hide rows of \"%s\" from the statement", table);
}

/* The body of a new function is checked, but is not run. */
static bool
deserves_warning(const Statement *statement)
{
	const Node *node = survey_try_parse(statement);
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
						   hidden_describe(RelationGetRelationName(table)),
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
hidden_install(void)
{
	static const Listener listener = {.script = note_script};

	listener_add(&listener);
	next_hook = row_security_policy_hook_restrictive;
	row_security_policy_hook_restrictive = on_policies;
}
