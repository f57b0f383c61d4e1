/*
 * touches.c
 *	  What one statement changes that a job could depend on.
 *
 * analysis/reach.c says which rows it changes, and whether anything about it is unknown.
 * This adds what it does to definitions.  Each rule names what is touched, and all else
 * is then left alone.  A statement that no rule covers is a barrier to every job.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "utils/syscache.h"

#include "analysis/action.h"
#include "analysis/block.h"
#include "analysis/names.h"
#include "analysis/touches.h"
#include "compat.h"

typedef struct Reader
{
	Model *model;
	StatementAnalysis *analysis;
} Reader;

/* A table that the model does not have is one that no job can be of. */
List *
touches_add(List *touches, TouchKind kind, const ModelRelation *table, const char *column)
{
	Touch *added = palloc(sizeof(Touch));

	*added = (Touch){kind, table, column};
	return table != NULL ? lappend(touches, added) : touches;
}

static void
touch(Reader *reader, TouchKind kind, const ModelRelation *table, const char *column)
{
	reader->analysis->touches =
		touches_add(reader->analysis->touches, kind, table, column);
}

/*
 * For a table that gives its columns, constraints and indexes to another, or takes
 * those.  The model does not follow that, so all of the table's family counts as changed.
 */
static void
derives(Reader *reader, const ModelRelation *table)
{
	StatementAnalysis *analysis = reader->analysis;

	analysis->derivations =
		touches_add(analysis->derivations, TOUCH_CHANGES, table, NULL);
}

/* Policies hold for the table's owner only if they are forced. */
static void
touch_policies(Reader *reader, const ModelRelation *table)
{
	HeapTuple tuple = table != NULL
						  ? SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(table->relid))
						  : NULL;

	if (HeapTupleIsValid(tuple) &&
		((Form_pg_class) GETSTRUCT(tuple))->relforcerowsecurity)
		touch(reader, TOUCH_HIDES, table, NULL);
}

static void
touch_key(Reader *reader, const ModelRelation *table, List *columns)
{
	ListCell *cell;

	foreach(cell, columns)
		touch(reader, TOUCH_KEYS, table, ((ModelColumn *) lfirst(cell))->name);
}

static void
touch_new_key(Reader *reader, const ModelRelation *table, const Constraint *key)
{
	ListCell *cell;

	if (key->contype != CONSTR_PRIMARY && key->contype != CONSTR_UNIQUE)
		return;
	if (key->indexname != NULL)
		touch(reader, TOUCH_KEYS, table, NULL);
	foreach(cell, names_of_key(key, NULL))
		touch(reader, TOUCH_KEYS, table, lfirst(cell));
}

static void
read_constraint(Reader *reader, const ModelRelation *table, const Constraint *constraint,
				const char *new_column)
{
	if (new_column == NULL)
		touch_new_key(reader, table, constraint);
	if (constraint->conname == NULL && action_constraint_kind(constraint) != '\0')
		touch(reader, TOUCH_NAMES, table, NULL);
}

static void
read_new_column(Reader *reader, const ModelRelation *table, const ColumnDef *column)
{
	ListCell *cell;

	touch(reader, TOUCH_ADDS, table, column->colname);
	foreach(cell, column->constraints)
		read_constraint(reader, table, lfirst(cell), column->colname);
}

static void
read_dropped_constraint(Reader *reader, const ModelRelation *table, const char *name)
{
	const ModelCheck *dropped = table != NULL ? model_check(table, name) : NULL;

	reader->analysis->frees_names = true;
	if (dropped != NULL &&
		(dropped->kind == CONSTRAINT_PRIMARY || dropped->kind == CONSTRAINT_UNIQUE))
		touch_key(reader, table, dropped->key);
}

/* Whether a subcommand changes nothing that an index or a constraint goes by */
static bool
is_harmless(AlterTableType type)
{
	switch (type)
	{
		case AT_AlterConstraint:
		case AT_ClusterOn:
		case AT_ColumnDefault:
		case AT_DisableRule:
		case AT_DisableTrig:
		case AT_DisableTrigUser:
		case AT_DropCluster:
		case AT_DropIdentity:
		case AT_EnableAlwaysRule:
		case AT_EnableAlwaysTrig:
		case AT_EnableReplicaRule:
		case AT_EnableReplicaTrig:
		case AT_EnableRule:
		case AT_EnableTrig:
		case AT_EnableTrigUser:
		case AT_ResetOptions:
		case AT_ResetRelOptions:
		case AT_SetCompression:
		case AT_SetIdentity:
		case AT_SetOptions:
		case AT_SetRelOptions:
		case AT_SetStatistics:
		case AT_SetStorage:
		case AT_ValidateConstraint:
			return true;
		default:
			return false;
	}
}

