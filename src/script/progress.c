/*
 * progress.c
 *	  Showing other connections what a run is doing.
 *
 * Each backend has a slot in a pinned dynamic segment.  Only the segment's
 * handle lives in the main shared memory, in the slack that the server keeps
 * for libraries that are loaded late.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "storage/dsm.h"
#include "storage/lwlock.h"
#include "storage/proc.h"
#include "storage/shmem.h"
#include "storage/spin.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "script/progress.h"

/* Two versions of the library can be loaded at once, and must not share a layout. */
#define HANDLE_NAME "migrator progress " MIGRATOR_VERSION

typedef struct Slot
{
	slock_t mutex;
	Progress progress;
} Slot;

static Slot *slots;
static Progress current;

static void
publish(void)
{
	Slot *slot;

	if (slots == NULL)
		return;
	slot = &slots[MyProcNumber];
	SpinLockAcquire(&slot->mutex);
	slot->progress = current;
	SpinLockRelease(&slot->mutex);
}

static void
at_exit(dsm_segment *segment, Datum arg)
{
	progress_clear();
	slots = NULL;
}

static dsm_segment *
create_segment(void)
{
	dsm_segment *segment = dsm_create(mul_size(MaxBackends, sizeof(Slot)), 0);
	Slot *fresh = dsm_segment_address(segment);

	for (int i = 0; i < MaxBackends; i++)
	{
		SpinLockInit(&fresh[i].mutex);
		fresh[i].progress.pid = 0;
	}
	dsm_pin_segment(segment);
	return segment;
}

static void
attach(void)
{
	dsm_segment *segment;
	dsm_handle *handle;
	bool found;

	if (slots != NULL)
		return;

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	handle = ShmemInitStruct(HANDLE_NAME, sizeof(dsm_handle), &found);
	if (!found)
		*handle = DSM_HANDLE_INVALID;
	segment = *handle != DSM_HANDLE_INVALID ? dsm_attach(*handle) : NULL;
	if (segment == NULL)
	{
		segment = create_segment();
		*handle = dsm_segment_handle(segment);
	}
	LWLockRelease(AddinShmemInitLock);

	on_dsm_detach(segment, at_exit, (Datum) 0);
	dsm_pin_mapping(segment);
	slots = dsm_segment_address(segment);
}

static void
copy_span(char *field, Span text)
{
	int length = text.length < PROGRESS_TEXT_SIZE
					 ? text.length
					 : pg_mbcliplen(text.start, text.length, PROGRESS_TEXT_SIZE - 1);

	memcpy(field, text.start, length);
	field[length] = '\0';
}

static void
copy_text(char *field, const char *text)
{
	if (text != NULL)
		copy_span(field, (Span){text, (int) strlen(text)});
}

void
progress_migration(const MigrationId *id, const char *tenant, Direction direction,
				   int position, int migrations, int statements)
{
	attach();
	current = (Progress){.pid = MyProcPid,
						 .database = MyDatabaseId,
						 .direction = direction,
						 .position = position,
						 .migrations = migrations,
						 .statements = statements,
						 .rows_done = -1,
						 .started_at = GetCurrentTimestamp()};
	copy_text(current.tenant, tenant);
	copy_text(current.ns, id->ns);
	copy_text(current.serial, id->serial);
	copy_text(current.sort_key, id->sort_key);
	copy_text(current.name, id->name);
	publish();
}

void
progress_statement(const Statement *statement, int line)
{
	current.statement_number = statement->number;
	current.line = line;
	copy_span(current.statement, statement->text);
	progress_part("");
}

void
progress_part(const char *sql)
{
	copy_text(current.part, sql);
	current.work_started_at = GetCurrentTimestamp();
	current.rows_done = -1;
	publish();
}

/*
 * The pace is taken from the first report on, as an earlier run may have done some rows.
 */
void
progress_rows(int64 done, int64 total)
{
	if (current.rows_done < 0)
	{
		current.work_started_at = GetCurrentTimestamp();
		current.rows_at_start = done;
	}
	current.rows_done = done;
	current.rows_total = total;
	publish();
}

void
progress_awaiting_standby(bool awaits)
{
	current.awaits_standby = awaits;
	publish();
}

void
progress_retrying(void)
{
	current.retrying = true;
	publish();
}

/* Safe after an error */
void
progress_clear(void)
{
	current.pid = 0;
	publish();
}

/* A copy of each Progress in this database */
List *
progress_read(void)
{
	List *result = NIL;

	attach();
	for (int i = 0; i < MaxBackends; i++)
	{
		Progress copy;

		SpinLockAcquire(&slots[i].mutex);
		copy = slots[i].progress;
		SpinLockRelease(&slots[i].mutex);
		if (copy.pid != 0 && copy.database == MyDatabaseId)
			result = lappend(result,
							 memcpy(palloc(sizeof(Progress)), &copy, sizeof(Progress)));
	}
	return result;
}
