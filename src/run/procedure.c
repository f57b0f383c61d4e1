/*
 * procedure.c
 *	  How a procedure ends, well or badly.
 *
 * Either way what it committed is on disk and its locks are free, though the
 * server itself would keep a session-level lock through an error.
 */
#include "postgres.h"

#include "access/xact.h"
#include "access/xlog.h"
#include "miscadmin.h"

#include "catalog/tenants.h"
#include "run/listener.h"
#include "run/lock.h"
#include "run/procedure.h"
#include "run/subxact.h"
#include "run/transaction.h"

/* Rolls back after an error, and commits a record of it. */
void
procedure_log_failure(Run *run, const ErrorData *error)
{
	transaction_rollback();
	if (XactReadOnly || RecoveryInProgress())
		return;

	HOLD_INTERRUPTS();
	if (run->current.ns == NULL && run->template_ns != NULL)
		run->current.ns = run->template_ns->name;
	journal_write(run->journal, &(Event){.action = "fail",
										 .id = run->current,
										 .tenant = run->tenant,
										 .sqlstate = error->sqlerrcode,
										 .detail = error->message});
	if (run->template_ns != NULL && *run->tenant != '\0')
		tenants_store(run->template_ns->name, run->tenant, error->message);
	transaction_commit();
	RESUME_INTERRUPTS();
	run->current = (MigrationId){0};
}

/* Runs a body that takes locks with lock_begin_*() and commits as it goes. */
void
procedure_run(Run *run, void (*body)(void *), void *arg)
{
	PG_TRY();
	{
		ErrorData *error;

		/* A waiter must hold no snapshot. */
		transaction_commit();
		error = subxact_catch(body, arg);
		if (error != NULL)
			procedure_log_failure(run, error);
		transaction_flush();
		if (error == NULL || error->sqlerrcode != ERRCODE_QUERY_CANCELED)
			listener_finished(run);
		transaction_flush();
		if (error != NULL)
			ReThrowError(error);
	}
	PG_FINALLY();
	{
		lock_end_procedure();
	}
	PG_END_TRY();
}
