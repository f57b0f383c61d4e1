/*
 * define.c
 *	  Changing one stored definition.
 */
#include "postgres.h"

#include "utils/snapmgr.h"

#include "catalog/history.h"
#include "catalog/partial.h"
#include "catalog/state.h"
#include "catalog/tenants.h"
#include "lock/lock.h"
#include "manage/change.h"
#include "manage/define.h"
#include "plan/lookup.h"
#include "run/run_state.h"
#include "run/trust.h"

static Change *
work_out(const Definition *definition)
{
	return change_work_out(definition, definitions_fetch(&definition->id, false));
}

static void
commit_to(const Change *change)
{
	if (!change_is_needed(change))
		return;
	change_check_partial(change);
	run_require_writable();
	change_write(change, journal_open());
}

/* Returns the word for what it did. */
const char *
define_register(Definition *definition)
{
	const Change *change;

	run_refuse_nested();
	definition_finish(definition);
	change = work_out(definition);
	if (change_is_needed(change) && !lock_database_is_ours())
	{
		lock_database();
		change = work_out(definition);
	}

	if (change->renamed)
		ereport(
			ERROR, errcode(ERRCODE_MG_VERSION_CONFLICT),
			errmsg("serial %s is already in use", migration_label(&definition->id)),
			errdetail("It is registered as \"%s\", not as \"%s\".",
					  change->old->definition.id.name, definition->id.name),
			errhint(
				"Give the new migration another serial, or unregister the old one if it is pending."));
	if (change->kind == CHANGE_EDIT)
		change_refuse_edit(change);
	commit_to(change);
	return change_action(change);
}

static Stored *
lock_and_fetch(const char *ns, const char *serial)
{
	run_lock_for_change();
	return definitions_fetch(&lookup_require_serial(state_load(ns), ns, serial)->id,
							 false);
}

void
define_unregister(const char *ns, const char *serial)
{
	const Change *change = change_removal(lock_and_fetch(ns, serial));

	if (change->applied)
		ereport(
			ERROR, errcode(ERRCODE_MG_ALREADY_APPLIED),
			errmsg("migration %s is applied",
				   migration_label(&change->old->definition.id)),
			errhint(
				"Only a pending migration can be unregistered. To take its change back, write a new migration."));
	commit_to(change);
}

void
define_unregister_repeatable(const char *ns, const char *name)
{
	MigrationId id = {.ns = ns, .name = name};
	const Stored *old;

	run_lock_for_change();
	old = definitions_fetch(&id, false);
	if (old == NULL)
		ereport(ERROR, errcode(ERRCODE_MG_NOT_FOUND),
				errmsg("repeatable migration %s is not registered", migration_label(&id)),
				errhint("The view migrator.status lists what is registered."));
	commit_to(change_removal(old));
}

void
define_repair(const char *ns, const char *serial, const char *up)
{
	const Stored *old = lock_and_fetch(ns, serial);
	Definition definition = old->definition;
	Change *change;

	if (!history_has(&definition.id, NULL))
		ereport(ERROR, errcode(ERRCODE_MG_NOT_FOUND),
				errmsg("migration %s is not applied", migration_label(&definition.id)),
				errhint("To change a pending migration, register it again."));
	definition.up.text = up;
	definition_finish(&definition);
	change = change_work_out(&definition, old);

	/* The caller has supplied only the up SQL, and consents to nothing else. */
	change->new.down_vouchers = old->down_vouchers;
	change->new.condition_vouchers = old->condition_vouchers;
	if (change->kind == CHANGE_EDIT)
		commit_to(change);
}

/* Returns how many definitions and partial runs the caller did not yet vouch for. */
int
define_approve(const char *ns)
{
	Vouching vouching = {trust_add_caller};
	int count;

	run_refuse_nested();
	graph_require_namespace(state_load(ns), ns);
	if (definitions_vouch(ns, &vouching) + partial_vouch(ns, &vouching) == 0)
		return 0;
	run_lock_for_change();
	vouching.seen = GetActiveSnapshot();
	count = definitions_vouch(ns, &vouching) + partial_vouch(ns, &vouching);
	journal_write(journal_open(), &(Event){.action = "approve", .id = {.ns = ns}});
	return count;
}

void
define_template(const char *ns)
{
	ListCell *cell;

	definition_check_namespace(ns);
	if (tenants_is_template(ns))
		return;
	run_lock_for_change();
	foreach(cell, state_load(ns)->migrations)
	{
		const Migration *migration = lfirst(cell);

		if (migration_is_applied(migration) || migration->state.partial != DIRECTION_NONE)
			ereport(
				ERROR, errcode(ERRCODE_MG_HAS_HISTORY),
				errmsg("namespace \"%s\" has been applied to the database itself", ns),
				errhint("Choose another namespace for the template."));
	}
	tenants_add_template(ns);
}
