/*
 * journal.c
 *	  The table "journal", which the view "log" shows.
 */
#include "postgres.h"

#include "access/xact.h"
#include "commands/sequence.h"
#include "miscadmin.h"
#include "utils/timestamp.h"

#include "catalog/extension.h"
#include "catalog/journal.h"
#include "catalog/table.h"

enum
{
	COL_RUN_ID,
	COL_POSITION,
	COL_LOGGED_AT,
	COL_ROLE,
	COL_PID,
	COL_ACTION,
	COL_TENANT,
	COL_NAMESPACE,
	COL_SERIAL,
	COL_SORT_KEY,
	COL_NAME,
	COL_CHECKSUM,
	COL_DURATION,
	COL_SQLSTATE,
	COL_DETAIL,
	COLUMNS
};

static const Table journal_table = {
	"journal",
	COLUMNS,
	{INT8OID, INT4OID, TIMESTAMPTZOID, TEXTOID, INT4OID, TEXTOID, TEXTOID | NULLABLE,
	 TEXTOID | NULLABLE, TEXTOID | NULLABLE, TEXTOID | NULLABLE, TEXTOID | NULLABLE,
	 BYTEAOID | NULLABLE, INTERVALOID | NULLABLE, TEXTOID | NULLABLE,
	 TEXTOID | NULLABLE}};

static int64 last_run_id;

/* Writes nothing yet, so a call with nothing to do stays read-only. */
Journal *
journal_open(void)
{
	Journal *journal = palloc0(sizeof(Journal));

	journal->role = GetUserNameFromId(GetUserId(), false);
	return journal;
}

/*
 * The call was found writable at its start, but a script may end in a READ ONLY
 * transaction.
 */
static int64
next_run_id(void)
{
	bool read_only = XactReadOnly;
	int64 id;

	XactReadOnly = false;
	id = nextval_internal(extension_relation("run_id_seq"), false);
	XactReadOnly = read_only;
	return id;
}

void
journal_write(Journal *journal, const Event *event)
{
	Row row = {0};

	if (journal->run_id == 0)
		journal->run_id = next_run_id();
	last_run_id = journal->run_id;

	row_set(&row, COL_RUN_ID, Int64GetDatum(journal->run_id));
	row_set(&row, COL_POSITION, Int32GetDatum(++journal->position));
	row_set(&row, COL_LOGGED_AT, TimestampTzGetDatum(GetCurrentTimestamp()));
	row_set_text(&row, COL_ROLE, journal->role);
	row_set(&row, COL_PID, Int32GetDatum(MyProcPid));
	row_set_text(&row, COL_ACTION, event->action);
	row_set_text(&row, COL_TENANT,
				 event->tenant != NULL && *event->tenant != '\0' ? event->tenant : NULL);
	row_set_text(&row, COL_NAMESPACE, event->id.ns);
	row_set_text(&row, COL_SERIAL, event->id.serial);
	row_set_text(&row, COL_SORT_KEY, event->id.sort_key);
	row_set_text(&row, COL_NAME, event->id.name);
	row_set_checksum(&row, COL_CHECKSUM, event->checksum);
	row_set_duration(&row, COL_DURATION, event->duration != NULL ? *event->duration : -1);
	row_set_text(&row, COL_SQLSTATE,
				 event->sqlstate != 0 ? unpack_sql_state(event->sqlstate) : NULL);
	row_set_text(&row, COL_DETAIL, event->detail);
	table_add(&journal_table, &row);
}

/* Empties "last_run", so that it cannot be taken for that of a run that did nothing. */
void
journal_forget_last_run(void)
{
	last_run_id = 0;
}

/* 0 if there is none */
int64
journal_last_run(void)
{
	return last_run_id;
}
