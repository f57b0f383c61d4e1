/*
 * partial.h
 *	  The table "partial".
 */
#ifndef MIGRATOR_PARTIAL_H
#define MIGRATOR_PARTIAL_H

#include "utils/snapshot.h"

#include "catalog/form.h"
#include "catalog/vouching.h"
#include "plan/graph.h"

typedef struct Partial
{
	Direction direction;
	int statements_done;
	List *settings; /* as settings_changes() gives them */
	List *vouchers; /* for those: the caller whose run made them */
	bool has_temporary;

	/*
	 * The indexes that the next statement has begun: the schema, name and
	 * definition of each
	 */
	List *building;
	uint8 building_checksum[CHECKSUM_LENGTH]; /* of that statement */
	OnlineForm *form; /* the parts that the next statement has begun to run as, or NULL */
} Partial;

extern void partial_read(const Graph *graph, const char *tenant, const char *ns,
						 Snapshot snapshot);
extern Partial *partial_fetch(const MigrationId *id, const char *tenant);
extern int partial_furthest(const MigrationId *id, Direction direction);
extern void partial_store(const MigrationId *id, const char *tenant,
						  const Partial *partial);
extern int partial_vouch(const char *ns, Vouching *vouching);
extern void partial_remove(const MigrationId *id, const char *tenant);
extern int partial_remove_namespace(const char *ns, const char *tenant);

#endif /* MIGRATOR_PARTIAL_H */
