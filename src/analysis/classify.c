/*
 * classify.c
 *	  What kind of transaction a statement needs.
 *
 * This mirrors the server's calls of PreventInTransactionBlock(), from the raw
 * parse tree.  If it misses one, that call still refuses the statement.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_subscription.h"
#include "commands/defrem.h"
#include "utils/lsyscache.h"

#include "analysis/classify.h"
#include "migrator.h"

/* False if the first word already shows an ordinary statement, as with bulk INSERTs */
bool
classify_needs_parse(const Statement *statement)
{
	static const char *const ordinary[] = {"insert", "update",	"delete", "select",
										   "with",	 "comment", "grant",  "revoke"};

	for (size_t i = 0; i < lengthof(ordinary); i++)
	{
		if (script_starts_with(statement->text, ordinary[i]))
			return false;
	}
	return !statement->is_psql_command;
}

static void
refuse(const char *what, const char *hint)
{
	ereport(ERROR, errcode(ERRCODE_MG_INVALID_DEFINITION),
			errmsg("a migration cannot contain %s", what), errhint("%s", hint));
}

static void
refuse_transaction_control(const TransactionStmt *control)
{
	if (control->kind == TRANS_STMT_ROLLBACK)
		refuse(
			"ROLLBACK",
			"It would be recorded as applied with its work undone. To fail, raise an error; to undo a part, use a savepoint.");
	if (control->kind == TRANS_STMT_PREPARE ||
		control->kind == TRANS_STMT_COMMIT_PREPARED ||
		control->kind == TRANS_STMT_ROLLBACK_PREPARED)
		refuse("a two-phase commit command", "Use COMMIT.");
}

/* Refuses what no call could run.  The node is NULL if the statement was not parsed. */
void
classify_refuse_unsupported(const Statement *statement, const Node *node)
{
	if (statement->is_psql_command)
		refuse(psprintf("the psql command %.*s",
						(int) strcspn(statement->text.start, " \t\r\n"),
						statement->text.start),
			   "Migrations run in the server, which knows only SQL.");
	if (node == NULL)
		return;

	if (IsA(node, TransactionStmt))
		refuse_transaction_control((const TransactionStmt *) node);
	else if (IsA(node, DiscardStmt) &&
			 ((const DiscardStmt *) node)->target == DISCARD_ALL)
		refuse(
			"DISCARD ALL",
			"Remove it: each migration's settings and temporary objects are discarded at its end.");
	else if (IsA(node, CopyStmt) && ((const CopyStmt *) node)->filename == NULL)
	{
		if (!((const CopyStmt *) node)->is_from)
			refuse("COPY TO STDOUT",
				   "There is no client to send the rows to. Copy them into a table.");
		if (statement->rows.start == NULL)
			refuse("more SQL on the line of a COPY FROM stdin",
				   "End that line after the semicolon, and start the rows on the next.");
	}
}

static bool
option_is(List *options, const char *name, bool fallback)
{
	ListCell *cell;

	foreach(cell, options)
	{
		if (strcmp(lfirst_node(DefElem, cell)->defname, name) == 0)
			fallback = defGetBoolean(lfirst(cell));
	}
	return fallback;
}

/* Takes no lock and checks no right, since the script may not have reached that point. */
Oid
classify_find_relation(const RangeVar *name)
{
	if (name->schemaname == NULL)
		return RelnameGetRelid(name->relname);
	return get_relname_relid(name->relname, LookupNamespaceNoError(name->schemaname));
}

/* Partitions are processed in a transaction each. */
static bool
spans_transactions(const RangeVar *name)
{
	char kind;

	if (name == NULL)
		return true;
	kind = get_rel_relkind(classify_find_relation(name));
	return kind == RELKIND_PARTITIONED_TABLE || kind == RELKIND_PARTITIONED_INDEX;
}

/* The grammar allows no other command beside this one. */
static PartitionCmd *
concurrent_detach(const AlterTableStmt *alter)
{
	AlterTableCmd *command = linitial_node(AlterTableCmd, alter->cmds);

	if (command->subtype != AT_DetachPartition ||
		!castNode(PartitionCmd, command->def)->concurrent)
		return NULL;
	return (PartitionCmd *) command->def;
}

static bool
moves_database(const AlterDatabaseStmt *alter)
{
	return alter->options != NIL &&
		   strcmp(linitial_node(DefElem, alter->options)->defname, "tablespace") == 0;
}

static bool
creates_slot(const CreateSubscriptionStmt *create)
{
	return option_is(create->options, "create_slot",
					 option_is(create->options, "connect", true));
}

static bool
refreshes_subscription(const AlterSubscriptionStmt *alter)
{
	if (alter->publication != NIL)
		return option_is(alter->options, "refresh", true);
	return alter->kind == ALTER_SUBSCRIPTION_REFRESH;
}

