/*
 * lock.c
 *	  The advisory locks that keep runs apart.
 *
 * One lock a database serialises changes.  Work on a tenant takes it shared,
 * and the tenant's own exclusively.  Two more tags are only signs, which others
 * test and never hold.  No tag is one that pg_advisory_lock() can name.
 *
 * A procedure holds its locks at session level, where a script's
 * pg_advisory_unlock_all() can drop them.  So each transaction holds them
 * again, and after each statement we take back what was dropped.  The sign
 * TAG_PROCEDURE has no second hold, which is how we can tell.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/inval.h"

#include "compat.h"
#include "lock/lock.h"
#include "lock/wait.h"

/* As pg_locks.objsubid shows them */
typedef enum TagKind
{
	TAG_RUN = 0x4D47,
	TAG_PROCEDURE, /* a procedure is running */
	TAG_BUILDING /* the holder of the matching TAG_RUN may wait for snapshots */
} TagKind;

typedef struct Hold
{
	LOCKTAG tag;
	LOCKMODE mode; /* NoLock if it is not held */
} Hold;

/* What the running procedure holds at session level */
static Hold procedure_hold;
static Hold database_hold;
static Hold tenant_hold;
static Hold building_hold;

/* With no schema, the database's own */
static LOCKTAG
make_tag(TagKind kind, const char *schema)
{
	uint64 key = 0;
	LOCKTAG tag;

	if (schema != NULL)
		key =
			hash_bytes_extended((const unsigned char *) schema, (int) strlen(schema), 0) |
			1;
	SET_LOCKTAG_ADVISORY(tag, MyDatabaseId, (uint32) (key >> 32), (uint32) key, kind);
	return tag;
}

/* Takes a lock for this transaction, and catches up with what its last holder did. */
static void
acquire(const char *schema, LOCKMODE mode, bool holds_snapshot)
{
	LOCKTAG building = make_tag(TAG_BUILDING, schema);

	wait_for(&(Wait){make_tag(TAG_RUN, schema), mode, true,
					 holds_snapshot ? &building : NULL});
	AcceptInvalidationMessages();
}

void
lock_database(void)
{
	acquire(NULL, ExclusiveLock, true);
}

void
lock_tenant(const char *schema)
{
	acquire(NULL, ShareLock, true);
	acquire(schema, ExclusiveLock, true);
}

bool
lock_database_is_ours(void)
{
	LOCKTAG tag = make_tag(TAG_RUN, NULL);

	return compat_lock_held(&tag, ExclusiveLock);
}

bool
lock_database_is_free(void)
{
	LOCKTAG tag = make_tag(TAG_RUN, NULL);

	return wait_is_free(&tag, ShareLock);
}

bool
lock_deploy_is_running(void)
{
	LOCKTAG tag = make_tag(TAG_PROCEDURE, NULL);

	return !wait_is_free(&tag, ShareLock);
}

void
lock_await_deploy(bool holds_snapshot)
{
	LOCKTAG building = make_tag(TAG_BUILDING, NULL);

	wait_for(&(Wait){make_tag(TAG_PROCEDURE, NULL), ShareLock, false,
					 holds_snapshot ? &building : NULL});
}

static void
hold(Hold *slot, LOCKTAG tag, LOCKMODE mode)
{
	LockAcquire(&tag, mode, true, false);
	*slot = (Hold){tag, mode};
}

static bool
is_held(const Hold *slot)
{
	return slot->mode != NoLock && compat_lock_held(&slot->tag, slot->mode);
}

static void
release(Hold *slot)
{
	if (slot->mode != NoLock && is_held(&procedure_hold))
		LockRelease(&slot->tag, slot->mode, true);
	slot->mode = NoLock;
}

/*
 * A sign is shown in RowExclusiveLock mode, which conflicts with the test but not
 * with itself.
 */
void
lock_begin_deploy(void)
{
	acquire(NULL, ExclusiveLock, false);
	hold(&procedure_hold, make_tag(TAG_PROCEDURE, NULL), RowExclusiveLock);
	hold(&database_hold, make_tag(TAG_RUN, NULL), ExclusiveLock);
}

/*
 * Nobody waits for a rollout's sign, so that is held in a mode that conflicts with
 * no test.
 */
void
lock_begin_rollout(void)
{
	acquire(NULL, ShareLock, false);
	hold(&procedure_hold, make_tag(TAG_PROCEDURE, NULL), AccessShareLock);
	hold(&database_hold, make_tag(TAG_RUN, NULL), ShareLock);
}

/* False if someone else has the tenant, and we are not to wait. */
bool
lock_begin_tenant(const char *schema, bool wait)
{
	LOCKTAG tag = make_tag(TAG_RUN, schema);

	if (!wait && LockAcquire(&tag, ExclusiveLock, false, true) == LOCKACQUIRE_NOT_AVAIL)
		return false;
	acquire(schema, ExclusiveLock, false);
	hold(&tenant_hold, tag, ExclusiveLock);
	return true;
}

/* Others get the tenant when the current transaction ends. */
void
lock_end_tenant(void)
{
	release(&tenant_hold);
}

/* Safe to call while an error is being handled */
void
lock_end_procedure(void)
{
	release(&building_hold);
	release(&tenant_hold);
	release(&database_hold);
	release(&procedure_hold);
}

/* Tells functions that wait for us to give way. */
void
lock_set_building(bool building)
{
	LOCKTAG tag = tenant_hold.mode != NoLock ? tenant_hold.tag : database_hold.tag;

	tag.locktag_field4 = TAG_BUILDING;
	release(&building_hold);
	if (building)
		hold(&building_hold, tag, RowExclusiveLock);
}

static void
take_back(Hold *slot)
{
	if (slot->mode != NoLock)
		hold(slot, slot->tag, slot->mode);
}

/* To be called after anything of a script's has run, and before that commits */
void
lock_retain(void)
{
	if (procedure_hold.mode == NoLock || is_held(&procedure_hold))
		return;

	/* The transaction ended after the unlock, so another run may have come between. */
	if (!is_held(&database_hold))
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("a migration released migrator's lock"),
				errhint("Remove pg_advisory_unlock_all() from the migration."));
	take_back(&procedure_hold);
	take_back(&database_hold);
	take_back(&tenant_hold);
}

/* Also after a rollback */
void
lock_after_commit(void)
{
	if (is_held(&database_hold))
		LockAcquire(&database_hold.tag, database_hold.mode, false, false);
	if (is_held(&tenant_hold))
		LockAcquire(&tenant_hold.tag, tenant_hold.mode, false, false);
}