static void
read_command(Reader *reader, const ModelRelation *table, const AlterTableCmd *command)
{
	AlterTableType type = command->subtype;

	reader->analysis->frees_names |= type == AT_DropColumn;
	if (type == AT_AddColumn)
		read_new_column(reader, table, castNode(ColumnDef, command->def));
	else if (type == AT_DropColumn || type == AT_AlterColumnType ||
			 type == AT_DropExpression || compat_sets_expression(command))
		touch(reader, TOUCH_CHANGES, table, command->name);
	else if (type == AT_SetLogged || type == AT_SetUnLogged || type == AT_ChangeOwner)
		touch(reader, TOUCH_CHANGES, table, NULL);
	else if (type == AT_AddConstraint)
		read_constraint(reader, table, castNode(Constraint, command->def), NULL);
	else if (type == AT_DropConstraint)
		read_dropped_constraint(reader, table, command->name);
	else if (type == AT_DisableTrigAll || type == AT_EnableTrigAll)
		touch(reader, TOUCH_REFERENCES, table, NULL);
	else if (type == AT_SetNotNull || type == AT_DropNotNull || type == AT_AddIdentity ||
			 type == AT_ReplicaIdentity)
		touch(reader, TOUCH_NULLS, table, command->name);
	else if (type == AT_ForceRowSecurity || type == AT_NoForceRowSecurity)
		touch(reader, TOUCH_HIDES, table, NULL);
	else if (type == AT_EnableRowSecurity || type == AT_DisableRowSecurity)
		touch_policies(reader, table);
	else if (type == AT_AttachPartition || type == AT_DetachPartition)
	{
		derives(reader, table);
		reader->analysis->derivations =
			touches_add(reader->analysis->derivations, TOUCH_PARTITIONS, table, NULL);
		derives(reader,
				model_find(reader->model, castNode(PartitionCmd, command->def)->name));
	}
	else
		reader->analysis->is_barrier |= !is_harmless(type);
}

static void
read_index(Reader *reader, const IndexStmt *index)
{
	const ModelRelation *table = model_find(reader->model, index->relation);
	ListCell *cell;

	foreach(cell, index->unique ? names_of_elements(index) : NIL)
		touch(reader, TOUCH_KEYS, table, lfirst(cell));
	if (index->idxname == NULL)
		touch(reader, TOUCH_NAMES, table, NULL);
}

static void
read_drop(Reader *reader, const DropStmt *drop)
{
	ListCell *cell;

	reader->analysis->frees_names = true;
	if (drop->removeType != OBJECT_INDEX && drop->removeType != OBJECT_TABLE &&
		drop->removeType != OBJECT_MATVIEW)
	{
		reader->analysis->hides_drops |= drop->behavior == DROP_CASCADE;
		reader->analysis->is_barrier |=
			drop->removeType != OBJECT_VIEW && drop->removeType != OBJECT_TRIGGER &&
			drop->removeType != OBJECT_POLICY && drop->removeType != OBJECT_RULE;
		return;
	}
	foreach(cell, drop->objects)
	{
		const ModelRelation *relation =
			model_find(reader->model, makeRangeVarFromNameList(lfirst(cell)));

		if (relation != NULL && relation->table == NULL)
			touch(reader, TOUCH_CHANGES, relation, NULL);
		else if (relation != NULL && relation->is_unique)
			touch_key(reader, relation->table, relation->key);
	}
}

static void
read_rename(Reader *reader, const RenameStmt *rename)
{
	const ModelRelation *table =
		rename->relation != NULL ? model_find(reader->model, rename->relation) : NULL;

	reader->analysis->frees_names = true;
	reader->analysis->is_barrier |= rename->relation == NULL;
	if (rename->subname == NULL)
		touch(reader, TOUCH_CHANGES, table, NULL);
	else if (rename->renameType == OBJECT_COLUMN)
	{
		touch(reader, TOUCH_CHANGES, table, rename->subname);
		touch(reader, TOUCH_CHANGES, table, rename->newname);
	}
}

static void
read_new_table(Reader *reader, const CreateStmt *create)
{
	ListCell *cell;

	foreach(cell, create->inhRelations)
		derives(reader, model_find(reader->model, lfirst(cell)));
	foreach(cell, create->tableElts)
	{
		if (IsA(lfirst(cell), TableLikeClause))
			derives(reader, model_find(reader->model,
									   lfirst_node(TableLikeClause, cell)->relation));
	}
}

static void
read_grant(Reader *reader, const GrantStmt *grant)
{
	bool has_references = grant->privileges == NIL;
	ListCell *cell;

	foreach(cell, grant->privileges)
	{
		const char *name = lfirst_node(AccessPriv, cell)->priv_name;

		has_references |= name == NULL || strcmp(name, "references") == 0;
	}
	if (!has_references || grant->objtype != OBJECT_TABLE ||
		grant->targtype != ACL_TARGET_OBJECT)
		return;
	foreach(cell, grant->objects)
		touch(reader, TOUCH_REFERENCES, model_find(reader->model, lfirst(cell)), NULL);
}

