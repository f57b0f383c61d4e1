/*
 * diverge.c
 *	  Telling a caller that its migrations are not the ones in the history.
 *
 * A database that is ahead is always reported first.  Otherwise an operator
 * with old code would hunt for an edit that nobody made.
 *
 * export/prologue.sql must answer the same on a server that lacks the extension.  The
 * test "divergence" puts one list of cases to both.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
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

/* A migration's place in its namespace's history, from 1 */
static int
position_of(const MigrationId *id)
{
	int position = 1;
	ListCell *cell;

	foreach(cell, diverge_applied(id->ns))
		position += migration_compare(lfirst(cell), id) < 0;
	return position;
}

static void
refuse_ahead(List *ids)
{
	const MigrationId *first = linitial(ids);
	StringInfoData titles;

	initStringInfo(&titles);
	for (int i = 0; i < Min(list_length(ids), MOST_LISTED); i++)
		appendStringInfo(&titles, "%s%s", i > 0 ? ", " : "",
						 migration_title(list_nth(ids, i)));
	if (list_length(ids) > MOST_LISTED)
		appendStringInfo(&titles, " and %d more", list_length(ids) - MOST_LISTED);
	ereport(
		ERROR, errcode(ERRCODE_MG_DATABASE_AHEAD),
		errmsg("the database is ahead of these migrations of namespace \"%s\"",
			   first->ns),
		errdetail("It has also applied %s.", titles.data),
		errhint(
			"Use the newer code. To let old code start, use on_divergence => 'ignore_newer'. In development only, 'rewind' undoes them, which drops their data."),
		add_fields("ahead", first->ns, position_of(first), ids));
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

/*
 * Notes an applied migration that the caller lacks, or has under the name "given".  They
 * must be noted in order.
 */
void
diverge_note(Mismatches *found, const MigrationId *id, const char *given,
			 bool is_beyond_end)
{
	List **list = is_beyond_end ? &found->ahead : &found->unknown;

	if (!is_beyond_end && found->unknown == NIL)
		found->first_given = given;
	*list = lappend(*list, (void *) id);
}

/* Raises the error that the mismatches call for, if any. */
void
diverge_check(const Mismatches *found, bool may_be_ahead)
{
	if (found->ahead != NIL && !may_be_ahead)
		refuse_ahead(found->ahead);
	if (found->unknown != NIL)
		diverge_refuse_at(position_of(linitial(found->unknown)), found->unknown,
						  found->first_given);
}

/*
 * Whether the caller has left out the applied migration at "at", and not renamed it. Then
 * the names from "next" on lack it, and the first of them is that of a later migration.
 */
static bool
is_left_out(List *applied, int at, List *names, int next)
{
	bool is_later = false;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	for_each_from(cell, names, next)
	{
		if (strcmp(lfirst(cell), ((MigrationId *) list_nth(applied, at))->name) == 0)
			return false;
	}
	for_each_from(cell, applied, at)
		is_later |=
			strcmp(((MigrationId *) lfirst(cell))->name, list_nth(names, next)) == 0;
	return is_later;
}

/*
 * Checks that the history is a prefix of the names, and returns how many come after it.
 */
int
diverge_verify(const char *ns, List *names)
{
	List *applied = diverge_applied(ns);
	Mismatches found = {0};
	int next = 0;

	for (int at = 0; at < list_length(applied); at++)
	{
		const MigrationId *id = list_nth(applied, at);
		const char *name = next < list_length(names) ? list_nth(names, next) : NULL;

		if (name == NULL || is_left_out(applied, at, names, next))
		{
			diverge_note(&found, id, NULL, name == NULL);
			continue;
		}
		if (strcmp(id->name, name) != 0)
			diverge_note(&found, id, name, false);
		next++;
	}
	diverge_check(&found, false);
	return list_length(names) - next;
}
