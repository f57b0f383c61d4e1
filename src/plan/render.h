/*
 * render.h
 *	  Drawing the dependency graph.
 */
#ifndef MIGRATOR_RENDER_H
#define MIGRATOR_RENDER_H

#include "plan/graph.h"

typedef enum RenderFormat
{
	RENDER_MERMAID,
	RENDER_DOT
} RenderFormat;

extern char *render_graph(const Graph *graph, RenderFormat format);

#endif /* MIGRATOR_RENDER_H */