/* The name of the type, function or sequence that it makes, or NULL */
static char *
name_defined_by(const void *statement)
{
	if (IsA(statement, CreateFunctionStmt))
		return strVal(llast(((const CreateFunctionStmt *) statement)->funcname));
	if (IsA(statement, CreateEnumStmt))
		return strVal(llast(((const CreateEnumStmt *) statement)->typeName));
	if (IsA(statement, CreateDomainStmt))
		return strVal(llast(((const CreateDomainStmt *) statement)->domainname));
	if (IsA(statement, CompositeTypeStmt))
		return ((const CompositeTypeStmt *) statement)->typevar->relname;
	if (IsA(statement, CreateSeqStmt))
		return ((const CreateSeqStmt *) statement)->sequence->relname;
	return NULL;
}

static void
read_statement(Reader *reader, Node *statement)
{
	StatementAnalysis *analysis = reader->analysis;
	const AlterTableStmt *alter = (const AlterTableStmt *) statement;
	ListCell *cell;

	switch (nodeTag(statement))
	{
		case T_AlterTableStmt:
			foreach(cell, alter->cmds)
				read_command(reader, model_find(reader->model, alter->relation),
							 lfirst(cell));
			break;
		case T_IndexStmt:
			read_index(reader, (IndexStmt *) statement);
			break;
		case T_DropStmt:
			read_drop(reader, (DropStmt *) statement);
			break;
		case T_RenameStmt:
			read_rename(reader, (RenameStmt *) statement);
			break;
		case T_CreateStmt:
			read_new_table(reader, (CreateStmt *) statement);
			break;
		case T_GrantStmt:
			read_grant(reader, (GrantStmt *) statement);
			break;
		case T_AlterEnumStmt:
		case T_CreateFunctionStmt:
			analysis->changes_meanings = true;
			break;
		case T_AlterPolicyStmt:
			touch_policies(reader, model_find(reader->model,
											  ((AlterPolicyStmt *) statement)->table));
			break;
		case T_CreatePolicyStmt:
			touch_policies(reader, model_find(reader->model,
											  ((CreatePolicyStmt *) statement)->table));
			analysis->reads_columns = true;
			break;
		case T_CreateTableAsStmt:
		case T_RuleStmt:
		case T_ViewStmt:
			analysis->reads_columns = true;
			break;
		case T_AlterSeqStmt:
		case T_CommentStmt:
		case T_CompositeTypeStmt:
		case T_CreateDomainStmt:
		case T_CreateEnumStmt:
		case T_CreateSeqStmt:
		case T_CreateStatsStmt:
		case T_CreateTrigStmt:
		case T_LockStmt:
		case T_NotifyStmt:
		case T_ReindexStmt:
		case T_VacuumStmt:
			break;
		default:
			analysis->reads_columns = true;
			analysis->is_barrier |= !reach_is_query(statement);
	}
	if (name_defined_by(statement) != NULL)
		analysis->defined = lappend(analysis->defined, name_defined_by(statement));
}

static void
read_write(Reader *reader, const Write *write)
{
	int earlier = list_length(reader->analysis->touches);
	ListCell *cell;

	if ((write->kinds & WRITE_INSERT) != 0)
		touch(reader, TOUCH_INSERTS, write->table, NULL);
	if ((write->kinds & WRITE_DELETE) != 0)
		touch(reader, TOUCH_DELETES, write->table, NULL);
	if ((write->kinds & WRITE_UPDATE) != 0 && write->columns == NIL)
		touch(reader, TOUCH_UPDATES, write->table, NULL);
	foreach(cell, write->columns)
		touch(reader, TOUCH_UPDATES, write->table, lfirst(cell));
	for_each_from(cell, reader->analysis->touches, earlier)
		((Touch *) lfirst(cell))->cascades_from = write->cascades_from;
}

/*
 * The model is as it is before the statement.  Which branches of a DO block run is not
 * known, so a block has a rule only if it holds nothing but queries.
 */
/* Fills in all but the first fields of an analysis. */
void
touches_read(Model *model, StatementAnalysis *analysis)
{
	Node *statement = analysis->node;
	Reader reader = {model, analysis};
	ListCell *cell;

	foreach(cell, block_statements(statement))
	{
		read_statement(&reader, lfirst(cell));
		analysis->is_barrier |= IsA(statement, DoStmt) && !reach_is_query(lfirst(cell));
	}
	foreach(cell, analysis->reach.writes)
		read_write(&reader, lfirst(cell));
	analysis->is_barrier |= analysis->reach.unknown != UNKNOWN_NOTHING;
	analysis->hides_drops |=
		IsA(statement, DoStmt) || analysis->reach.unknown == UNKNOWN_EVERYTHING;
}
