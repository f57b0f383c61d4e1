/*
 * mend.c
 *	  Changing the history without running anything.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "catalog/history.h"
#include "catalog/partial.h"
#include "catalog/policy.h"
#include "catalog/state.h"
#include "catalog/tenants.h"
#include "lock/lock.h"
#include "manage/mend.h"
#include "plan/lookup.h"
#include "run/leftovers.h"
#include "run/parts.h"
#include "tenant/tenant.h"

const Namespace *
mend_require_ordinary(const Graph *graph, const char *ns)
{
	const Namespace *found = graph_require_namespace(graph, ns);

	if (found->is_template)
		ereport(
			ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
			errmsg("namespace \"%s\" is a template", ns),
			errdetail("It has no history of its own, only one for each tenant."),
			errhint(
				"Use migrate_tenant(), forget_tenant(), or baseline() with a schema."));
	return found;
}

static int
forget(const char *ns, const char *tenant)
{
	ListCell *cell;

	run_check_snapshot(tenant);
	foreach(cell, form_list(ns, tenant))
		parts_forget(lfirst(cell));
	journal_write(journal_open(),
				  &(Event){.action = "forget", .id = {.ns = ns}, .tenant = tenant});
	return history_remove_namespace(ns, tenant) + partial_remove_namespace(ns, tenant);
}

/* Returns how many records it dropped. */
int
mend_forget(const char *ns)
{
	run_lock_for_change();
	mend_require_ordinary(state_load(ns), ns);
	return forget(ns, NO_TENANT);
}

int
mend_forget_tenant(const char *ns, const char *schema)
{
	run_refuse_nested();
	run_require_writable();
	lock_tenant(schema);
	tenant_require_known(ns, schema);
	tenants_remove(ns, schema);
	return forget(ns, schema);
}

/*
 * Removes the record of how far a script came, if there is one.  Dropping an index that
 * it left would block the table, so that is left to the caller.
 */
void
mend_drop_partial(const MigrationId *id, const char *tenant)
{
	const Partial *partial = partial_fetch(id, tenant);
	ListCell *cell;

	if (partial == NULL)
		return;
	foreach(cell, leftovers_invalid_indexes(partial->building))
		ereport(WARNING,
				errmsg("the migration has left the invalid index %s",
					   quote_qualified_identifier(
						   get_namespace_name(get_rel_namespace(lfirst_oid(cell))),
						   get_rel_name(lfirst_oid(cell)))),
				errhint("Remove it with DROP INDEX CONCURRENTLY."));
	parts_forget(partial->form);
	partial_remove(id, tenant);
}

/* The key is a serial, or a repeatable's name; the schema is NULL but for a tenant. */
void
mend_abandon(const char *ns, const char *key, const char *schema)
{
	const char *tenant = schema != NULL ? schema : NO_TENANT;
	const Migration *migration;
	const Partial *partial;

	run_lock_for_change();
	migration = lookup_require_key(state_load(ns), ns, key);
	partial = partial_fetch(&migration->id, tenant);
	if (partial == NULL)
		ereport(
			ERROR, errcode(ERRCODE_MG_NOT_FOUND),
			errmsg("migration %s is not partial", migration_label(&migration->id)),
			errhint("The views migrator.status and migrator.tenants show which are."));
	if (partial->form != NULL)
	{
		parts_abandon(partial);
		partial_remove(&migration->id, tenant);
	}
	else
		mend_drop_partial(&migration->id, tenant);

	journal_write(
		journal_open(),
		&(Event){.action = "abandon",
				 .id = migration->id,
				 .tenant = tenant,
				 .detail = psprintf("Its %s SQL had stopped after statement %d.",
									direction_name(partial->direction),
									partial->statements_done)});
}

void
mend_set_forward_only(bool enabled)
{
	if ((policy_get(POLICY_FORWARD_ONLY) != NULL) == enabled)
		return;
	run_lock_for_change();
	policy_set(POLICY_FORWARD_ONLY, enabled ? "on" : NULL);
	journal_write(journal_open(), &(Event){.action = "set_forward_only",
										   .detail = enabled ? "on" : "off"});
}
