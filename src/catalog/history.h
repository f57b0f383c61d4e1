/*
 * history.h
 *	  The table "history".
 */
#ifndef MIGRATOR_HISTORY_H
#define MIGRATOR_HISTORY_H

#include "datatype/timestamp.h"
#include "utils/snapshot.h"

#include "catalog/journal.h"
#include "plan/graph.h"

/* Stands for the database itself wherever a tenant is asked for */
#define NO_TENANT ""

typedef enum Outcome
{
	OUTCOME_APPLIED,
	OUTCOME_SKIPPED,
	OUTCOME_BASELINED,
	OUTCOME_ADOPTED,
	OUTCOME_MARKED
} Outcome;

typedef struct Application
{
	const char *tenant;
	int64 order;
	Outcome outcome;
	TimestampTz applied_at;
	const char *applied_by; /* NULL for the journal's role */
	int64 duration; /* in microseconds; negative if unknown */
} Application;

extern void history_read(const Graph *graph, const char *tenant, const char *ns,
						 Snapshot snapshot);
extern List *history_sample(const char *ns, int each);
extern bool history_has(const MigrationId *id, const char *tenant);
extern bool history_has_namespace(const char *ns, const char *tenant);
extern bool history_checksum(const MigrationId *id, const char *tenant, uint8 *checksum);
extern bool history_is_newer_than(Snapshot snapshot, const char *tenant);
extern int64 history_next_order(const Graph *graph, const Namespace *tenant_ns);
extern void history_record(Journal *journal, const Migration *migration,
						   const Application *application);
extern void history_remove(const MigrationId *id, const char *tenant);
extern int history_remove_namespace(const char *ns, const char *tenant);

#endif /* MIGRATOR_HISTORY_H */
