/*
 * adopt.c
 *	  Taking over another tool's history.
 *
 * Each of the tool's records is matched with a migration that has been loaded,
 * and nothing is written until all have been.  Its table is only read.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "catalog/definitions.h"
#include "catalog/history.h"
#include "catalog/state.h"
#include "catalog/written.h"
#include "manage/adopt/adopt.h"
#include "manage/baseline.h"
#include "manage/mend.h"
#include "plan/lookup.h"
#include "plan/serial.h"
#include "run/run_state.h"
#include "source/compare.h"
#include "source/formats/drizzle.h"
#include "source/formats/flyway.h"
#include "source/formats/numbered.h"

typedef struct Match
{
	const Migration *migration;
	const ForeignRecord *record; /* NULL if the migration is not applied */
	bool implied; /* by a mark at a later version, or by a baseline */
} Match;

typedef struct Adoption
{
	const AdoptRequest *request;
	const ForeignTable *table;
	const Graph *graph;
	Namespace *ns;
	Match *matches; /* by Migration.index */
	int next_position; /* where a search by creation time starts */
	MemoryContext scratch;
} Adoption;

static const ForeignTable *
choose_table(const AdoptRequest *request)
{
	List *found;

	if (request->table != NULL)
		return adopt_tools_open(request->tool, request->table);
	found = adopt_tools_detect(request->tool);
	if (found == NIL)
		ereport(
			ERROR, errcode(ERRCODE_MG_NOT_FOUND),
			errmsg("found no history of %s",
				   request->tool != NULL ? request->tool->name : "another tool"),
			errdetail("No such table is in its usual place, or it is empty."),
			errhint(
				"If it has another name or schema, give history_table (--table). To record migrations as applied without one, use baseline."));
	if (list_length(found) > 1)
	{
		const ForeignTable *first = linitial(found);
		const ForeignTable *second = lsecond(found);

		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("found the histories of several tools"),
				errdetail("Table %s is of %s, and table %s is of %s.", first->name,
						  first->tool->name, second->name, second->tool->name),
				errhint("Name the tool that was used last (--tool)."));
	}
	return linitial(found);
}

static void
refuse_failures(const ForeignTable *table, List *records)
{
	ListCell *cell;

	foreach(cell, records)
	{
		const ForeignRecord *record = lfirst(cell);

		if (record->failed)
			ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
					errmsg("%s has left migration \"%s\" unfinished", table->tool->name,
						   record->key),
					errdetail("Table %s does not say how much of it is in the schema.",
							  table->name),
					errhint("%s Then adopt again.", table->tool->mend));
	}
}

static const Migration *
with_identity(const Adoption *adoption, const char *serial)
{
	if (serial == NULL)
		return NULL;
	return lookup_id(adoption->graph,
					 &(MigrationId){.ns = adoption->ns->name, .serial = serial});
}

/* A folder with no markers is read as plain, whose serials are canonical numbers. */
static const Migration *
with_file_name(const Adoption *adoption, const char *key)
{
	const char *stem =
		file_has_suffix(key, ".sql") ? file_strip_suffix(key, ".sql") : key;
	const Migration *migration = with_identity(adoption, stem);
	const char *digits = numbered_digits(stem);

	if (migration != NULL)
		return migration;
	migration = with_identity(adoption, serial_canonical(digits));
	if (migration == NULL ||
		strcmp(migration->id.name, numbered_title(stem, strlen(digits))) != 0)
		return NULL;
	return migration;
}

/* Records mostly come in the folder's order, so the next migration is the first tried. */
static const Migration *
with_creation_time(Adoption *adoption, const char *key)
{
	int count = list_length(adoption->ns->versioned);

	for (int i = 0; i < count; i++)
	{
		const Migration *migration =
			list_nth(adoption->ns->versioned, (adoption->next_position + i) % count);

		CHECK_FOR_INTERRUPTS();
		if (drizzle_was_created_at(&migration->id, key))
		{
			adoption->next_position = migration->position + 1;
			return migration;
		}
	}
	return NULL;
}

/* Flyway's description has a space for each underscore. */
static const Migration *
with_description(const Adoption *adoption, const char *description)
{
	ListCell *cell;

	foreach(cell, adoption->ns->repeatables)
	{
		const Migration *migration = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (strcmp(migration->id.sort_key + 1, description) == 0)
			return migration;
	}
	return NULL;
}

/*
 * Liquibase has the file's path from wherever it was run, or a logical one.  A changeset
 * that runs again is a repeatable here, and has the same key for its name.
 */
