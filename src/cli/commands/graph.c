/*
 * graph.c
 *	  migrator graph
 */
#include <string.h>

#include "command.h"
#include "workflow/question.h"

static bool dot;

static const Option own[] = {{0, "dot", NULL, "write Graphviz instead of Mermaid", &dot},
							 {0}};

static ExitCode
run(void)
{
	const char *graph;
	size_t length;

	load_open(1, false);
	graph = PQgetvalue(question_ask((Question){dot ? "SELECT migrator.graph('dot')"
												   : "SELECT migrator.graph()",
											   .covers_templates = true}),
					   0, 0);
	length = strlen(graph);
	report_line("%.*s", (int) (length - (length > 0 && graph[length - 1] == '\n')),
				graph);
	report_json_string("graph", graph);
	return EXIT_OK;
}

const Command command_graph = {
	.name = "graph",
	.purpose = PURPOSE_LOOK,
	.summary = "draw the dependencies",
	.description =
		"Draws the migrations and their dependencies. Those that are applied are bold.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {own, options_folder, options_divergence},
	.example = "graph --dot | dot -Tsvg > graph.svg",
	.run = run,
};
