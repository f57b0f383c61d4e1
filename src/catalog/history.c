/*
 * history.c
 *	  The table "history".
 *
 * It has a row for each versioned migration that is applied, and for the
 * latest run of each repeatable.  Where a function takes a tenant, NULL means
 * any of them, or the database itself.
 */
#include "postgres.h"

#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "catalog/history.h"
#include "catalog/table.h"
#include "plan/lookup.h"

enum
{
	COL_TENANT,
	COL_NAMESPACE,
	COL_KIND,
	COL_KEY,
	COL_ORDER,
	COL_OUTCOME,
	COL_CHECKSUM,
	COL_APPLIED_AT,
	COL_APPLIED_BY,
	COL_DURATION,
	COL_RUN_ID,
	COLUMNS
};

static const Table history_table = {"history",
									COLUMNS,
									{TEXTOID, TEXTOID, TEXTOID, TEXTOID, INT8OID, TEXTOID,
									 BYTEAOID, TIMESTAMPTZOID, TEXTOID,
									 INTERVALOID | NULLABLE, INT8OID}};
static const TableIndex by_tenant = {
	&history_table, "history_pkey", {COL_TENANT, COL_NAMESPACE, COL_KIND, COL_KEY}};
static const TableIndex by_migration = {
	&history_table, "history_migration_idx", {COL_NAMESPACE, COL_KIND, COL_KEY}};

#define ID_KEYS(id) (id)->ns, migration_kind(id), migration_key(id)

static const struct
{
	const char *stored;
	const char *action; /* in the journal */
} outcomes[] = {
	[OUTCOME_APPLIED] = {"applied", "apply"},
	[OUTCOME_SKIPPED] = {"skipped", "skip"},
	[OUTCOME_BASELINED] = {"baselined", "baseline"},
	[OUTCOME_ADOPTED] = {"adopted", "adopt"},
	[OUTCOME_MARKED] = {"marked", "mark"},
};

static void
read_state(const Graph *graph, const Row *row)
{
	char *key = row_text(row, COL_KEY);
	bool versioned = strcmp(row_text(row, COL_KIND), "versioned") == 0;
	MigrationId id = {.ns = row_text(row, COL_NAMESPACE),
					  .serial = versioned ? key : NULL,
					  .name = key};
	Migration *migration = lookup_id(graph, &id);
	uint8 checksum[CHECKSUM_LENGTH];

	if (migration == NULL)
		ereport(
			ERROR, errcode(ERRCODE_DATA_CORRUPTED),
			errmsg("migration %s is in the history, but has no definition",
				   migration_label(&id)),
			errhint(
				"Restore the table migrator.definition, or register the migration again."));
	row_checksum(row, COL_CHECKSUM, checksum);
	migration->state.order = DatumGetInt64(row->values[COL_ORDER]);
	migration->state.skipped =
		strcmp(row_text(row, COL_OUTCOME), outcomes[OUTCOME_SKIPPED].stored) == 0;
	migration->state.changed =
		!versioned && memcmp(checksum, migration->checksum, CHECKSUM_LENGTH) != 0;
}

/*
 * Marks in the graph what one tenant has applied, of one namespace or with NULL of
 * all.
 */
void
history_read(const Graph *graph, const char *tenant, const char *ns, Snapshot snapshot)
{
	MemoryContext scratch = AllocSetContextCreate(
		CurrentMemoryContext, "migrator history", ALLOCSET_SMALL_SIZES);
	Cursor cursor;

	table_begin(&cursor, &by_tenant, TABLE_KEYS(tenant, ns), snapshot);
	while (table_next(&cursor))
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);

		read_state(graph, &cursor.row);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	table_end(&cursor);
	MemoryContextDelete(scratch);
}

/* The MigrationId of a few serials that ran in each namespace, or in one; no names */
List *
history_sample(const char *ns, int each)
{
	const MigrationId *last = NULL;
	List *ids = NIL;
	int count = 0;
	Cursor cursor;

	table_begin(&cursor, &by_tenant, TABLE_KEYS(NO_TENANT, ns), NULL);
	while ((ns == NULL || count < each) && table_next(&cursor))
	{
		char *own = row_text(&cursor.row, COL_NAMESPACE);
		MigrationId *id;

		if (last != NULL && strcmp(last->ns, own) != 0)
			count = 0;
		if (count == each || strcmp(row_text(&cursor.row, COL_KIND), "versioned") != 0 ||
			strcmp(row_text(&cursor.row, COL_OUTCOME),
				   outcomes[OUTCOME_SKIPPED].stored) == 0)
			continue;
		last = id = palloc(sizeof(MigrationId));
		*id = (MigrationId){.ns = own, .serial = row_text(&cursor.row, COL_KEY)};
		ids = lappend(ids, id);
		count++;
	}
	table_end(&cursor);
	return ids;
}