static const Migration *
with_changeset(const Adoption *adoption, const char *key)
{
	const char *own = strstr(key, "::");
	const Migration *found = NULL;
	int count = 0;
	ListCell *cell;

	for (const char *path = key; own != NULL && path <= own;
		 path += strcspn(path, "/:") + 1)
	{
		if ((found = with_identity(adoption, path)) != NULL)
			return found;
	}
	foreach(cell, own != NULL ? list_concat_copy(adoption->ns->versioned,
												 adoption->ns->repeatables)
							  : NIL)
	{
		const char *other =
			strstr(migration_key(&((Migration *) lfirst(cell))->id), "::");

		CHECK_FOR_INTERRUPTS();
		if (other != NULL && strcmp(other, own) == 0 && count++ == 0)
			found = lfirst(cell);
	}
	return count == 1 ? found : NULL;
}

static const Migration *
find_migration(Adoption *adoption, const ForeignRecord *record)
{
	if (record->kind == RECORD_REPEATABLE && adoption->table->tool->is_ours)
		return lookup_id(adoption->graph,
						 &(MigrationId){.ns = adoption->ns->name, .name = record->key});
	if (record->kind == RECORD_REPEATABLE)
		return with_description(adoption, record->key);
	switch (adoption->table->tool->matching)
	{
		case MATCH_NUMBER:
			return with_identity(adoption, serial_canonical(record->key));
		case MATCH_IDENTITY:
			return with_identity(adoption, record->key);
		case MATCH_FILE_NAME:
			return with_file_name(adoption, record->key);
		case MATCH_CREATION_TIME:
			return with_creation_time(adoption, record->key);
		case MATCH_CHANGESET:
			return with_changeset(adoption, record->key);
	}
	pg_unreachable();
}

static bool
same_checksum(const Adoption *adoption, const Script *up, const char *checksum)
{
	ChecksumKind kind = adoption->table->tool->checksum;
	const SourceFile *original =
		up->file != NULL ? folder_find(adoption->request->originals, up->file) : NULL;
	const char *text = pg_server_to_any(up->text, (int) strlen(up->text), PG_UTF8);

	if (original != NULL && original->bytes != NULL &&
		adopt_checksum_matches(kind, (Span){original->bytes, original->size}, checksum))
		return true;
	return adopt_checksum_matches(kind, (Span){text, (int) strlen(text)}, checksum);
}

/* A changed value of a placeholder is no edit of a versioned migration. */
static bool
same_statements(const Migration *migration, const Script *up, const char *checksum)
{
	const char *written =
		migration_is_repeatable(migration) ? NULL : written_fetch(&migration->id).up;

	return strcmp(compare_checksum_statements(written != NULL ? written : up->text),
				  checksum) == 0;
}

/* Whether the tool ran the SQL that we have, as far as can be told */
static bool
ran_same_sql(const Adoption *adoption, const Migration *migration,
			 const ForeignRecord *record)
{
	MemoryContext caller;
	const Script *up;
	bool result;

	if (record->checksum == NULL)
		return true;
	caller = MemoryContextSwitchTo(adoption->scratch);
	up = &definitions_fetch(&migration->id, true)->definition.up;

	/* A baseline file and the version that it ends with stand for one another. */
	if (adoption->table->tool->is_ours)
		result = same_statements(migration, up, record->checksum);
	else
		result = flyway_is_baseline(up->file) != (record->kind == RECORD_BASELINE) ||
				 same_checksum(adoption, up, record->checksum);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(adoption->scratch);
	return result;
}

/* Whether our first migration is a baseline file that takes this version's place */
static bool
is_behind_baseline(const Adoption *adoption, const char *version)
{
	const Migration *first =
		adoption->ns->versioned != NIL ? linitial(adoption->ns->versioned) : NULL;
	const char *serial = serial_canonical(version);

	return first != NULL && serial != NULL &&
		   strcmp(serial_sort_key(serial), first->id.sort_key) < 0 &&
		   flyway_is_baseline(definitions_fetch(&first->id, false)->definition.up.file);
}

static void
note_missing(const Adoption *adoption, const ForeignRecord *record)
{
	bool allowed = adoption->request->allow_missing;

	ereport(
		allowed ? WARNING : ERROR, errcode(ERRCODE_MG_NOT_FOUND),
		errmsg(
			"%s has applied \"%s\", which is not among the migrations of namespace \"%s\"",
			adoption->table->tool->name, record->key, adoption->ns->name),
		allowed
			? 0
			: errhint(
				  "Load the folder that the database was migrated with. If that migration is gone for good or is not SQL, use allow_missing (--allow-missing)."));
}

static void
mark_all_up_to(Adoption *adoption, const ForeignRecord *record)
{
	const char *key = serial_sort_key(serial_require(record->key));
	ListCell *cell;

	foreach(cell, adoption->ns->versioned)
	{
		const Migration *migration = lfirst(cell);
		Match *match = &adoption->matches[migration->index];

		if (match->record == NULL && strcmp(migration->id.sort_key, key) <= 0)
			*match = (Match){migration, record, true};
	}
}

