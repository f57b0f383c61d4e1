/*
 * reaction.c
 *	  What a change of rows sets off: triggers, rules and foreign keys.
 *
 * Few statements need this part of the model, so it is read from the catalog only when it
 * is asked for.  Unlike the rest, it also covers tables that are yet to be created.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_rewrite.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "analysis/load.h"
#include "analysis/names.h"
#include "analysis/reaction.h"
#include "compat.h"

static int16
event_of(CmdType command)
{
	return command == CMD_UPDATE   ? TRIGGER_TYPE_UPDATE
		   : command == CMD_DELETE ? TRIGGER_TYPE_DELETE
								   : 0;
}

/* The names that columns have by now */
static List *
name_columns(const ModelRelation *table, const int16 *numbers, int count)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, table->columns)
	{
		const ModelColumn *column = lfirst(cell);

		for (int i = 0; i < count; i++)
		{
			if (column->number == numbers[i])
				names = lappend(names, (char *) column->name);
		}
	}
	return names;
}

static Reaction *
read_trigger(const ModelRelation *table, HeapTuple tuple, TupleDesc columns)
{
	Form_pg_trigger form = (Form_pg_trigger) GETSTRUCT(tuple);
	Reaction *trigger = palloc(sizeof(Reaction));
	bool isnull;
	Datum value;

	*trigger = (Reaction){
		.name = NameStr(form->tgname),
		.type = form->tgtype,
		.is_disabled = form->tgenabled == TRIGGER_DISABLED,
		.is_clone = OidIsValid(form->tgparentid),
		.sees_all_rows = !heap_attisnull(tuple, Anum_pg_trigger_tgoldtable, NULL) ||
						 !heap_attisnull(tuple, Anum_pg_trigger_tgnewtable, NULL),
		.columns = name_columns(table, form->tgattr.values, form->tgattr.dim1),
		.function = form->tgfoid};
	value = heap_getattr(tuple, Anum_pg_trigger_tgargs, columns, &isnull);
	if (form->tgnargs > 0)
		trigger->argument = VARDATA(DatumGetByteaP(value));
	value = heap_getattr(tuple, Anum_pg_trigger_tgqual, columns, &isnull);
	if (!isnull)
		trigger->condition = stringToNode(TextDatumGetCString(value));
	return trigger;
}

static List *
read_reactions(const ModelRelation *table)
{
	Relation catalog = table_open(TriggerRelationId, AccessShareLock);
	List *reactions = NIL;
	ListCell *cell;

	foreach(cell, load_catalog_rows(TriggerRelationId, TriggerRelidNameIndexId,
									Anum_pg_trigger_tgrelid, table->relid))
	{
		if (!((Form_pg_trigger) GETSTRUCT((HeapTuple) lfirst(cell)))->tgisinternal)
			reactions = lappend(
				reactions, read_trigger(table, lfirst(cell), RelationGetDescr(catalog)));
	}
	table_close(catalog, AccessShareLock);
	foreach(cell, load_catalog_rows(RewriteRelationId, RewriteRelRulenameIndexId,
									Anum_pg_rewrite_ev_class, table->relid))
	{
		Form_pg_rewrite form = (Form_pg_rewrite) GETSTRUCT((HeapTuple) lfirst(cell));
		Reaction *rule = palloc(sizeof(Reaction));

		*rule = (Reaction){NameStr(form->rulename), true, event_of(form->ev_type - '0'),
						   form->ev_enabled == TRIGGER_DISABLED};
		reactions = lappend(reactions, rule);
	}
	return reactions;
}

/* A list of Reaction * */
List *
reaction_list(Model *model, ModelRelation *table)
{
	if (!table->knows_reactions && OidIsValid(table->relid))
	{
		MemoryContext caller = MemoryContextSwitchTo(model->memory);

		table->reactions = read_reactions(table);
		MemoryContextSwitchTo(caller);
	}
	table->knows_reactions = true;
	return table->reactions;
}

