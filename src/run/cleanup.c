/*
 * cleanup.c
 *	  How a procedure ends, well or badly.
 *
 * Either way what it committed is on disk and its locks are free, though the
 * server itself would keep a session-level lock through an error.
 */
#include "postgres.h"

#include "access/xact.h"
#include "access/xlog.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"

#include "catalog/definitions.h"
#include "catalog/partial.h"
#include "catalog/tenants.h"
#include "lock/lock.h"
#include "run/cleanup.h"
#include "run/listener.h"
#include "run/transaction.h"
#include "subxact.h"

#define QUOTED_BYTES 60

static char *
append_sentence(const char *text, const char *sentence)
{
	return text != NULL ? psprintf("%s\n%s", text, sentence) : pstrdup(sentence);
}

static char *
describe_committed(const MigrationId *id, const Partial *partial)
{
	const Stored *stored = definitions_fetch(id, partial->direction == DIRECTION_UP);
	const Script *script = stored == NULL ? NULL
						   : partial->direction == DIRECTION_UP
							   ? &stored->definition.up
							   : &stored->definition.down;
	ScriptReader *reader =
		script_open(script != NULL && script->text != NULL ? script->text : "", false);
	Statement last = {0};
	int length;

	while (last.number < partial->statements_done && script_next(reader, &last))
		;
	if (script == NULL || last.number == 0)
		return pstrdup("its first statement has begun");
	length = Min(last.text.length, (int) strcspn(last.text.start, "\r\n"));
	return psprintf("it is committed up to statement %d, \"%.*s\" on line %d",
					last.number, pg_mbcliplen(last.text.start, length, QUOTED_BYTES),
					last.text.start, script->line - 1 + last.line);
}

/* What has committed beyond the statements that are done, as the end of a sentence */
static const char *
describe_beyond(const Partial *partial)
{
	const OnlineForm *form = partial->form;
	int next = partial->statements_done + 1;

	if (form != NULL && form->done > 0)
		return psprintf(", and %d of the %d parts of %s have committed", form->done,
						list_length(form->parts),
						form->statements > 1 ? psprintf("statements %d to %d", next,
														next + form->statements - 1)
											 : psprintf("statement %d", next));
	if (form != NULL && form->position != NIL)
		return psprintf((((Part *) linitial(form->parts))->flags & PART_FINAL) != 0
							? ", and statement %d has committed for some of its rows"
							: ", and the table of statement %d is being copied",
						next);
	return partial->building != NIL ? ", and an index is half built" : "";
}

/* Has an error say what is left of the migration that it stopped. */
static void
describe_remains(const Run *run, ErrorData *error)
{
	const Partial *partial =
		run->current.ns != NULL ? partial_fetch(&run->current, run->tenant) : NULL;
	bool is_undo = partial != NULL && partial->direction == DIRECTION_DOWN;

	/* A refusal to resume has said all this. */
	if (partial == NULL ||
		(run->statement.number == 0 &&
		 error->sqlerrcode == ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE))
		return;
	error->detail = append_sentence(
		error->detail,
		psprintf("Migration %s is partly %s: %s%s.", migration_label(&run->current),
				 is_undo ? "undone" : "applied",
				 describe_committed(&run->current, partial), describe_beyond(partial)));
	error->hint = append_sentence(
		error->hint,
		psprintf(
			"Mend the cause and %s again, which resumes at statement %d. To give it up instead, take back what it did and call migrator.abandon().",
			is_undo ? "revert" : "deploy", partial->statements_done + 1));
}

/* Rolls back after an error, and commits a record of it. */
void
cleanup_log_failure(Run *run, ErrorData *error)
{
	transaction_rollback();
	if (XactReadOnly || RecoveryInProgress())
		return;

	HOLD_INTERRUPTS();
	describe_remains(run, error);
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
cleanup_after(Run *run, void (*body)(void *), void *arg)
{
	PG_TRY();
	{
		ErrorData *error;

		/* A waiter must hold no snapshot. */
		transaction_commit();
		error = subxact_catch(body, arg);
		if (error != NULL)
			cleanup_log_failure(run, error);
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