static void
match_record(Adoption *adoption, const ForeignRecord *record)
{
	const Migration *migration = find_migration(adoption, record);
	bool is_repeatable = record->kind == RECORD_REPEATABLE;

	/* With no checksum to go by, a repeatable has to run once more. */
	if (migration != NULL && !is_repeatable && migration_is_repeatable(migration))
		return;
	if (migration == NULL)
	{
		if (!is_repeatable && record->kind != RECORD_BASELINE &&
			!is_behind_baseline(adoption, record->key))
			note_missing(adoption, record);
	}
	else if ((!is_repeatable && !adoption->request->check_checksums) ||
			 ran_same_sql(adoption, migration, record))
		adoption->matches[migration->index] = (Match){migration, record, false};
	else if (!is_repeatable)
		ereport(
			ERROR, errcode(ERRCODE_MG_CHECKSUM_MISMATCH),
			errmsg("migration %s has been edited since %s applied it",
				   migration_title(&migration->id), adoption->table->tool->name),
			errdetail("It does not have the checksum %s that table %s holds.",
					  record->checksum, adoption->table->name),
			errhint(
				"Restore the file, or accept it with check_checksums => false (--no-checksums). If it has placeholders, give adopt the files in paths and contents."));

	if (record->kind == RECORD_MARK || record->kind == RECORD_BASELINE)
		mark_all_up_to(adoption, record);
}

/* The tool may have passed over a migration, or never have met it.  We will not. */
static void
check_holes(const Adoption *adoption, bool any_record)
{
	const Migration *hole = NULL;
	ListCell *cell;

	foreach(cell, adoption->ns->versioned)
	{
		const Migration *migration = lfirst(cell);
		bool applied = adoption->matches[migration->index].record != NULL;

		if (hole != NULL && applied)
		{
			ereport(
				WARNING,
				errmsg("migration %s is not applied, though later ones are",
					   migration_title(&hole->id)),
				errhint(
					"To run it, set migrator.out_of_order. Otherwise remove its file."));
			return;
		}
		if (hole != NULL || applied)
			continue;
		hole = migration;
		if (any_record &&
			flyway_is_baseline(definitions_fetch(&hole->id, false)->definition.up.file))
			ereport(
				ERROR, errcode(ERRCODE_MG_NOT_FOUND),
				errmsg("the database has not reached baseline migration %s",
					   migration_title(&hole->id)),
				errhint(
					"Load the folder with the baseline files in ignore (--ignore 'B*'), and adopt again."));
	}
}

static int
compare_matches(const ListCell *a, const ListCell *b)
{
	const Match *left = lfirst(a);
	const Match *right = lfirst(b);

	if (left->record->rank != right->record->rank)
		return left->record->rank < right->record->rank ? -1 : 1;
	return left->migration->index - right->migration->index;
}

static int
write_history(const Adoption *adoption)
{
	Application application = {.tenant = NO_TENANT,
							   .order = history_next_order(adoption->graph, NULL)};
	TimestampTz now = GetCurrentTimestamp();
	Journal *journal = journal_open();
	List *matches = NIL;
	ListCell *cell;

	for (int i = 0; i < list_length(adoption->graph->migrations); i++)
	{
		if (adoption->matches[i].record != NULL)
			matches = lappend(matches, &adoption->matches[i]);
	}
	list_sort(matches, compare_matches);
	foreach(cell, matches)
	{
		const Match *match = lfirst(cell);
		const ForeignRecord *record = match->record;

		CHECK_FOR_INTERRUPTS();
		application.applied_at =
			TIMESTAMP_NOT_FINITE(record->applied_at) ? now : record->applied_at;
		application.outcome =
			record->kind == RECORD_SKIPPED ? OUTCOME_SKIPPED : OUTCOME_ADOPTED;
		application.applied_by = record->applied_by;
		application.duration = match->implied ? -1 : record->duration;
		history_record(journal, match->migration, &application);
		application.order += !migration_is_repeatable(match->migration);
	}
	return list_length(matches);
}

/* Returns how many migrations it recorded. */
int
adopt_history(const AdoptRequest *request)
{
	Adoption adoption = {.request = request};
	List *records;
	ListCell *cell;

	run_lock_for_change();
	run_check_snapshot(NO_TENANT);
	adoption.graph = state_load(NULL);
	adoption.ns =
		unconstify(Namespace *, mend_require_ordinary(adoption.graph, request->ns));
	baseline_require_no_history(adoption.ns);
	adoption.table = choose_table(request);
	records = adopt_tools_read(adoption.table, request->ns);
	refuse_failures(adoption.table, records);

	adoption.matches = palloc0(list_length(adoption.graph->migrations) * sizeof(Match));
	adoption.scratch = AllocSetContextCreate(CurrentMemoryContext, "migrator adopt",
											 ALLOCSET_DEFAULT_SIZES);
	foreach(cell, records)
	{
		CHECK_FOR_INTERRUPTS();
		match_record(&adoption, lfirst(cell));
	}
	MemoryContextDelete(adoption.scratch);
	check_holes(&adoption, records != NIL);
	return write_history(&adoption);
}
