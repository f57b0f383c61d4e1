/*
 * modes.c
 *	  A transaction's isolation level, and whether it is read-only or deferrable.
 */
#include "postgres.h"

#include "access/xact.h"
#include "nodes/makefuncs.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"

#include "analysis/modes.h"

#define ISOLATION "transaction_isolation"
#define READ_ONLY "transaction_read_only"
#define DEFERRABLE "transaction_deferrable"

/* The statement as a SET of something whose name starts so, or NULL */
static const VariableSetStmt *
as_set_of(const Node *node, const char *prefix)
{
	const VariableSetStmt *set = (const VariableSetStmt *) node;

	if (!IsA(node, VariableSetStmt) || set->name == NULL ||
		pg_strncasecmp(set->name, prefix, strlen(prefix)) != 0)
		return NULL;
	return set;
}

/* What BEGIN or any spelling of SET TRANSACTION asks for, as DefElems of constants */
static List *
options_of(const Node *node)
{
	const VariableSetStmt *set = as_set_of(node, "transaction");

	if (IsA(node, TransactionStmt))
		return ((const TransactionStmt *) node)->options;
	if (set == NULL)
		return NIL;
	if (strcmp(set->name, "TRANSACTION") == 0 && set->kind == VAR_SET_MULTI)
		return set->args;
	if (set->kind == VAR_SET_VALUE && IsA(linitial(set->args), A_Const) &&
		(strcmp(set->name, ISOLATION) == 0 || strcmp(set->name, READ_ONLY) == 0 ||
		 strcmp(set->name, DEFERRABLE) == 0))
		return list_make1(makeDefElem(set->name, linitial(set->args), -1));
	return NIL;
}

/* The grammar gives a level as a string, and the other modes as 0 or 1. */
static bool
is_off(const DefElem *option)
{
	A_Const *value = castNode(A_Const, option->arg);

	return IsA(&value->val, Integer) && intVal(&value->val) == 0;
}

static int
level_of(const DefElem *option)
{
	static const char *const names[] = {[XACT_READ_UNCOMMITTED] = "read uncommitted",
										[XACT_READ_COMMITTED] = "read committed",
										[XACT_REPEATABLE_READ] = "repeatable read",
										[XACT_SERIALIZABLE] = "serializable"};
	A_Const *value = castNode(A_Const, option->arg);

	for (int i = 0; i < (int) lengthof(names) && IsA(&value->val, String); i++)
	{
		if (pg_strcasecmp(strVal(&value->val), names[i]) == 0)
			return i;
	}
	return MODES_ANY;
}

/* The isolation level that a statement asks for, or MODES_ANY or MODES_FRESH */
int
modes_required(const Node *node)
{
	int required = MODES_ANY;
	ListCell *cell;

	if (as_set_of(node, "transaction snapshot") != NULL)
		return MODES_FRESH;
	foreach(cell, options_of(node))
	{
		const DefElem *option = lfirst_node(DefElem, cell);

		if (strcmp(option->defname, ISOLATION) == 0)
			required = level_of(option);
		else if (strcmp(option->defname, DEFERRABLE) == 0 &&
				 (!is_off(option) || !IsA(node, TransactionStmt)))
			return MODES_FRESH;
	}
	return required;
}

/* Whether it may have to come before its transaction's first query */
bool
modes_sets_transaction(const Node *node)
{
	return options_of(node) != NIL || modes_required(node) != MODES_ANY;
}

bool
modes_sets_default_isolation(const Node *node)
{
	const VariableSetStmt *set = as_set_of(node, "session characteristics");
	ListCell *cell;

	foreach(cell, set != NULL && set->kind == VAR_SET_MULTI ? set->args : NIL)
	{
		if (strcmp(lfirst_node(DefElem, cell)->defname, ISOLATION) == 0)
			return true;
	}
	return as_set_of(node, "default_" ISOLATION) != NULL;
}

/* Whether this transaction can still be given any mode */
bool
modes_are_open(void)
{
	return !FirstSnapshotSet && !IsSubTransaction();
}

/*
 * Gives this transaction the modes of a BEGIN or SET TRANSACTION.  The block may
 * be a part of a wider transaction, which is known to be writable.
 */
void
modes_apply(const Node *node)
{
	ListCell *cell;

	foreach(cell, options_of(node))
	{
		const DefElem *option = lfirst_node(DefElem, cell);

		if (strcmp(option->defname, READ_ONLY) == 0 && is_off(option))
			XactReadOnly = false;

		/* Below SERIALIZABLE it has no effect, and so is not worth an error. */
		if (strcmp(option->defname, DEFERRABLE) != 0 || modes_are_open() ||
			(IsolationIsSerializable() && !is_off(option)))
			SetPGVariable(option->defname, list_make1(option->arg), true);
	}
}