/* NULL if it is no foreign key, or a pending statement drops it */
static Reference *
read_reference(Model *model, HeapTuple tuple)
{
	Form_pg_constraint form = (Form_pg_constraint) GETSTRUCT(tuple);
	AttrNumber from_columns[INDEX_MAX_KEYS];
	AttrNumber to_columns[INDEX_MAX_KEYS];
	ModelRelation *from;
	ModelRelation *to;
	Reference *key;
	int count;

	if (form->contype != CONSTRAINT_FOREIGN)
		return NULL;
	from = model_find_oid(model, form->conrelid);
	to = model_find_oid(model, form->confrelid);
	if (from == NULL || to == NULL || model_check(from, NameStr(form->conname)) == NULL)
		return NULL;
	DeconstructFkConstraintRow(tuple, &count, from_columns, to_columns, NULL, NULL, NULL,
							   NULL, NULL);
	key = palloc(sizeof(Reference));
	*key = (Reference){NameStr(form->conname),
					   from,
					   name_columns(from, from_columns, count),
					   to,
					   name_columns(to, to_columns, count),
					   form->confdeltype,
					   form->condeferred};
	return key;
}

/* The foreign keys from and to a table, as Reference *; one to itself may come twice. */
List *
reaction_references(Model *model, const ModelRelation *table)
{
	List *keys = list_copy(model->references);
	ListCell *cell;

	foreach(cell, OidIsValid(table->relid) ? list_concat(load_constraints(table->relid),
														 load_references(table->relid))
										   : NIL)
		keys = lappend(keys, read_reference(model, lfirst(cell)));
	foreach(cell, keys)
	{
		const Reference *key = lfirst(cell);

		if (key == NULL ||
			!(model_are_related(key->from, table) || model_are_related(key->to, table)) ||
			!model_holds(model, key->from) || !model_holds(model, key->to))
			keys = foreach_delete_current(keys, cell);
	}
	return keys;
}

static List *
copy_names(List *strings)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, strings)
		names = lappend(names, pstrdup(strVal(lfirst(cell))));
	return names;
}

/* Takes a column or a constraint.  A column has DEFERRED as a constraint of its own. */
static void
add_references(Model *model, ModelRelation *table, Node *element)
{
	const ColumnDef *column = IsA(element, ColumnDef) ? (ColumnDef *) element : NULL;
	Reference *key = NULL;
	ListCell *cell;

	foreach(cell, column != NULL ? column->constraints : list_make1(element))
	{
		const Constraint *constraint = lfirst(cell);
		ModelRelation *to;

		if (!IsA(constraint, Constraint))
			continue;
		if (constraint->contype == CONSTR_ATTR_DEFERRED && key != NULL)
			key->is_deferred = true;
		if (constraint->contype != CONSTR_FOREIGN ||
			(to = model_find(model, constraint->pktable)) == NULL)
			continue;
		key = palloc(sizeof(Reference));
		*key = (Reference){.from = table,
						   .from_columns = column != NULL
											   ? list_make1(pstrdup(column->colname))
											   : copy_names(constraint->fk_attrs),
						   .to = to,
						   .to_columns = copy_names(constraint->pk_attrs),
						   .on_delete = constraint->fk_del_action,
						   .is_deferred = constraint->initdeferred};
		key->name = constraint->conname != NULL
						? pstrdup(constraint->conname)
						: names_first_choice(table, key->from_columns, "fkey");
		model->references = lappend(model->references, key);
	}
}

static void
drop_references(Model *model, const ModelRelation *table, const AlterTableCmd *command)
{
	ListCell *cell;

	foreach(cell, model->references)
	{
		const Reference *key = lfirst(cell);

		if (key->from == table && (command->subtype == AT_DropColumn
									   ? names_include(key->from_columns, command->name)
									   : strcmp(key->name, command->name) == 0))
			model->references = foreach_delete_current(model->references, cell);
	}
}

/* No name stands for all. */
static void
switch_reactions(Model *model, ModelRelation *table, bool is_rule, const char *name,
				 bool is_disabled)
{
	ListCell *cell;

	foreach(cell, reaction_list(model, table))
	{
		Reaction *reaction = lfirst(cell);

		if (reaction->is_rule == is_rule &&
			(name == NULL || strcmp(reaction->name, name) == 0))
			reaction->is_disabled = is_disabled;
	}
}

