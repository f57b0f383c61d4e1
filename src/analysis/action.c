/*
 * action.c
 *	  Taking a statement apart into what it does to each relation.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_index.h"
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/partition.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "commands/defrem.h"
#include "commands/tablecmds.h"
#include "commands/tablespace.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/parse_type.h"
#include "utils/lsyscache.h"

#include "analysis/action.h"
#include "analysis/classify.h"
#include "analysis/load.h"
#include "analysis/scan.h"
#include "catalog/extension.h"
#include "compat.h"

typedef struct ActionList
{
	Model *model;
	const Node *statement;
	List *actions;
} ActionList;

static Action *
add(ActionList *split, ModelRelation *relation, LOCKMODE lock)
{
	Action *action;

	if (relation == NULL)
		return NULL;
	action = palloc(sizeof(Action));
	*action = (Action){split->model, relation, split->statement, true, lock};
	if (classify_concurrent_target(split->statement) != NULL)
		action->lock = ShareUpdateExclusiveLock;
	split->actions = lappend(split->actions, action);
	return action;
}

static Action *
add_named(ActionList *split, const RangeVar *name, LOCKMODE lock)
{
	Action *action =
		name != NULL ? add(split, model_find(split->model, name), lock) : NULL;

	if (action != NULL)
		action->recurses = name->inh;
	return action;
}

/*
 * For a relation that is only locked, so that no rule takes the statement to be about it
 */
static void
add_lock(ActionList *split, const RangeVar *name, LOCKMODE lock)
{
	Action *action = add_named(split, name, lock);

	if (action != NULL)
		action->node = (const Node *) name;
}

/* NOLINTBEGIN(misc-no-recursion): one level only */
/* A foreign key locks the table that it refers to.  Takes a column or a constraint. */
static void
add_referenced(ActionList *split, const Node *element)
{
	ListCell *cell;

	if (IsA(element, Constraint))
		add_lock(split, ((const Constraint *) element)->pktable, ShareRowExclusiveLock);
	foreach(cell,
			IsA(element, ColumnDef) ? ((const ColumnDef *) element)->constraints : NIL)
		add_referenced(split, lfirst(cell));
}
/* NOLINTEND(misc-no-recursion) */

static bool
add_scan(ActionList *split, ModelRelation *relation)
{
	Action *action = add(split, relation, AccessShareLock);

	if (action != NULL)
		action->scans = true;
	return action != NULL;
}

static void
add_all_named(ActionList *split, List *names, LOCKMODE lock)
{
	ListCell *cell;

	foreach(cell, names)
		add_named(split, lfirst_node(RangeVar, cell), lock);
}

/* A command on a whole schema or database is reported for its first populated table. */
static void
add_first_populated(ActionList *split, List *relids, LOCKMODE lock)
{
	ListCell *cell;

	foreach(cell, relids)
	{
		ModelRelation *relation = model_find_oid(split->model, lfirst_oid(cell));

		if (relation != NULL && relation->populated)
		{
			add(split, relation, lock);
			return;
		}
	}
}

static bool
has_clustered_index(Oid relid)
{
	ListCell *cell;

	foreach(cell, load_catalog_rows(IndexRelationId, IndexIndrelidIndexId,
									Anum_pg_index_indrelid, relid))
	{
		if (((Form_pg_index) GETSTRUCT((HeapTuple) lfirst(cell)))->indisclustered)
			return true;
	}
	return false;
}

/* The OIDs of the users' tables in a schema, or with NULL in any */
List *
action_tables(const char *schema, bool clustered)
{
	Oid namespace = schema != NULL ? get_namespace_oid(schema, true) : InvalidOid;
	Relation catalog = table_open(RelationRelationId, AccessShareLock);

	/* The index gives them in the order of their names. */
	SysScanDesc scan =
		systable_beginscan(catalog, ClassNameNspIndexId, true, NULL, 0, NULL);
	List *relids = NIL;
	HeapTuple tuple;

	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_class table = (Form_pg_class) GETSTRUCT(tuple);

		if ((table->relkind == RELKIND_RELATION || table->relkind == RELKIND_MATVIEW) &&
			table->oid >= FirstNormalObjectId &&
			table->relnamespace != extension_schema() &&
			(schema == NULL || table->relnamespace == namespace) &&
			(!clustered || has_clustered_index(table->oid)))
			relids = lappend_oid(relids, table->oid);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return relids;
}

