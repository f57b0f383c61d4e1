/*
 * diverge.c
 *	  Telling a caller that its migrations are not the ones in the history.
 *
 * A database that is ahead is always reported first.  Otherwise an operator
 * with old code would hunt for an edit that nobody made.
 */
#include "postgres.h"

#include "lib/stringinfo.h"

#include "catalog/history.h"
#include "catalog/state.h"
#include "manage/diverge.h"

#define MOST_LISTED 50

/*
 * The MigrationId of each applied serial in order; for a template, applied to any
 * tenant
 */
List *
diverge_applied(const char *ns)
{
	const Namespace *found = graph_namespace(state_load(ns), ns);
	List *ids = NIL;
	ListCell *cell;

	foreach(cell, found != NULL ? found->versioned : NIL)
	{
		Migration *migration = lfirst(cell);

		if (found->is_template ? history_has(&migration->id, NULL)
							   : migration_is_applied(migration))
			ids = lappend(ids, &migration->id);
	}
	return ids;
}

void
diverge_refuse_ahead(const char *ns, List *ids)
{
	StringInfoData titles;

	initStringInfo(&titles);
	for (int i = 0; i < Min(list_length(ids), MOST_LISTED); i++)
		appendStringInfo(&titles, "%s%s", i > 0 ? ", " : "",
						 migration_title(list_nth(ids, i)));
	if (list_length(ids) > MOST_LISTED)
		appendStringInfo(&titles, " and %d more", list_length(ids) - MOST_LISTED);
	ereport(
		ERROR, errcode(ERRCODE_MG_DATABASE_AHEAD),
		errmsg("the database is ahead of these migrations of namespace \"%s\"", ns),
		errdetail("It has also applied %s.", titles.data),
		errhint(
			"Use the newer code. To let old code start, use on_divergence => 'ignore_newer'; to undo them, 'rewind'."));
}

/* "given" is the name that the caller has in that place, or NULL if it has none. */
void
diverge_refuse_at(int position, const MigrationId *in_database, const char *given)
{
	ereport(
		ERROR, errcode(ERRCODE_MG_NAME_DIVERGENCE),
		errmsg(
			"these migrations of namespace \"%s\" differ from the database's at position %d",
			in_database->ns, position),
		given != NULL ? errdetail("The database has %s there, not \"%s\".",
								  migration_title(in_database), given)
					  : errdetail("The database has %s there, which is not among them.",
								  migration_title(in_database)),
		errhint(
			"Restore that migration under its own serial and name. When switching branches, use on_divergence => 'rewind'."));
}

/*
 * Checks that the history is a prefix of the names, and returns how many come
 * after it.
 */
int
diverge_verify(const char *ns, List *names)
{
	List *applied = diverge_applied(ns);
	ListCell *id;
	ListCell *name;
	int position = 0;

	if (list_length(applied) > list_length(names))
		diverge_refuse_ahead(ns, list_copy_tail(applied, list_length(names)));
	forboth(id, applied, name, names)
	{
		position++;
		if (strcmp(((MigrationId *) lfirst(id))->name, lfirst(name)) != 0)
			diverge_refuse_at(position, lfirst(id), lfirst(name));
	}
	return list_length(names) - position;
}
