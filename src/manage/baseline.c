/*
 * baseline.c
 *	  Recording migrations that are taken to have run already.
 */
#include "postgres.h"

#include "utils/timestamp.h"

#include "catalog/history.h"
#include "catalog/state.h"
#include "catalog/tenant_schema.h"
#include "catalog/tenants.h"
#include "manage/baseline.h"
#include "manage/diverge.h"
#include "manage/mend.h"
#include "plan/lookup.h"
#include "plan/order.h"
#include "tenant/tenant.h"

/* For a call that writes the start of a namespace's history */
void
baseline_require_no_history(const Namespace *ns)
{
	ListCell *cell;

	foreach(cell, ns->versioned)
	{
		const Migration *migration = lfirst(cell);

		if (migration_is_applied(migration) || migration->state.partial != DIRECTION_NONE)
			ereport(
				ERROR, errcode(ERRCODE_MG_HAS_HISTORY),
				errmsg("namespace \"%s\" already has a history", ns->name),
				errdetail("It holds %s.", migration_title(&migration->id)),
				errhint(
					"To record one more migration that was applied by hand, use migrator.mark()."),
				errtopic("has_history"));
	}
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
			diverge_refuse_at(position + 1, list_make1((void *) &migration->id),
							  lfirst(cell));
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

/* Makes the schema a tenant, and has the graph show its history. */
static const Namespace *
enter_tenant(const Graph *graph, const char *ns, const char *schema)
{
	const Namespace *found = tenant_find_template(graph, ns);

	tenant_schema_check_name(schema);
	if (!tenant_schema_exists(schema))
		ereport(
			ERROR, errcode(ERRCODE_UNDEFINED_SCHEMA),
			errmsg("schema \"%s\" does not exist", schema),
			errhint(
				"A baseline is for a schema that is already built. To build one, use migrate_tenant()."));
	run_check_snapshot(schema);
	state_load_tenant(graph, found, schema);
	tenants_store(ns, schema, NULL);
	return found;
}

/*
 * Records up to a serial, or those that *names lists, or with neither all.
 * The schema is NULL but for a template.  Returns how many.
 */
int
baseline_record(const char *ns, const char *serial, List *const *names,
				const char *schema)
{
	Application application = {.tenant = schema != NULL ? schema : NO_TENANT,
							   .outcome = OUTCOME_BASELINED,
							   .duration = -1};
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
	found = schema != NULL ? enter_tenant(graph, ns, schema)
						   : mend_require_ordinary(graph, ns);
	baseline_require_no_history(found);

	count = serial != NULL ? lookup_require_serial(graph, ns, serial)->position + 1
						   : list_length(found->versioned);
	if (names != NULL)
	{
		check_names(found, *names);
		count = list_length(*names);
	}
	check_dependencies(graph, found, count);

	application.order = history_next_order(graph, schema != NULL ? found : NULL);
	application.applied_at = GetCurrentTimestamp();
	for (int i = 0; i < count; i++, application.order++)
		history_record(journal, list_nth(found->versioned, i), &application);
	return count;
}

/* A gap in a namespace's history stops the next run, so it is pointed out now. */
static void
warn_of_gap(const Migration *marked, bool applied)
{
	ListCell *cell;

	foreach(cell, migration_is_repeatable(marked) || migrator_out_of_order
					  ? NIL
					  : marked->owner->versioned)
	{
		const Migration *other = lfirst(cell);

		if (other == marked || migration_is_applied(other) == applied ||
			(other->position < marked->position) != applied)
			continue;
		ereport(
			WARNING, errcode(ERRCODE_MG_OUT_OF_ORDER),
			errmsg("migration %s is pending, but %s, which comes after it, is applied",
				   migration_label(applied ? &other->id : &marked->id),
				   migration_label(applied ? &marked->id : &other->id)),
			errhint("To apply it, set migrator.out_of_order to on."),
			errtopic("out_of_order"));
		return;
	}
}

static void
check_markable(const Graph *graph, const Migration *migration)
{
	ListCell *cell;

	if (migration_is_applied(migration) && !migration->state.changed)
		ereport(ERROR, errcode(ERRCODE_MG_ALREADY_APPLIED),
				errmsg("migration %s is already %s", migration_label(&migration->id),
					   migration->state.skipped ? "recorded as skipped" : "applied"),
				errhint("The view migrator.status shows what is pending."));
	foreach(cell, order_needs(graph, migration, false))
	{
		if (!migration_is_applied(lfirst(cell)))
			ereport(ERROR, errcode(ERRCODE_MG_UNSATISFIED_DEPENDENCY),
					errmsg("migration %s depends on %s, which is not applied",
						   migration_label(&migration->id),
						   migration_label(&((Migration *) lfirst(cell))->id)),
					errhint("Mark or apply that one first."));
	}
}

/*
 * Records one migration as applied or not, and leaves the rest of the history as it is.
 * The key is a serial or a repeatable's name, and the schema NULL but for a template.
 */
void
baseline_mark(const char *ns, const char *key, bool applied, const char *schema)
{
	const char *tenant = schema != NULL ? schema : NO_TENANT;
	const Migration *migration;
	const Namespace *found;
	const Graph *graph;

	run_lock_for_change();
	run_check_snapshot(NO_TENANT);
	graph = state_load(NULL);
	found = schema != NULL ? enter_tenant(graph, ns, schema)
						   : mend_require_ordinary(graph, ns);
	migration = lookup_require_key(graph, ns, key);
	if (applied)
		check_markable(graph, migration);
	else if (!migration_is_applied(migration))
		ereport(ERROR, errcode(ERRCODE_MG_NOT_FOUND),
				errmsg("migration %s is not applied", migration_label(&migration->id)),
				errhint("The view migrator.applied lists what is."));

	warn_of_gap(migration, applied);
	mend_drop_partial(&migration->id, tenant);
	if (applied)
		history_record(journal_open(), migration,
					   &(Application){.tenant = tenant,
									  .order = history_next_order(
										  graph, schema != NULL ? found : NULL),
									  .outcome = OUTCOME_MARKED,
									  .applied_at = GetCurrentTimestamp(),
									  .duration = -1});
	else
	{
		history_remove(&migration->id, tenant);
		journal_write(
			journal_open(),
			&(Event){.action = "unmark", .id = migration->id, .tenant = tenant});
	}
}
