/*
 * lifetimes.c
 *	  The tables and indexes that a statement creates, renames or drops, by name alone.
 *
 * This needs no model and no catalog, so it is cheap enough for every start, and it
 * serves for statements that ran long ago.
 */
#include "postgres.h"

#include "catalog/pg_class.h"

#include "analysis/lifetimes.h"

static List *
add(List *changes, NameChange change)
{
	return lappend(changes,
				   memcpy(palloc(sizeof(NameChange)), &change, sizeof(NameChange)));
}

static List *
creates(const RangeVar *name, bool is_own_table)
{
	bool is_temporary =
		name->relpersistence == RELPERSISTENCE_TEMP ||
		(name->schemaname != NULL && strcmp(name->schemaname, "pg_temp") == 0);

	return add(NIL, (NameChange){NULL, name->schemaname, name->relname,
								 is_own_table && !is_temporary});
}

/* A list of NameChange * */
List *
lifetimes_read(const Node *statement)
{
	const CreateStmt *table = (const CreateStmt *) statement;
	const CreateTableAsStmt *copy = (const CreateTableAsStmt *) statement;
	const RenameStmt *rename = (const RenameStmt *) statement;
	const AlterObjectSchemaStmt *move = (const AlterObjectSchemaStmt *) statement;
	const DropStmt *drop = (const DropStmt *) statement;
	List *changes = NIL;
	ListCell *cell;

	if (IsA(statement, CreateStmt))
		return creates(table->relation, table->inhRelations == NIL);
	if (IsA(statement, CreateTableAsStmt))
		return creates(copy->into->rel, copy->objtype == OBJECT_TABLE);
	if (IsA(statement, IndexStmt))
		return add(NIL,
				   (NameChange){.new_name = ((const IndexStmt *) statement)->idxname});
	if (IsA(statement, RenameStmt) && rename->relation != NULL && rename->subname == NULL)
		return add(NIL, (NameChange){rename->relation->relname, NULL, rename->newname,
									 rename->renameType == OBJECT_TABLE});
	if (IsA(statement, AlterObjectSchemaStmt) && move->relation != NULL)
		return add(NIL, (NameChange){move->relation->relname, NULL,
									 move->relation->relname, true});
	foreach(cell, IsA(statement, DropStmt) && drop->removeType == OBJECT_TABLE
					  ? drop->objects
					  : NIL)
		changes =
			add(changes, (NameChange){strVal(llast(lfirst(cell))), .stands_alone = true});
	return changes;
}

/* Whether a statement could take tables away without naming them to the parser */
bool
lifetimes_may_hide_drops(const Node *statement, Span text)
{
	if (IsA(statement, DoStmt) || IsA(statement, CreateFunctionStmt))
	{
		for (const char *at = text.start; at < text.start + text.length; at++)
		{
			if (pg_strncasecmp(at, "drop table", strlen("drop table")) == 0 ||
				pg_strncasecmp(at, "drop schema", strlen("drop schema")) == 0 ||
				pg_strncasecmp(at, "rename to", strlen("rename to")) == 0 ||
				pg_strncasecmp(at, "set schema", strlen("set schema")) == 0)
				return true;
		}
	}
	return IsA(statement, DropOwnedStmt) ||
		   (IsA(statement, DropStmt) &&
			((const DropStmt *) statement)->removeType == OBJECT_SCHEMA) ||
		   (IsA(statement, RenameStmt) &&
			((const RenameStmt *) statement)->renameType == OBJECT_SCHEMA) ||
		   (IsA(statement, TransactionStmt) &&
			((const TransactionStmt *) statement)->kind == TRANS_STMT_ROLLBACK_TO);
}
