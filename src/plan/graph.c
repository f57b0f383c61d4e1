/*
 * graph.c
 *	  Migrations, without their SQL, as the planner sees them.
 *
 * Dependencies stay text until a plan needs them, so a broken one in one
 * namespace does not stop the others.
 */
#include "postgres.h"

#include "plan/graph.h"

/* As a dependency would name it: "auth:2" or "auth/views" */
char *
migration_label(const MigrationId *id)
{
	return psprintf("%s%c%s", id->ns, id->serial != NULL ? ':' : '/', migration_key(id));
}

/* "auth:2 AddRoles" or "auth/views" */
char *
migration_title(const MigrationId *id)
{
	if (id->serial == NULL)
		return migration_label(id);
	return psprintf("%s:%s %s", id->ns, id->serial, id->name);
}

/* By namespace, then versioned before repeatable, then by sort key */
int
migration_compare(const MigrationId *a, const MigrationId *b)
{
	int result = strcmp(a->ns, b->ns);

	if (result == 0)
		result = (a->serial == NULL) - (b->serial == NULL);
	if (result == 0)
		result = strcmp(a->sort_key, b->sort_key);
	if (result == 0)
		result = strcmp(migration_key(a), migration_key(b));
	return result;
}

static int
compare_migrations(const ListCell *a, const ListCell *b)
{
	return migration_compare(&((Migration *) lfirst(a))->id,
							 &((Migration *) lfirst(b))->id);
}

static int
compare_namespaces(const ListCell *a, const ListCell *b)
{
	return strcmp(((Namespace *) lfirst(a))->name, ((Namespace *) lfirst(b))->name);
}

static Namespace *
add_namespace(Graph *graph, const char *name)
{
	Namespace *ns = palloc0(sizeof(Namespace));

	ns->name = name;
	graph->namespaces = lappend(graph->namespaces, ns);
	return ns;
}

/* Takes over a list of migrations in any order; templates is a list of names. */
Graph *
graph_build(List *migrations, List *templates)
{
	Graph *graph = palloc0(sizeof(Graph));
	Namespace *ns = NULL;
	ListCell *cell;

	graph->memory = CurrentMemoryContext;
	graph->migrations = migrations;
	list_sort(migrations, compare_migrations);
	foreach(cell, migrations)
	{
		Migration *migration = lfirst(cell);
		List **siblings;

		if (ns == NULL || strcmp(ns->name, migration->id.ns) != 0)
			ns = add_namespace(graph, migration->id.ns);
		siblings = migration_is_repeatable(migration) ? &ns->repeatables : &ns->versioned;
		migration->owner = ns;
		migration->index = foreach_current_index(cell);
		migration->position = list_length(*siblings);
		*siblings = lappend(*siblings, migration);
	}

	foreach(cell, templates)
	{
		ns = graph_namespace(graph, lfirst(cell));
		if (ns == NULL)
		{
			ns = add_namespace(graph, lfirst(cell));
			list_sort(graph->namespaces, compare_namespaces);
		}
		ns->is_template = true;
	}
	return graph;
}

static int
compare_name_to_namespace(const void *name, const void *cell)
{
	return strcmp(name, ((Namespace *) lfirst((const ListCell *) cell))->name);
}

/* NULL if there is none of that name */
Namespace *
graph_namespace(const Graph *graph, const char *name)
{
	ListCell *cell;

	if (graph->namespaces == NIL)
		return NULL;
	cell = bsearch(name, list_head(graph->namespaces), list_length(graph->namespaces),
				   sizeof(ListCell), compare_name_to_namespace);
	return cell != NULL ? lfirst(cell) : NULL;
}

Namespace *
graph_require_namespace(const Graph *graph, const char *name)
{
	Namespace *ns = graph_namespace(graph, name);

	if (ns == NULL)
		ereport(ERROR, errcode(ERRCODE_MG_NOT_FOUND),
				errmsg("namespace \"%s\" has no migrations", name),
				errhint("The view migrator.status lists what is registered."));
	return ns;
}
