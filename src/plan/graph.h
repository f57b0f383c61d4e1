/*
 * graph.h
 *	  Migrations, without their SQL, as the planner sees them.
 */
#ifndef MIGRATOR_GRAPH_H
#define MIGRATOR_GRAPH_H

#include "nodes/pg_list.h"

#include "migrator.h"

typedef enum Direction
{
	DIRECTION_NONE,
	DIRECTION_UP,
	DIRECTION_DOWN
} Direction;

/* What identifies a migration, and how to show it */
typedef struct MigrationId
{
	const char *ns;
	const char *serial; /* NULL for a repeatable */
	const char *sort_key; /* orders a namespace's migrations of one kind */
	const char *name;
} MigrationId;

/* What one history, the database's or a tenant's, says of a migration */
typedef struct MigrationState
{
	int64 order; /* application order; 0 if it is not applied */
	bool skipped; /* its condition was false */
	bool changed; /* a repeatable whose SQL is not what ran */
	Direction partial; /* a script that has committed only in part */
} MigrationState;

typedef struct Migration
{
	MigrationId id;
	struct Namespace *owner;
	List *depends_on; /* of char *, as written */
	List *tags; /* of char * */
	uint8 checksum[CHECKSUM_LENGTH];
	bool run_always;
	bool has_down;
	bool down_is_derived;
	MigrationState state;

	int index; /* its place in Graph.migrations */
	int position; /* its place in its owner's list */
} Migration;

typedef struct Namespace
{
	const char *name;
	bool is_template;
	List *versioned; /* of Migration *, by sort key */
	List *repeatables; /* likewise */

	/* Built when first needed, in the graph's memory */
	List *by_name;
	List *by_serial;
	List *by_number;
} Namespace;

typedef struct Graph
{
	MemoryContext memory;
	List *namespaces; /* of Namespace *, by name */
	List *migrations; /* of Migration *, by namespace, kind and sort key */
} Graph;

static inline bool
migration_is_applied(const Migration *migration)
{
	return migration->state.order > 0;
}

static inline bool
migration_is_repeatable(const Migration *migration)
{
	return migration->id.serial == NULL;
}

/* What a migration is stored under, within its namespace and kind */
static inline const char *
migration_key(const MigrationId *id)
{
	return id->serial != NULL ? id->serial : id->name;
}

static inline const char *
migration_kind(const MigrationId *id)
{
	return id->serial != NULL ? "versioned" : "repeatable";
}

static inline const char *
direction_name(Direction direction)
{
	return direction == DIRECTION_UP ? "up" : "down";
}

extern char *migration_label(const MigrationId *id);
extern char *migration_title(const MigrationId *id);
extern int migration_compare(const MigrationId *a, const MigrationId *b);

extern Graph *graph_build(List *migrations, List *templates);
extern Namespace *graph_namespace(const Graph *graph, const char *name);
extern Namespace *graph_require_namespace(const Graph *graph, const char *name);

#endif /* MIGRATOR_GRAPH_H */