static void
add_partition(ActionList *split, ModelRelation *parent, ModelRelation *partition,
			  const PartitionBoundSpec *bound, bool is_attached)
{
	Action *action = add(split, partition, AccessExclusiveLock);

	if (action == NULL)
		return;
	action->partition_of = parent;
	action->bound = bound;
	action->is_attached = is_attached;
}

/* A new partition takes values that the default one must be shown not to have. */
static void
add_partitions(ActionList *split, const RangeVar *parent_name, const RangeVar *attached,
			   const PartitionBoundSpec *bound)
{
	ModelRelation *parent = model_find(split->model, parent_name);

	if (parent == NULL || parent->kind == RELKIND_INDEX)
		return;
	if (attached != NULL)
		add_partition(split, parent, model_find(split->model, attached), bound, true);
	add_partition(split, parent,
				  model_find_oid(split->model, get_default_partition_oid(parent->relid)),
				  bound, false);
}

/* CASCADE takes a change of a composite type to the tables that are declared OF it. */
static void
add_typed_tables(ActionList *split, const AlterTableStmt *alter,
				 const AlterTableCmd *command)
{
	const ModelRelation *type = model_find(split->model, alter->relation);
	ListCell *cell;

	if (type == NULL || command->behavior != DROP_CASCADE)
		return;
	foreach(cell, load_tables_using(get_rel_type_id(type->relid)))
	{
		Action *action = add(split, model_find_oid(split->model, lfirst_oid(cell)),
							 AccessExclusiveLock);

		if (action != NULL)
			action->node = (const Node *) command;
	}
}

/* The server does an ALTER TABLE's drops first, wherever they stand. */
static void
split_alter(ActionList *split, const AlterTableStmt *alter)
{
	LOCKMODE lock = AlterTableGetLockLevel(alter->cmds);
	const AlterTableCmd *first = linitial(alter->cmds);
	ListCell *cell;

	if (first->subtype == AT_AttachPartition)
		add_partitions(split, alter->relation, castNode(PartitionCmd, first->def)->name,
					   castNode(PartitionCmd, first->def)->bound);
	for (int drops = 1; drops >= 0; drops--)
	{
		foreach(cell, alter->cmds)
		{
			const AlterTableCmd *command = lfirst(cell);
			Action *action;

			if ((command->subtype == AT_DropConstraint ||
				 command->subtype == AT_DropColumn) == drops &&
				(action = add_named(split, alter->relation, lock)) != NULL)
				action->node = (const Node *) command;
			if (!drops && (command->subtype == AT_AddConstraint ||
						   command->subtype == AT_AddColumn))
				add_referenced(split, command->def);
			if (!drops && alter->objtype == OBJECT_TYPE &&
				command->subtype == AT_AlterColumnType)
				add_typed_tables(split, alter, command);
		}
	}
}

static void
split_drop(ActionList *split, const DropStmt *drop)
{
	ListCell *cell;

	foreach(cell, drop->objects)
	{
		if (drop->removeType == OBJECT_TABLE || drop->removeType == OBJECT_INDEX ||
			drop->removeType == OBJECT_MATVIEW)
			add_named(split, makeRangeVarFromNameList(lfirst(cell)), AccessExclusiveLock);
		else if (drop->removeType == OBJECT_VIEW)
			add_lock(split, makeRangeVarFromNameList(lfirst(cell)), AccessExclusiveLock);
		else if (drop->removeType == OBJECT_TRIGGER ||
				 drop->removeType == OBJECT_POLICY || drop->removeType == OBJECT_RULE)
			add_lock(split,
					 makeRangeVarFromNameList(list_delete_last(list_copy(lfirst(cell)))),
					 AccessExclusiveLock);
		else if (drop->removeType == OBJECT_SCHEMA && drop->behavior == DROP_CASCADE)
			add_first_populated(split, action_tables(strVal(lfirst(cell)), false),
								AccessExclusiveLock);
	}
}

static void
split_vacuum(ActionList *split, const VacuumStmt *vacuum)
{
	ListCell *cell;

	if (!action_has_option(vacuum->options, "full"))
		return;
	if (vacuum->rels == NIL)
		add_first_populated(split, action_tables(NULL, false), AccessExclusiveLock);
	foreach(cell, vacuum->rels)
		add_named(split, lfirst_node(VacuumRelation, cell)->relation,
				  AccessExclusiveLock);
}

static void
split_reindex(ActionList *split, const ReindexStmt *reindex)
{
	LOCKMODE lock = action_has_option(reindex->params, "concurrently")
						? ShareUpdateExclusiveLock
						: ShareLock;

	if (reindex->kind == REINDEX_OBJECT_SCHEMA)
		add_first_populated(split, action_tables(reindex->name, false), lock);
	else if (reindex->kind == REINDEX_OBJECT_DATABASE)
		add_first_populated(split, action_tables(NULL, false), lock);
	else
		add_named(split, reindex->relation, lock);
}

