/*
 * model.c
 *	  The schema as it will be when a pending statement is reached.
 *
 * It is the live catalog with the earlier pending statements laid over it.  A
 * relation is read from the catalog when it is first named.  Schemas are known
 * by name, since they too may be pending.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/varlena.h"

#include "analysis/load.h"
#include "analysis/model.h"

#define TEMPORARY_SCHEMA "pg_temp"

typedef struct Key
{
	NameData scope;
	NameData name;
} Key;

typedef struct Slot
{
	Key key;
	bool overlaid; /* a pending statement has taken or freed the name */
	ModelRelation *pending; /* then what has it */
	ModelRelation *existing; /* what has it in the catalog, once that is read */
} Slot;

typedef struct Declaration
{
	Key key;
	bool answer;
} Declaration;

static HTAB *
create_table(Size entry_size)
{
	HASHCTL options = {
		.keysize = sizeof(Key), .entrysize = entry_size, .hcxt = CurrentMemoryContext};

	return hash_create("migrator lint", 16, &options,
					   HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

static Key
make_key(const char *scope, const char *name)
{
	Key key;

	namestrcpy(&key.scope, scope);
	namestrcpy(&key.name, name);
	return key;
}

/* The model lives in the current memory context. */
Model *
model_create(bool assumes_rows)
{
	Model *model = palloc0(sizeof(Model));

	model->memory = CurrentMemoryContext;
	model->assumes_rows = assumes_rows;
	model->relations = create_table(sizeof(Slot));
	model->declarations = create_table(sizeof(Declaration));
	return model;
}

void
model_next_script(Model *model)
{
	ListCell *cell;

	foreach(cell, model->temporary)
		model_drop(model, lfirst(cell));
	foreach(cell, model->deprived)
		((ModelRelation *) lfirst(cell))->dropped_indexes = NIL;
	model->temporary = model->deprived = NIL;
	model->locked = NULL;
	model->role = InvalidOid;
}

static Slot *
find_slot(Model *model, const char *schema, const char *name)
{
	Key key = make_key(schema, name);
	bool found;
	Slot *slot = hash_search(model->relations, &key, HASH_ENTER, &found);

	if (!found)
		*slot = (Slot){.key = key};
	return slot;
}

/* Reading a table reads its indexes. */
static void
read_table(Model *model, Oid relid)
{
	const char *schema = get_namespace_name(get_rel_namespace(relid));
	const char *name = get_rel_name(relid);
	MemoryContext caller;
	ModelRelation *table;
	ListCell *cell;

	if (schema == NULL || name == NULL ||
		find_slot(model, schema, name)->existing != NULL)
		return;
	caller = MemoryContextSwitchTo(model->memory);
	table = load_table(relid, schema, name, model->assumes_rows);
	model->saw_rows |= table->populated;
	model->saw_empty |= !table->populated;
	MemoryContextSwitchTo(caller);
	find_slot(model, schema, name)->existing = table;
	foreach(cell, table->indexes)
		find_slot(model, schema, ((ModelRelation *) lfirst(cell))->name)->existing =
			lfirst(cell);
}

/* NULL if it is gone, or is an index of a table that is not populated */
ModelRelation *
model_find_oid(Model *model, Oid relid)
{
	const char *schema = get_namespace_name(get_rel_namespace(relid));
	const char *name = get_rel_name(relid);
	Oid table = IndexGetRelation(relid, true);

	if (schema == NULL || name == NULL)
		return NULL;
	read_table(model, OidIsValid(table) ? table : relid);
	return find_slot(model, schema, name)->existing;
}

static ModelRelation *
find_in(Model *model, const char *schema, const char *name)
{
	Key key = make_key(schema, name);
	const Slot *slot = hash_search(model->relations, &key, HASH_FIND, NULL);
	Oid relid;

	if (slot != NULL && (slot->overlaid || slot->existing != NULL))
		return slot->overlaid ? slot->pending : slot->existing;
	relid = get_relname_relid(name, LookupNamespaceNoError(schema));
	return OidIsValid(relid) ? model_find_oid(model, relid) : NULL;
}

/* A list of names */
static List *
search_path(void)
{
	List *path = NIL;
	ListCell *cell;

	(void) SplitIdentifierString(pstrdup(namespace_search_path), ',', &path);
	foreach(cell, path)
	{
		if (strcmp(lfirst(cell), "$user") != 0)
			continue;
		lfirst(cell) = GetUserNameFromId(GetUserId(), false);
		if (!OidIsValid(get_namespace_oid(lfirst(cell), true)))
			path = foreach_delete_current(path, cell);
	}
	return path;
}

/* NULL if there will be no such relation, as far as we can tell */
ModelRelation *
model_find(Model *model, const RangeVar *name)
{
	ModelRelation *found;
	ListCell *cell;

	if (name->schemaname != NULL)
		return find_in(model, name->schemaname, name->relname);
	foreach(cell, lcons(TEMPORARY_SCHEMA, search_path()))
	{
		if ((found = find_in(model, lfirst(cell), name->relname)) != NULL)
			return found;
	}
	return NULL;
}

/* False once a pending statement has dropped it */
bool
model_holds(Model *model, const ModelRelation *relation)
{
	return find_in(model, relation->schema, relation->name) == relation;
}

/* Whether they are the same, or one is a partition or child of the other */
bool
model_are_related(const ModelRelation *one, const ModelRelation *other)
{
	if (one == other || !OidIsValid(one->relid) || !OidIsValid(other->relid))
		return one == other;
	return list_member_oid(find_all_inheritors(one->relid, NoLock, NULL), other->relid) ||
		   list_member_oid(find_all_inheritors(other->relid, NoLock, NULL), one->relid);
}

static void
overlay(Model *model, const ModelRelation *name, ModelRelation *relation)
{
	Slot *slot = find_slot(model, name->schema, name->name);

	slot->overlaid = true;
	slot->pending = relation;
}

/* A new, empty table; NULL if the statement would create none */
ModelRelation *
model_add(Model *model, const RangeVar *name, bool if_missing)
{
	const char *schema =
		name->relpersistence == RELPERSISTENCE_TEMP ? TEMPORARY_SCHEMA : name->schemaname;
	List *path = schema == NULL ? search_path() : NIL;
	ModelRelation *relation;
	MemoryContext caller;

	if (path != NIL)
		schema = linitial(path);
	if (schema == NULL || (if_missing && find_in(model, schema, name->relname) != NULL))
		return NULL;

	caller = MemoryContextSwitchTo(model->memory);
	relation = palloc0(sizeof(ModelRelation));
	relation->schema = pstrdup(schema);
	relation->name = pstrdup(name->relname);
	relation->kind = RELKIND_RELATION;
	relation->persistence = name->relpersistence;
	if (strcmp(schema, TEMPORARY_SCHEMA) == 0)
		model->temporary = lappend(model->temporary, relation);
	MemoryContextSwitchTo(caller);
	overlay(model, relation, relation);
	return relation;
}

void
model_move(Model *model, ModelRelation *relation, const char *schema, const char *name)
{
	overlay(model, relation, NULL);
	relation->schema = MemoryContextStrdup(model->memory, schema);
	relation->name = MemoryContextStrdup(model->memory, name);
	overlay(model, relation, relation);
}

/* Its constraint goes with it. */
static void
drop_index(Model *model, const ModelRelation *index)
{
	ModelRelation *table = index->table;
	ModelCheck *check = model_check(table, index->name);

	overlay(model, index, NULL);
	table->indexes = list_delete_ptr(table->indexes, (void *) index);
	table->dropped_indexes = lappend(table->dropped_indexes, (void *) index);
	model->deprived = list_append_unique_ptr(model->deprived, table);
	if (check != NULL && check->kind != CONSTRAINT_CHECK &&
		check->kind != CONSTRAINT_FOREIGN)
		table->checks = list_delete_ptr(table->checks, check);
}

/* The foreign keys that need a table or an index go with it, or the drop fails. */
static void
drop_references(Model *model, const ModelRelation *relation)
{
	ListCell *cell;

	foreach(cell, OidIsValid(relation->relid) ? load_references(relation->relid) : NIL)
	{
		Form_pg_constraint form =
			(Form_pg_constraint) GETSTRUCT((HeapTuple) lfirst(cell));
		ModelRelation *table = model_find_oid(model, form->conrelid);

		if (table != NULL)
			table->checks = list_delete_ptr(table->checks,
											model_check(table, NameStr(form->conname)));
	}
}

void
model_drop(Model *model, const ModelRelation *relation)
{
	ListCell *cell;

	overlay(model, relation, NULL);
	drop_references(model, relation);
	foreach(cell, relation->indexes)
		overlay(model, lfirst(cell), NULL);
	if (relation->table == NULL)
		return;
	drop_index(model, relation);
	foreach(cell, list_concat(model_descendants(model, relation), relation->parts))
	{
		if (((ModelRelation *) lfirst(cell))->table != NULL)
			drop_index(model, lfirst(cell));
	}
}

/* The partitions and children that a table or index has in the catalog, at any depth */
List *
model_descendants(Model *model, const ModelRelation *relation)
{
	List *descendants = NIL;
	ListCell *cell;

	if (!OidIsValid(relation->relid))
		return NIL;
	for_each_from(cell, find_all_inheritors(relation->relid, NoLock, NULL), 1)
	{
		ModelRelation *found = model_find_oid(model, lfirst_oid(cell));

		if (found != NULL && model_holds(model, found))
			descendants = lappend(descendants, found);
	}
	return descendants;
}

/* The relations that a view, materialized or not, draws on */
List *
model_sources(Model *model, const ModelRelation *view)
{
	List *sources = list_copy(view->sources);
	ListCell *cell;

	foreach(cell, OidIsValid(view->relid) ? load_view_sources(view->relid) : NIL)
	{
		ModelRelation *source = model_find_oid(model, lfirst_oid(cell));

		if (source != NULL)
			sources = lappend(sources, source);
	}
	return sources;
}

/* The relation if it has rows; for a view, a table under it that has; otherwise NULL */
ModelRelation *
model_rows_behind(Model *model, ModelRelation *relation)
{
	List *queue = list_make1(relation);

	for (int i = 0; i < list_length(queue); i++)
	{
		ModelRelation *next = list_nth(queue, i);

		CHECK_FOR_INTERRUPTS();
		if (next->populated || next->filled)
			return next;
		if (next->kind == RELKIND_VIEW)
			queue = list_concat_unique_ptr(queue, model_sources(model, next));
	}
	return NULL;
}

ModelColumn *
model_column(const ModelRelation *table, const char *name)
{
	ListCell *cell;

	foreach(cell, name != NULL ? table->columns : NIL)
	{
		if (strcmp(((ModelColumn *) lfirst(cell))->name, name) == 0)
			return lfirst(cell);
	}
	return NULL;
}

ModelCheck *
model_check(const ModelRelation *table, const char *name)
{
	ListCell *cell;

	foreach(cell, table->checks)
	{
		if (strcmp(((ModelCheck *) lfirst(cell))->name, name) == 0)
			return lfirst(cell);
	}
	return NULL;
}

/* The first, or NULL */
ModelCheck *
model_constraint_of_kind(const ModelRelation *table, char kind)
{
	ListCell *cell;

	foreach(cell, table->checks)
	{
		if (((ModelCheck *) lfirst(cell))->kind == kind)
			return lfirst(cell);
	}
	return NULL;
}

static Key
declaration_key(ObjectType type, List *name)
{
	return make_key(psprintf("%d", (int) type), strVal(llast(name)));
}

/*
 * Notes whether a new column that uses a pending OBJECT_FUNCTION or OBJECT_DOMAIN takes a
 * rewrite.  As OBJECT_DEFAULT, that is said of a domain's default.  As OBJECT_ROUTINE, it
 * is whether a pending function may read a table.  As OBJECT_DOMCONSTRAINT, it is that a
 * pending type's checks call unknown code.
 */
void
model_declare(Model *model, ObjectType type, List *name, bool answer)
{
	Key key = declaration_key(type, name);

	((Declaration *) hash_search(model->declarations, &key, HASH_ENTER, NULL))->answer =
		answer;
}

/* What was noted, or NULL */
const bool *
model_declared(const Model *model, ObjectType type, List *name)
{
	Key key = declaration_key(type, name);
	const Declaration *found = hash_search(model->declarations, &key, HASH_FIND, NULL);

	return found != NULL ? &found->answer : NULL;
}
