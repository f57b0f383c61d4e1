/*
 * mend.c
 *	  Changing the history without running anything.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "catalog/history.h"
#include "catalog/partial.h"
#include "catalog/policy.h"
#include "catalog/state.h"
#include "catalog/tenants.h"
#include "manage/diverge.h"
#include "manage/mend.h"
#include "plan/lookup.h"
#include "plan/order.h"
#include "run/leftovers.h"
#include "run/lock.h"
#include "run/tenant.h"

static const Namespace *
require_ordinary(const Graph *graph, const char *ns)
{
	const Namespace *found = graph_require_namespace(graph, ns);

	if (found->is_template)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("namespace \"%s\" is a template", ns),
				errdetail("It has no history of its own, only one for each tenant."),
				errhint("Use migrate_tenant() or forget_tenant()."));
	return found;
}

/* For a call that writes the start of a namespace's history */
const Namespace *
mend_require_no_history(const Graph *graph, const char *ns)
{
	const Namespace *found = require_ordinary(graph, ns);
	ListCell *cell;

	foreach(cell, found->versioned)
	{
		const Migration *migration = lfirst(cell);

		if (migration_is_applied(migration) || migration->state.partial != DIRECTION_NONE)
			ereport(ERROR, errcode(ERRCODE_MG_HAS_HISTORY),
					errmsg("namespace \"%s\" already has a history", ns),
					errdetail("It holds %s.", migration_title(&migration->id)),
					errhint("To start its history again, call migrator.forget() first."));
	}
	return found;
}

static void
check_names(const Namespace *ns, List *names)
{
	ListCell *cell;

	foreach(cell, names)
	{
		int position = foreach_current_index(cell);
		const Migration *migration = position < list_length(ns->versioned)
										 ? list_nth(ns->versioned, position)
										 : NULL;

		if (migration == NULL)
			ereport(ERROR, errcode(ERRCODE_MG_NOT_FOUND),
					errmsg("namespace \"%s\" has no migration at position %d, for \"%s\"",
						   ns->name, position + 1, (char *) lfirst(cell)),
					errhint("Register the migrations before recording them as applied."));
		if (strcmp(migration->id.name, lfirst(cell)) != 0)
			diverge_refuse_at(position + 1, &migration->id, lfirst(cell));
	}
}

/* Whether any migration of one namespace needs the other, directly or through a third */
static bool
namespace_needs(const Graph *graph, Namespace *from, const Namespace *to)
{
	List *reached = list_make1(from);
	ListCell *cell;
	ListCell *edge;

	for (int i = 0; i < list_length(reached); i++)
	{
		foreach(cell, ((Namespace *) list_nth(reached, i))->versioned)
		{
			foreach(edge, order_needs(graph, lfirst(cell), true))
				reached =
					list_append_unique_ptr(reached, ((Migration *) lfirst(edge))->owner);
		}
	}
	return list_member_ptr(reached, to);
}

/*
 * Rollback goes by the order that is recorded, so what is needed must be there
 * first.  Of namespaces that need each other, one has to go first regardless.
 */
static void
check_dependencies(const Graph *graph, const Namespace *ns, int count)
{
	List *mutual = NIL;
	ListCell *cell;

	for (int i = 0; i < count; i++)
	{
		const Migration *migration = list_nth(ns->versioned, i);

		foreach(cell, order_needs(graph, migration, false))
		{
			const Migration *needed = lfirst(cell);
			bool is_mutual;

			if (needed->owner == ns || migration_is_applied(needed) ||
				list_member_ptr(mutual, needed->owner))
				continue;
			is_mutual = namespace_needs(graph, needed->owner, ns);
			ereport(
				is_mutual ? WARNING : ERROR, errcode(ERRCODE_MG_UNSATISFIED_DEPENDENCY),
				errmsg("migration %s depends on %s, which is not applied",
					   migration_label(&migration->id), migration_label(&needed->id)),
				is_mutual
					? errhint(
						  "Baseline that namespace next. The two need each other, so do not roll back into what is baselined.")
					: errhint("Baseline or apply that namespace first."));
			mutual = lappend(mutual, needed->owner);
		}
	}
}

/*
 * Records up to a serial, or those that *names lists, or with neither all.
 * Returns how many.
 */
int
mend_baseline(const char *ns, const char *serial, List *const *names)
{
	Application application = {
		.tenant = NO_TENANT, .outcome = OUTCOME_BASELINED, .duration = -1};
	Journal *journal = journal_open();
	const Namespace *found;
	const Graph *graph;
	int count;

	if (serial != NULL && names != NULL)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("baseline takes either a serial or names"),
				errhint("Leave one of them out."));
	run_lock_for_change();
	run_check_snapshot(NO_TENANT);
	graph = state_load(NULL);
	found = mend_require_no_history(graph, ns);

	count = serial != NULL ? lookup_require_serial(graph, ns, serial)->position + 1
						   : list_length(found->versioned);
	if (names != NULL)
	{
		check_names(found, *names);
		count = list_length(*names);
	}
	check_dependencies(graph, found, count);

	application.order = history_next_order(graph, NULL);
	application.applied_at = GetCurrentTimestamp();
	for (int i = 0; i < count; i++, application.order++)
		history_record(journal, list_nth(found->versioned, i), &application);
	return count;
}

static int
forget(const char *ns, const char *tenant)
{
	run_check_snapshot(tenant);
	journal_write(journal_open(),
				  &(Event){.action = "forget", .id = {.ns = ns}, .tenant = tenant});
	return history_remove_namespace(ns, tenant) + partial_remove_namespace(ns, tenant);
}

/* Returns how many records it dropped. */
int
mend_forget(const char *ns)
{
	run_lock_for_change();
	require_ordinary(state_load(ns), ns);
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

/* Dropping one here would block its table, so that is left to the caller. */
static void
warn_of_invalid_indexes(const Partial *partial)
{
	ListCell *cell;

	foreach(cell, leftovers_invalid_indexes(partial->building))
		ereport(WARNING,
				errmsg("the migration has left the invalid index %s",
					   quote_qualified_identifier(
						   get_namespace_name(get_rel_namespace(lfirst_oid(cell))),
						   get_rel_name(lfirst_oid(cell)))),
				errhint("Remove it with DROP INDEX CONCURRENTLY."));
}

/* The key is a serial, or a repeatable's name; the schema is NULL but for a tenant. */
void
mend_abandon(const char *ns, const char *key, const char *schema)
{
	const char *tenant = schema != NULL ? schema : NO_TENANT;
	const Migration *migration;
	const Partial *partial;
	const Graph *graph;

	run_lock_for_change();
	graph = state_load(ns);
	migration = lookup_id(graph, &(MigrationId){.ns = ns, .name = key});
	if (migration == NULL)
		migration = lookup_require_serial(graph, ns, key);
	partial = partial_fetch(&migration->id, tenant);
	if (partial == NULL)
		ereport(
			ERROR, errcode(ERRCODE_MG_NOT_FOUND),
			errmsg("migration %s is not partial", migration_label(&migration->id)),
			errhint("The views migrator.status and migrator.tenants show which are."));

	warn_of_invalid_indexes(partial);
	partial_remove(&migration->id, tenant);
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