/* For ALL IN TABLESPACE.  We do not look at whose they are. */
static void
split_move(ActionList *split, const AlterTableMoveAllStmt *move)
{
	Oid from = get_tablespace_oid(move->orig_tablespacename, true);
	ListCell *cell;
	ListCell *inner;

	foreach(cell, action_tables(NULL, false))
	{
		ModelRelation *table = model_find_oid(split->model, lfirst_oid(cell));

		if (table == NULL || !table->populated)
			continue;
		foreach(inner, move->objtype == OBJECT_INDEX ? table->indexes : list_make1(table))
		{
			Oid space = get_rel_tablespace(((ModelRelation *) lfirst(inner))->relid);

			if ((OidIsValid(space) ? space : MyDatabaseTableSpace) == from)
			{
				add(split, lfirst(inner), AccessExclusiveLock);
				return;
			}
		}
	}
}

static void
split_cluster(ActionList *split, const ClusterStmt *cluster)
{
	if (cluster->relation == NULL)
		add_first_populated(split, action_tables(NULL, true), AccessExclusiveLock);
	add_named(split, cluster->relation, AccessExclusiveLock);
}

static void
split_create(ActionList *split, const CreateStmt *create)
{
	ListCell *cell;

	if (create->if_not_exists && model_find(split->model, create->relation) != NULL)
		return;
	if (create->partbound != NULL)
	{
		add_partitions(split, linitial(create->inhRelations), NULL, create->partbound);
		add_lock(split, linitial(create->inhRelations), AccessExclusiveLock);
	}
	foreach(cell, create->tableElts)
		add_referenced(split, lfirst(cell));
}

/* One action: on a table that it reads in full, or else on the one that it changes */
static void
split_query(ActionList *split, Node *query)
{
	const CreateTableAsStmt *create = (const CreateTableAsStmt *) split->statement;

	if (IsA(create, CreateTableAsStmt) && create->if_not_exists &&
		model_find(split->model, create->into->rel) != NULL)
		return;
	if (!add_scan(split, scan_query(split->model, query).whole))
		add_named(split, scan_target_of(query), RowExclusiveLock);
}

static void
split_refresh(ActionList *split, const RefreshMatViewStmt *refresh)
{
	ModelRelation *view = model_find(split->model, refresh->relation);
	ListCell *cell;

	/* A populated view has a rule of its own, unless it stays readable. */
	if (view != NULL && !refresh->skipData && (refresh->concurrent || !view->populated))
	{
		foreach(cell, model_sources(split->model, view))
		{
			if (add_scan(split, model_rows_behind(split->model, lfirst(cell))))
				break;
		}
	}
	if (!refresh->concurrent)
		add(split, view, AccessExclusiveLock);
}

/* The statements that matter only for their lock */
static void
split_locker(ActionList *split, const void *node)
{
	if (IsA(node, CreateTrigStmt))
		add_lock(split, ((const CreateTrigStmt *) node)->relation, ShareRowExclusiveLock);
	else if (IsA(node, CreatePolicyStmt))
		add_lock(split, ((const CreatePolicyStmt *) node)->table, AccessExclusiveLock);
	else if (IsA(node, AlterPolicyStmt))
		add_lock(split, ((const AlterPolicyStmt *) node)->table, AccessExclusiveLock);
	else if (IsA(node, RuleStmt))
		add_lock(split, ((const RuleStmt *) node)->relation, AccessExclusiveLock);
	else if (IsA(node, ViewStmt) && ((const ViewStmt *) node)->replace)
		add_lock(split, ((const ViewStmt *) node)->view, AccessExclusiveLock);
	else if (IsA(node, LockStmt))
		add_all_named(split, ((const LockStmt *) node)->relations,
					  ((const LockStmt *) node)->mode);
}

static void
split_domain(ActionList *split, const AlterDomainStmt *alter)
{
	bool adds_check = alter->def != NULL && IsA(alter->def, Constraint) &&
					  !((const Constraint *) alter->def)->skip_validation;

	/* The server's letters for SET NOT NULL and VALIDATE CONSTRAINT */
	if (adds_check || alter->subtype == 'O' || alter->subtype == 'V')
		add_first_populated(split,
							load_tables_using(LookupTypeNameOid(
								NULL, makeTypeNameFromNameList(alter->typeName), true)),
							ShareLock);
}

