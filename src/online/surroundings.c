/*
 * surroundings.c
 *	  Whether a job can be moved past the statements around it.
 *
 * It can go before earlier statements if they leave its rows, its columns and the meaning
 * of its expressions alone.  We know that of a few kinds of statement, and any other is a
 * barrier.  It can go after later statements if none of them needs what it makes.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_constraint.h"

#include "compat.h"
#include "lint/action.h"
#include "online/surroundings.h"

typedef enum TouchKind
{
	TOUCH_ADDS = 1, /* a column that could be added earlier */
	TOUCH_CHANGES = 2,
	TOUCH_KEYS = 4 /* makes or drops a unique index on it */
} TouchKind;

typedef struct Touch
{
	TouchKind kind;
	const ModelRelation *table;
	const char *column; /* NULL for all */
} Touch;

static void
touch(Surroundings *around, TouchKind kind, const ModelRelation *table,
	  const char *column)
{
	Touch *added = palloc(sizeof(Touch));

	*added = (Touch){kind, table, column};
	if (table != NULL)
		around->touches = lappend(around->touches, added);
}

static void
touch_key(Surroundings *around, const ModelRelation *table, List *columns)
{
	ListCell *cell;

	foreach(cell, columns)
		touch(around, TOUCH_KEYS, table, ((ModelColumn *) lfirst(cell))->name);
}

static void
touch_new_key(Surroundings *around, const ModelRelation *table, const Constraint *key)
{
	ListCell *cell;

	if (key->contype != CONSTR_PRIMARY && key->contype != CONSTR_UNIQUE)
		return;
	if (key->indexname != NULL)
		touch(around, TOUCH_KEYS, table, NULL);
	foreach(cell, names_of_key(key, NULL))
		touch(around, TOUCH_KEYS, table, lfirst(cell));
}

static void
enter_command(Surroundings *around, const ModelRelation *table,
			  const AlterTableCmd *command)
{
	AlterTableType type = command->subtype;
	const ModelCheck *dropped = type == AT_DropConstraint && table != NULL
									? model_check(table, command->name)
									: NULL;

	around->frees_names |= type == AT_DropConstraint || type == AT_DropColumn;
	if (type == AT_AddColumn)
		touch(around, TOUCH_ADDS, table, castNode(ColumnDef, command->def)->colname);
	else if (type == AT_DropColumn || type == AT_AlterColumnType ||
			 type == AT_DropExpression || compat_sets_expression(command))
		touch(around, TOUCH_CHANGES, table, command->name);
	else if (type == AT_SetLogged || type == AT_SetUnLogged || type == AT_ChangeOwner)
		touch(around, TOUCH_CHANGES, table, NULL);
	else if (type == AT_AddConstraint)
		touch_new_key(around, table, castNode(Constraint, command->def));
	else if (dropped != NULL &&
			 (dropped->kind == CONSTRAINT_PRIMARY || dropped->kind == CONSTRAINT_UNIQUE))
		touch_key(around, table, dropped->key);
}

static void
enter_drop(Surroundings *around, const DropStmt *drop)
{
	ListCell *cell;

	around->frees_names = true;
	if (drop->removeType != OBJECT_INDEX && drop->removeType != OBJECT_TABLE &&
		drop->removeType != OBJECT_MATVIEW)
	{
		around->hides_drops |= drop->behavior == DROP_CASCADE;
		return;
	}
	foreach(cell, drop->objects)
	{
		const ModelRelation *relation =
			model_find(around->model, makeRangeVarFromNameList(lfirst(cell)));

		if (relation != NULL && relation->table == NULL)
			touch(around, TOUCH_CHANGES, relation, NULL);
		else if (relation != NULL && relation->is_unique)
			touch_key(around, relation->table, relation->key);
	}
}

static void
enter_rename(Surroundings *around, const RenameStmt *rename)
{
	const ModelRelation *table =
		rename->relation != NULL ? model_find(around->model, rename->relation) : NULL;

	around->frees_names = true;
	if (rename->subname == NULL)
		touch(around, TOUCH_CHANGES, table, NULL);
	else if (rename->renameType == OBJECT_COLUMN)
	{
		touch(around, TOUCH_CHANGES, table, rename->subname);
		touch(around, TOUCH_CHANGES, table, rename->newname);
	}
}

