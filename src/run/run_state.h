/*
 * run_state.h
 *	  The state that one call shares among its steps.
 */
#ifndef MIGRATOR_RUN_STATE_H
#define MIGRATOR_RUN_STATE_H

#include "nodes/parsenodes.h"

#include "analysis/task.h"
#include "catalog/journal.h"
#include "online/table_facts.h"

typedef enum CommitPolicy
{
	COMMIT_NEVER, /* a function, in its caller's transaction */
	COMMIT_MIGRATION,
	COMMIT_NAMESPACE
} CommitPolicy;

/*
 * Lets a caller watch each statement that reaches the server; any callback may be
 * NULL.
 */
typedef struct Observer
{
	void (*before)(void *arg, const Task *task, const Statement *statement,
				   const Node *node);
	void (*after)(void *arg, const Task *task, const Statement *statement, uint64 rows);
	void *arg;
} Observer;

typedef struct Run
{
	MemoryContext memory;
	CommitPolicy commit;
	bool always_plain; /* drop CONCURRENTLY on any table, not only on a new one */
	bool omits_alone; /* pass over a statement that refuses any transaction */
	const Observer *observer;
	Journal *journal;
	List *vouchers; /* the caller, whatever role a script takes later */

	/* By Migration.index, to prepare each once for all tenants; or NULL */
	Task **applications;

	const Namespace *template_ns; /* NULL for the database itself */
	const char *tenant; /* NO_TENANT for the database itself */
	int64 next_order;
	int position; /* how many steps are done */
	int steps;
	int retries; /* since the running group last got any further */

	/* The step that is running, for a failure to name; or all NULL */
	MigrationId current;
	Statement statement; /* that step's; its number is 0 outside any */
	int preamble; /* how many of its script's first statements are BEGIN or SET */

	/* That step's, until it ends or, if it commits, until its last commit */
	struct Session *session;
} Run;

/* What the online planner is told of the tables in this database */
extern const TableFacts run_table_facts;

extern Run *run_create(CommitPolicy commit);
extern void run_guarded(void (*action)(void *), void *arg);
extern bool run_is_active(void);
extern void run_note_relation(Oid relid);
extern void run_refuse_nested(void);
extern void run_require_writable(void);
extern void run_lock_for_change(void);
extern void run_check_snapshot(const char *tenant);

#endif /* MIGRATOR_RUN_STATE_H */