/* A list of Action *, for the relations that will exist */
List *
action_list(Model *model, const Node *statement)
{
	ActionList split = {model, statement, NIL};
	const void *node = statement;

	if (IsA(node, AlterTableStmt))
		split_alter(&split, node);
	else if (IsA(node, DropStmt))
		split_drop(&split, node);
	else if (IsA(node, VacuumStmt))
		split_vacuum(&split, node);
	else if (IsA(node, ReindexStmt))
		split_reindex(&split, node);
	else if (IsA(node, ClusterStmt))
		split_cluster(&split, node);
	else if (IsA(node, AlterTableMoveAllStmt))
		split_move(&split, node);
	else if (IsA(node, CreateStmt))
		split_create(&split, node);
	else if (IsA(node, AlterDomainStmt))
		split_domain(&split, node);
	else if (IsA(node, IndexStmt))
		add_named(&split, ((const IndexStmt *) node)->relation, ShareLock);
	else if (IsA(node, RenameStmt))
		add_named(&split, ((const RenameStmt *) node)->relation,
				  ((const RenameStmt *) node)->renameType == OBJECT_INDEX
					  ? ShareUpdateExclusiveLock
					  : AccessExclusiveLock);
	else if (IsA(node, AlterObjectSchemaStmt))
		add_named(&split, ((const AlterObjectSchemaStmt *) node)->relation,
				  AccessExclusiveLock);
	else if (IsA(node, RefreshMatViewStmt))
		split_refresh(&split, node);
	else if (IsA(node, TruncateStmt))
		add_all_named(&split, ((const TruncateStmt *) node)->relations,
					  AccessExclusiveLock);
	else if (scan_query_of(node) != NULL)
		split_query(&split, scan_query_of(node));
	else
		split_locker(&split, node);
	return split.actions;
}

/* For an action on an index, that of its table */
const char *
action_table_name(const Action *action)
{
	const ModelRelation *relation = action->relation;

	return relation->table != NULL ? relation->table->name : relation->name;
}

/* The action as a command of ALTER TABLE, if it is of that type */
const AlterTableCmd *
action_command(const Action *action, AlterTableType type)
{
	const AlterTableCmd *command = (const AlterTableCmd *) action->node;

	return IsA(command, AlterTableCmd) && command->subtype == type ? command : NULL;
}

/* The column that it adds, unless that is there already */
const ColumnDef *
action_new_column(const Action *action)
{
	const AlterTableCmd *command = action_command(action, AT_AddColumn);
	const ColumnDef *column = command != NULL ? castNode(ColumnDef, command->def) : NULL;

	if (column == NULL || model_column(action->relation, column->colname) != NULL)
		return NULL;
	return column;
}

/* Those that it adds, to the table or with a new column, unless they are there already */
List *
action_constraints(const Action *action)
{
	const AlterTableCmd *command = action_command(action, AT_AddConstraint);
	const ColumnDef *column = action_new_column(action);

	if (command != NULL)
	{
		const char *name = castNode(Constraint, command->def)->conname;

		return name != NULL && model_check(action->relation, name) != NULL
				   ? NIL
				   : list_make1(command->def);
	}
	return column != NULL ? column->constraints : NIL;
}

const Constraint *
action_constraint(const Action *action, ConstrType type)
{
	ListCell *cell;

	foreach(cell, action_constraints(action))
	{
		if (lfirst_node(Constraint, cell)->contype == type)
			return lfirst(cell);
	}
	return NULL;
}

/* The letter that pg_constraint has for it, or zero */
char
action_constraint_kind(const Constraint *constraint)
{
	switch (constraint->contype)
	{
		case CONSTR_CHECK:
			return CONSTRAINT_CHECK;
		case CONSTR_FOREIGN:
			return CONSTRAINT_FOREIGN;
		case CONSTR_PRIMARY:
			return CONSTRAINT_PRIMARY;
		case CONSTR_UNIQUE:
			return CONSTRAINT_UNIQUE;
		case CONSTR_EXCLUSION:
			return CONSTRAINT_EXCLUSION;
		default:
			return constraint->contype == CONSTR_NOTNULL ? CONSTRAINT_NOTNULL : '\0';
	}
}

bool
action_has_option(List *options, const char *name)
{
	ListCell *cell;

	foreach(cell, options)
	{
		if (strcmp(lfirst_node(DefElem, cell)->defname, name) == 0)
			return defGetBoolean(lfirst(cell));
	}
	return false;
}