/* Before the statement's jobs are placed.  Returns what it touches. */
List *
surroundings_enter(Surroundings *around, Node *statement)
{
	int earlier = list_length(around->touches);
	const AlterTableStmt *alter = (const AlterTableStmt *) statement;
	const IndexStmt *index = (const IndexStmt *) statement;
	const AlterObjectSchemaStmt *move = (const AlterObjectSchemaStmt *) statement;
	ListCell *cell;

	if (IsA(statement, AlterTableStmt))
	{
		foreach(cell, alter->cmds)
			enter_command(around, model_find(around->model, alter->relation),
						  lfirst(cell));
	}
	else if (IsA(statement, IndexStmt) && index->unique)
	{
		foreach(cell, names_of_elements(index))
			touch(around, TOUCH_KEYS, model_find(around->model, index->relation),
				  lfirst(cell));
	}
	else if (IsA(statement, DropStmt))
		enter_drop(around, (const DropStmt *) statement);
	else if (IsA(statement, RenameStmt))
		enter_rename(around, (const RenameStmt *) statement);
	else if (IsA(statement, AlterObjectSchemaStmt) && move->relation != NULL)
		touch(around, TOUCH_CHANGES, model_find(around->model, move->relation), NULL);
	return list_copy_tail(around->touches, earlier);
}

/* Whether it takes over another table's columns, constraints or indexes */
static bool
derives_table(const Node *statement)
{
	ListCell *cell;

	if (IsA(statement, CreateStmt))
	{
		foreach(cell, ((const CreateStmt *) statement)->tableElts)
		{
			if (IsA(lfirst(cell), TableLikeClause))
				return true;
		}
		return ((const CreateStmt *) statement)->inhRelations != NIL;
	}
	foreach(cell, IsA(statement, AlterTableStmt)
					  ? ((const AlterTableStmt *) statement)->cmds
					  : NIL)
	{
		AlterTableType type = lfirst_node(AlterTableCmd, cell)->subtype;

		if (type == AT_AttachPartition || type == AT_DetachPartition ||
			type == AT_AddInherit || type == AT_DropInherit)
			return true;
	}
	return false;
}

static bool
is_barrier(const Node *statement)
{
	ObjectType type;

	switch (nodeTag(statement))
	{
		case T_AlterTableStmt:
		case T_CreateStmt:
			return derives_table(statement);
		case T_IndexStmt:
		case T_ReindexStmt:
		case T_ViewStmt:
		case T_CommentStmt:
		case T_GrantStmt:
		case T_LockStmt:
		case T_CreateTrigStmt:
		case T_CreatePolicyStmt:
		case T_AlterPolicyStmt:
			return false;
		case T_RenameStmt:
			return ((const RenameStmt *) statement)->relation == NULL;
		case T_DropStmt:
			type = ((const DropStmt *) statement)->removeType;
			return type != OBJECT_INDEX && type != OBJECT_TABLE && type != OBJECT_VIEW &&
				   type != OBJECT_MATVIEW && type != OBJECT_TRIGGER &&
				   type != OBJECT_POLICY && type != OBJECT_RULE;
		default:
			return true;
	}
}

/* After the statement has had its effect on the model */
void
surroundings_leave(Surroundings *around, Node *statement)
{
	around->has_barrier |= is_barrier(statement);
	around->hides_drops |= IsA(statement, DoStmt) || IsA(statement, CallStmt);
	around->reads_columns |= IsA(statement, ViewStmt) || IsA(statement, CreatePolicyStmt);
	if (IsA(statement, CreateStmt))
		touch(around, TOUCH_CHANGES,
			  model_find(around->model, ((CreateStmt *) statement)->relation), NULL);
}

/* With no columns, any counts.  A column that a parent gets cannot be moved for a child.
 */