static bool
drops_slot(const DropSubscriptionStmt *drop)
{
	Oid subscription = get_subscription_oid(drop->subname, true);
	Subscription *found =
		OidIsValid(subscription) ? GetSubscription(subscription, true) : NULL;

	return found != NULL && found->slotname != NULL;
}

static bool
is_alone(const Node *node)
{
	switch (nodeTag(node))
	{
		case T_CreatedbStmt:
		case T_DropdbStmt:
		case T_CreateTableSpaceStmt:
		case T_DropTableSpaceStmt:
		case T_AlterSystemStmt:
			return true;
		case T_VacuumStmt:
			return ((const VacuumStmt *) node)->is_vacuumcmd;
		case T_ReindexStmt:
			return spans_transactions(((const ReindexStmt *) node)->relation);
		case T_ClusterStmt:
			return spans_transactions(((const ClusterStmt *) node)->relation);
		case T_AlterDatabaseStmt:
			return moves_database((const AlterDatabaseStmt *) node);
		case T_CreateSubscriptionStmt:
			return creates_slot((const CreateSubscriptionStmt *) node);
		case T_AlterSubscriptionStmt:
			return refreshes_subscription((const AlterSubscriptionStmt *) node);
		case T_DropSubscriptionStmt:
			return drops_slot((const DropSubscriptionStmt *) node);
		default:
			return false;
	}
}

/* The table or index of a statement that says CONCURRENTLY; NULL for any other */
RangeVar *
classify_concurrent_target(const Node *node)
{
	if (IsA(node, IndexStmt) && ((const IndexStmt *) node)->concurrent)
		return ((const IndexStmt *) node)->relation;
	if (IsA(node, DropStmt) && ((const DropStmt *) node)->concurrent)
		return makeRangeVarFromNameList(linitial(((const DropStmt *) node)->objects));
	if (IsA(node, ReindexStmt) &&
		option_is(((const ReindexStmt *) node)->params, "concurrently", false))
		return ((const ReindexStmt *) node)->relation;
	if (IsA(node, AlterTableStmt) &&
		concurrent_detach((const AlterTableStmt *) node) != NULL)
		return ((const AlterTableStmt *) node)->relation;
	return NULL;
}

StatementClass
classify_statement(const Node *node)
{
	if (IsA(node, TransactionStmt))
		return CLASS_CONTROL;
	if (IsA(node, CallStmt) || IsA(node, DoStmt))
		return CLASS_BLOCK;
	if (is_alone(node))
		return CLASS_ALONE;
	return classify_concurrent_target(node) != NULL ? CLASS_CONCURRENT : CLASS_ORDINARY;
}

/* Whether an earlier migration can change this statement's class */
bool
classify_consults_catalog(const Node *node)
{
	return IsA(node, ReindexStmt) || IsA(node, ClusterStmt) ||
		   IsA(node, DropSubscriptionStmt);
}

bool
classify_resets_path(const Node *node)
{
	const VariableSetStmt *set =
		IsA(node, VariableSetStmt) ? (const VariableSetStmt *) node : NULL;

	if (set == NULL || set->kind == VAR_RESET_ALL)
		return set != NULL;
	return (set->kind == VAR_RESET || set->kind == VAR_SET_DEFAULT) &&
		   pg_strcasecmp(set->name, "search_path") == 0;
}

/* Whether it holds only locks that let reads and writes go on while it waits */
bool
classify_blocks_nobody(const Node *node)
{
	if (IsA(node, VacuumStmt))
		return ((const VacuumStmt *) node)->is_vacuumcmd;
	if (IsA(node, ReindexStmt))
		return option_is(((const ReindexStmt *) node)->params, "concurrently", false);
	return classify_concurrent_target(node) != NULL;
}

/* Takes CONCURRENTLY out of a statement of CLASS_CONCURRENT. */
void
classify_make_plain(Node *node)
{
	ListCell *cell;

	if (IsA(node, IndexStmt))
		((IndexStmt *) node)->concurrent = false;
	else if (IsA(node, DropStmt))
		((DropStmt *) node)->concurrent = false;
	else if (IsA(node, AlterTableStmt))
		castNode(PartitionCmd,
				 linitial_node(AlterTableCmd, ((AlterTableStmt *) node)->cmds)->def)
			->concurrent = false;
	else
	{
		ReindexStmt *reindex = castNode(ReindexStmt, node);

		foreach(cell, reindex->params)
		{
			if (strcmp(lfirst_node(DefElem, cell)->defname, "concurrently") == 0)
				reindex->params = foreach_delete_current(reindex->params, cell);
		}
	}
}
