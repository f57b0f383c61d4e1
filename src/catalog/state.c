/*
 * state.c
 *	  From the tables to the planner's graph.
 */
#include "postgres.h"

#include "utils/snapmgr.h"

#include "catalog/definitions.h"
#include "catalog/history.h"
#include "catalog/partial.h"
#include "catalog/state.h"
#include "catalog/table.h"
#include "catalog/tenants.h"

/*
 * One namespace, or with NULL all, and the database's history.  It is one
 * consistent moment even for a caller that holds no lock.
 */
Graph *
state_load(const char *ns)
{
	Snapshot snapshot = table_snapshot();
	Graph *graph = graph_build(definitions_read_migrations(ns, snapshot),
							   tenants_read_templates(ns, snapshot));

	history_read(graph, NO_TENANT, ns, snapshot);
	partial_read(graph, NO_TENANT, ns, snapshot);
	UnregisterSnapshot(snapshot);
	return graph;
}

static void
clear_states(List *migrations)
{
	ListCell *cell;

	foreach(cell, migrations)
		((Migration *) lfirst(cell))->state = (MigrationState){0};
}

/* Makes a template's migrations show one tenant's history. */
void
state_load_tenant(const Graph *graph, const Namespace *template_ns, const char *schema)
{
	Snapshot snapshot = table_snapshot();

	clear_states(template_ns->versioned);
	clear_states(template_ns->repeatables);
	history_read(graph, schema, template_ns->name, snapshot);
	partial_read(graph, schema, template_ns->name, snapshot);
	UnregisterSnapshot(snapshot);
}
