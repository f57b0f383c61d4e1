/*
 * diverge.c
 *	  Telling a caller that its migrations are not the ones in the history.
 *
 * A database that is ahead is always reported first.  Otherwise an operator
 * with old code would hunt for an edit that nobody made.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "utils/json.h"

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

/* For a program: the namespace, a position from 1, and names as a JSON array */
static int
add_fields(const char *topic, const char *ns, int position, List *unknown)
{
	StringInfoData names;
	ListCell *cell;

	initStringInfo(&names);
	appendStringInfoChar(&names, '[');
	foreach(cell, unknown)
	{
		appendStringInfoString(&names, foreach_current_index(cell) > 0 ? ", " : "");
		escape_json(&names, ((MigrationId *) lfirst(cell))->name);
	}
	appendStringInfoChar(&names, ']');
	err_generic_string(PG_DIAG_SCHEMA_NAME, ns);
	err_generic_string(PG_DIAG_COLUMN_NAME, psprintf("%d", position));
	err_generic_string(PG_DIAG_TABLE_NAME, names.data);
	return errtopic(topic);
}

/* "position" is the place in the history of the first of the ids. */
void
diverge_refuse_ahead(const char *ns, int position, List *ids)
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
			"Use the newer code. To let old code start, use on_divergence => 'ignore_newer'. In development only, 'rewind' undoes them, which drops their data."),
		add_fields("ahead", ns, position, ids));
}

/*
 * "unknown" holds the database's migrations that the caller lacks, from this position
 * on.  "given" is the name that the caller has there, or NULL if it has none.
 */
void
diverge_refuse_at(int position, List *unknown, const char *given)
{
	const MigrationId *in_database = linitial(unknown);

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
			"Restore that migration under its own serial and name. To switch branches in development, on_divergence => 'rewind' undoes it, which drops its data."),
		add_fields("diverged", in_database->ns, position, unknown));
}

/* Checks that the history is a prefix of the names, and returns how many come after it.
 */
int
diverge_verify(const char *ns, List *names)
{
	List *applied = diverge_applied(ns);
	List *unknown = NIL;
	ListCell *id;
	ListCell *name;
	int first = 0;

	if (list_length(applied) > list_length(names))
		diverge_refuse_ahead(ns, list_length(names) + 1,
							 list_copy_tail(applied, list_length(names)));
	forboth(id, applied, name, names)
	{
		if (strcmp(((MigrationId *) lfirst(id))->name, lfirst(name)) == 0)
			continue;
		if (unknown == NIL)
			first = list_cell_number(applied, id);
		unknown = lappend(unknown, lfirst(id));
	}
	if (unknown != NIL)
		diverge_refuse_at(first + 1, unknown, list_nth(names, first));
	return list_length(names) - list_length(applied);
}