static bool
is_touched(List *touches, int kinds, const ModelRelation *table, List *columns)
{
	bool any_column = columns == NIL || names_include(columns, "*") ||
					  names_include(columns, table->name);
	ListCell *cell;

	foreach(cell, touches)
	{
		const Touch *found = lfirst(cell);
		int kind = found->kind == TOUCH_ADDS && found->table != table ? TOUCH_CHANGES
																	  : found->kind;

		if ((kind & kinds) != 0 &&
			(any_column || found->column == NULL ||
			 names_include(columns, found->column)) &&
			model_are_related(found->table, table))
			return true;
	}
	return false;
}

/* Whether a column could be added before all of the statements */
bool
surroundings_allow_column(const Surroundings *around, const ModelRelation *table,
						  const char *column)
{
	return !around->has_barrier && !around->reads_columns &&
		   !is_touched(around->touches, TOUCH_CHANGES, table,
					   list_make1((char *) column));
}

/* For a new column that stays where it is; those after it must too, to keep their order.
 */
void
surroundings_fix_column(Surroundings *around, ModelRelation *table, const char *column)
{
	touch(around, TOUCH_CHANGES, table, column);
	around->reads_columns = true;
}

bool
surroundings_allow_before(const Surroundings *around, const Job *job)
{
	return !around->has_barrier &&
		   !is_touched(around->touches, TOUCH_CHANGES, job->table, job->columns) &&
		   (job->referenced == NULL ||
			!is_touched(around->touches, TOUCH_ADDS | TOUCH_CHANGES | TOUCH_KEYS,
						job->referenced, job->referenced_columns));
}

/* Whether the table's new columns must go before with the job */
bool
surroundings_add_column_for(const Surroundings *around, const Job *job)
{
	return is_touched(around->touches, TOUCH_ADDS, job->table, job->columns);
}

/* Whether a statement may have a foreign key that needs the job's unique index */
bool
surroundings_refer_to_key(const Job *job, const Phrase *phrase)
{
	if (job->kind != CONSTRAINT_PRIMARY && job->kind != CONSTRAINT_UNIQUE)
		return false;
	for (int i = 0; i < phrase->length; i++)
	{
		int end = phrase_after_name(phrase, i + 1);

		if (!phrase_is(phrase, i, "references") ||
			!phrase_names(phrase, end - 1, job->table->name))
			continue;
		if (!phrase_is(phrase, end, "(") && job->kind == CONSTRAINT_PRIMARY)
			return true;
		for (int j = end + 1; j < phrase_after_group(phrase, end); j++)
		{
			if (job->columns != NIL && phrase_names(phrase, j, linitial(job->columns)))
				return true;
		}
	}
	return false;
}

/* Whether a job can wait until after a later statement, with what that touches */
bool
surroundings_allow_after(const Job *job, const Phrase *phrase, Node *statement,
						 List *touches)
{
	bool is_plain_index = job->kind == '\0';
	bool is_opaque = IsA(statement, DoStmt) || IsA(statement, CallStmt);

	if ((job->name != NULL && phrase_mentions(phrase, job->name)) ||
		is_touched(touches, TOUCH_CHANGES, job->table, job->columns) ||
		(job->referenced != NULL &&
		 is_touched(touches, TOUCH_CHANGES | TOUCH_KEYS, job->referenced,
					job->referenced_columns)) ||
		surroundings_refer_to_key(job, phrase))
		return false;

	/* Its expressions may name what these take away. */
	if ((IsA(statement, DropStmt) || IsA(statement, RenameStmt)) && is_barrier(statement))
		return false;
	if (!phrase_mentions(phrase, job->table->name))
		return true;
	return !derives_table(statement) && !is_opaque &&
		   (is_plain_index ||
			!(phrase_mentions(phrase, "conflict") ||
			  phrase_mentions(phrase, "identity") ||
			  (job->kind == CONSTRAINT_PRIMARY && phrase_mentions(phrase, "group")) ||
			  (job->kind == CONSTRAINT_NOTNULL && phrase_mentions(phrase, "null") &&
			   phrase_mentions(phrase, "drop"))));
}

/* Whether a later statement could end otherwise without the job's constraint */
bool
surroundings_need_guard(const Job *job, Node *statement)
{
	return job->kind == CONSTRAINT_FOREIGN && is_barrier(statement);
}