bool
history_has(const MigrationId *id, const char *tenant)
{
	if (tenant == NULL)
		return table_contains(&by_migration, TABLE_KEYS(ID_KEYS(id)));
	return table_contains(&by_tenant, TABLE_KEYS(tenant, ID_KEYS(id)));
}

bool
history_has_namespace(const char *ns, const char *tenant)
{
	return table_contains(&by_tenant, TABLE_KEYS(tenant, ns));
}

/* Gets the checksum of the SQL that ran; false if none did. */
bool
history_checksum(const MigrationId *id, const char *tenant, uint8 *checksum)
{
	Cursor cursor;
	bool found;

	table_begin(&cursor, &by_tenant, TABLE_KEYS(tenant, ID_KEYS(id)), NULL);
	found = table_next(&cursor);
	if (found)
		row_checksum(&cursor.row, COL_CHECKSUM, checksum);
	table_end(&cursor);
	return found;
}

/* Whether an earlier snapshot sees other rows than the latest does */
bool
history_is_newer_than(Snapshot snapshot, const char *tenant)
{
	return table_changed_since(&by_tenant, TABLE_KEYS(tenant), snapshot);
}

/*
 * The next application order in a tenant's template, or with NULL in the
 * database.  It follows the history rather than a sequence, so a rollback or a
 * crash leaves no gap.  Repeatables are outside the order, and all have 1.
 */
int64
history_next_order(const Graph *graph, const Namespace *tenant_ns)
{
	int64 last = 0;
	ListCell *cell;

	foreach(cell, tenant_ns != NULL ? tenant_ns->versioned : graph->migrations)
	{
		const Migration *migration = lfirst(cell);

		if (!migration_is_repeatable(migration) &&
			migration->owner->is_template == (tenant_ns != NULL))
			last = Max(last, migration->state.order);
	}
	return last + 1;
}

/* Writes the history row, and its twin in the journal. */
void
history_record(Journal *journal, const Migration *migration,
			   const Application *application)
{
	const MigrationId *id = &migration->id;
	Row row = {0};

	journal_write(journal, &(Event){.action = outcomes[application->outcome].action,
									.id = *id,
									.tenant = application->tenant,
									.checksum = migration->checksum,
									.duration = &application->duration});
	row_set_text(&row, COL_TENANT, application->tenant);
	row_set_text(&row, COL_NAMESPACE, id->ns);
	row_set_text(&row, COL_KIND, migration_kind(id));
	row_set_text(&row, COL_KEY, migration_key(id));
	row_set(&row, COL_ORDER, Int64GetDatum(id->serial != NULL ? application->order : 1));
	row_set_text(&row, COL_OUTCOME, outcomes[application->outcome].stored);
	row_set_checksum(&row, COL_CHECKSUM, migration->checksum);
	row_set(&row, COL_APPLIED_AT, TimestampTzGetDatum(application->applied_at));
	row_set_text(&row, COL_APPLIED_BY,
				 application->applied_by != NULL ? application->applied_by
												 : journal->role);
	row_set_duration(&row, COL_DURATION, application->duration);
	row_set(&row, COL_RUN_ID, Int64GetDatum(journal->run_id));

	/*
	 * For a versioned migration, the primary key is the last guard against running
	 * twice.
	 */
	if (id->serial != NULL)
		table_add(&history_table, &row);
	else
		table_put(&by_tenant, TABLE_KEYS(application->tenant, ID_KEYS(id)), &row);
}

void
history_remove(const MigrationId *id, const char *tenant)
{
	if (tenant == NULL)
		table_remove(&by_migration, TABLE_KEYS(ID_KEYS(id)));
	else
		table_remove(&by_tenant, TABLE_KEYS(tenant, ID_KEYS(id)));
}

/* Returns how many rows there were. */
int
history_remove_namespace(const char *ns, const char *tenant)
{
	return table_remove(&by_tenant, TABLE_KEYS(tenant, ns));
}
