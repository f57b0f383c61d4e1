/*
 * render.c
 *	  Drawing the dependency graph.
 *
 * Arrows follow the order of application.  A cycle or a missing dependency is
 * drawn like anything else, since that is when a picture helps most.  Nodes
 * have generated names, so users' text appears only inside escaped labels.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "plan/lookup.h"
#include "plan/render.h"

typedef struct Notation
{
	void (*escape)(StringInfo out, char c);
	const char *header;
	const char *footer;
	const char *group; /* before the group's number */
	const char *group_label[2]; /* around its label */
	const char *group_end;
	const char *node_label[2];
	const char *applied; /* after the node of an applied migration */
	const char *next_arrow;
	const char *needs_arrow[2];
} Notation;

static void
escape_mermaid(StringInfo out, char c)
{
	if (strchr("\"#%&<>`\\$", c) != NULL || (unsigned char) c < ' ')
		appendStringInfo(out, "#%d;", c);
	else
		appendStringInfoChar(out, c);
}

static void
escape_dot(StringInfo out, char c)
{
	if (c == '"' || c == '\\')
		appendStringInfo(out, "\\%c", c);
	else if (c == '&' || (unsigned char) c < ' ')
		appendStringInfo(out, "&#%d;", c);
	else
		appendStringInfoChar(out, c);
}

static const Notation notations[] = {
	[RENDER_MERMAID] =
		{
			.escape = escape_mermaid,
			.header = "flowchart TD\n  classDef applied stroke-width:3px\n",
			.footer = "",
			.group = "  subgraph g",
			.group_label = {"[\"", "\"]\n"},
			.group_end = "  end\n",
			.node_label = {"[\"", "\"]"},
			.applied = ":::applied",
			.next_arrow = "-->",
			.needs_arrow = {"-.->", ""},
		},
	[RENDER_DOT] =
		{
			.escape = escape_dot,
			.header = "digraph migrations {\n  node [shape=box]\n",
			.footer = "}\n",
			.group = "  subgraph cluster_",
			.group_label = {" {\n    label=\"", "\"\n"},
			.group_end = "  }\n",
			.node_label = {" [label=\"", "\"]"},
			.applied = " [style=bold]",
			.next_arrow = "->",
			.needs_arrow = {"->", " [style=dashed]"},
		},
};

static void
append_label(StringInfo out, const Notation *notation, const char *const around[2],
			 const char *text)
{
	appendStringInfoString(out, around[0]);
	for (; *text != '\0'; text++)
		notation->escape(out, *text);
	appendStringInfoString(out, around[1]);
}

static void
append_nodes(StringInfo out, const Notation *notation, List *migrations)
{
	ListCell *cell;

	foreach(cell, migrations)
	{
		const Migration *migration = lfirst(cell);

		appendStringInfo(out, "    n%d", migration->index);
		append_label(out, notation, notation->node_label,
					 migration_title(&migration->id));
		appendStringInfo(out, "%s\n",
						 migration_is_applied(migration) ? notation->applied : "");
	}
}

/* *spare is the next number for a node that stands for a missing dependency. */
static void
append_edges(StringInfo out, const Notation *notation, const Graph *graph,
			 const Migration *migration, int *spare)
{
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	if (!migration_is_repeatable(migration) && migration->position > 0)
		appendStringInfo(out, "  n%d %s n%d\n", migration->index - 1,
						 notation->next_arrow, migration->index);
	foreach(cell, migration->depends_on)
	{
		const Migration *needed = lookup_dependency(graph, migration, lfirst(cell), true);
		int node = needed != NULL ? needed->index : (*spare)++;

		if (needed == NULL)
		{
			appendStringInfo(out, "  n%d", node);
			append_label(out, notation, notation->node_label,
						 psprintf("%s (missing)", (char *) lfirst(cell)));
			appendStringInfoChar(out, '\n');
		}
		appendStringInfo(out, "  n%d %s n%d%s\n", node, notation->needs_arrow[0],
						 migration->index, notation->needs_arrow[1]);
	}
}

char *
render_graph(const Graph *graph, RenderFormat format)
{
	const Notation *notation = &notations[format];
	int spare = list_length(graph->migrations);
	StringInfoData out;
	ListCell *cell;

	initStringInfo(&out);
	appendStringInfoString(&out, notation->header);
	foreach(cell, graph->namespaces)
	{
		const Namespace *ns = lfirst(cell);

		appendStringInfo(&out, "%s%d", notation->group, foreach_current_index(cell));
		append_label(&out, notation, notation->group_label, ns->name);
		append_nodes(&out, notation, ns->versioned);
		append_nodes(&out, notation, ns->repeatables);
		appendStringInfoString(&out, notation->group_end);
	}
	foreach(cell, graph->migrations)
		append_edges(&out, notation, graph, lfirst(cell), &spare);
	appendStringInfoString(&out, notation->footer);
	return out.data;
}
