/*
 * tenants.h
 *	  The tables "template" and "tenant".
 */
#ifndef MIGRATOR_TENANTS_H
#define MIGRATOR_TENANTS_H

#include "datatype/timestamp.h"
#include "nodes/pg_list.h"
#include "utils/snapshot.h"

typedef struct TenantRecord
{
	bool known;
	TimestampTz failed_at; /* 0 unless its latest rollout failed */
} TenantRecord;

extern List *tenants_read_templates(const char *ns, Snapshot snapshot);
extern bool tenants_is_template(const char *ns);
extern void tenants_add_template(const char *ns);

extern List *tenants_read_schemas(const char *ns);
extern TenantRecord tenants_fetch(const char *ns, const char *schema);
extern void tenants_store(const char *ns, const char *schema, const char *error);
extern bool tenants_remove(const char *ns, const char *schema);

#endif /* MIGRATOR_TENANTS_H */