static void
follow_command(Model *model, ModelRelation *table, const AlterTableCmd *command)
{
	switch (command->subtype)
	{
		case AT_AddColumn:
		case AT_AddConstraint:
			add_references(model, table, command->def);
			break;
		case AT_DropColumn:
		case AT_DropConstraint:
			drop_references(model, table, command);
			break;
		case AT_EnableTrig:
		case AT_EnableAlwaysTrig:
		case AT_EnableReplicaTrig:
		case AT_EnableTrigAll:
		case AT_EnableTrigUser:
			switch_reactions(model, table, false, command->name, false);
			break;
		case AT_DisableTrig:
		case AT_DisableTrigAll:
		case AT_DisableTrigUser:
			switch_reactions(model, table, false, command->name, true);
			break;
		case AT_EnableRule:
		case AT_EnableAlwaysRule:
		case AT_EnableReplicaRule:
		case AT_DisableRule:
			switch_reactions(model, table, true, command->name,
							 command->subtype == AT_DisableRule);
			break;
		default:
			break;
	}
}

/* With no new one, the old one is only dropped. */
static void
replace(Model *model, const RangeVar *table_name, bool is_rule, const char *name,
		const Reaction *new)
{
	ModelRelation *table = model_find(model, table_name);
	ListCell *cell;

	if (table == NULL)
		return;
	foreach(cell, reaction_list(model, table))
	{
		const Reaction *old = lfirst(cell);

		if (old->is_rule == is_rule && strcmp(old->name, name) == 0)
			table->reactions = foreach_delete_current(table->reactions, cell);
	}
	if (new != NULL)
		table->reactions = lappend(
			table->reactions, memcpy(palloc(sizeof(Reaction)), new, sizeof(Reaction)));
}

static void
add_trigger(Model *model, const CreateTrigStmt *create)
{
	replace(model, create->relation, false, create->trigname,
			&(Reaction){.name = pstrdup(create->trigname),
						.type = (int16) (create->events | create->timing |
										 (create->row ? TRIGGER_TYPE_ROW : 0)),
						.sees_all_rows = create->transitionRels != NIL,
						.columns = copy_names(create->columns),
						.function_name = copyObjectImpl(create->funcname),
						.argument = create->args != NIL
										? pstrdup(strVal(linitial(create->args)))
										: NULL,
						.condition = copyObjectImpl(create->whenClause)});
}

static void
follow_drop(Model *model, const DropStmt *drop)
{
	ListCell *cell;

	if (drop->removeType != OBJECT_TRIGGER && drop->removeType != OBJECT_RULE)
		return;
	foreach(cell, drop->objects)
		replace(model,
				makeRangeVarFromNameList(list_delete_last(list_copy(lfirst(cell)))),
				drop->removeType == OBJECT_RULE, strVal(llast(lfirst(cell))), NULL);
}

/* Brings this part of the model up to date, after the rest of it. */
void
reaction_follow(Model *model, const Node *statement)
{
	MemoryContext caller = MemoryContextSwitchTo(model->memory);
	const CreateStmt *create = (const void *) statement;
	const AlterTableStmt *alter = (const void *) statement;
	const RuleStmt *rule = (const void *) statement;
	ModelRelation *table;
	ListCell *cell;

	if (IsA(statement, CreateStmt) &&
		(table = model_find(model, create->relation)) != NULL &&
		!OidIsValid(table->relid))
	{
		foreach(cell, create->tableElts)
			add_references(model, table, lfirst(cell));
	}
	else if (IsA(statement, AlterTableStmt) &&
			 (table = model_find(model, alter->relation)) != NULL)
	{
		foreach(cell, alter->cmds)
			follow_command(model, table, lfirst(cell));
	}
	else if (IsA(statement, CreateTrigStmt))
		add_trigger(model, (const CreateTrigStmt *) statement);
	else if (IsA(statement, RuleStmt))
		replace(model, rule->relation, true, rule->rulename,
				&(Reaction){pstrdup(rule->rulename), true, event_of(rule->event)});
	else if (IsA(statement, DropStmt))
		follow_drop(model, (const DropStmt *) statement);
	MemoryContextSwitchTo(caller);
}
