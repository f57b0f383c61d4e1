/*
 * redact.c
 *	  Keeping the values of secrets out of messages.
 *
 * The server shows a message to a hook only on its way to the log.  So while a run has
 * secrets, all that the client would get is sent that way, and the hook takes back what
 * the log was not meant to have.
 */
#include "postgres.h"

#include "utils/guc.h"

#include "source/redact.h"
#include "source/secret.h"

static emit_log_hook_type next_hook;

/* log_min_messages as it was before redact_begin(), or 0 */
static int true_level;

void
redact_error(ErrorData *error)
{
	char **fields[] = {&error->message,		 &error->detail,	 &error->detail_log,
					   &error->hint,		 &error->context,	 &error->internalquery,
					   &error->schema_name,	 &error->table_name, &error->column_name,
					   &error->datatype_name};

	for (int i = 0; i < lengthof(fields); i++)
		*fields[i] = secret_conceal(*fields[i]);
}

/* For the log, LOG ranks between ERROR and FATAL. */
static int
log_rank(int level)
{
	return level == LOG || level == LOG_SERVER_ONLY ? 2 * ERROR + 1 : 2 * level;
}

static void
on_message(ErrorData *error)
{
	redact_error(error);
	if (true_level != 0 && log_rank(error->elevel) < log_rank(true_level))
		error->output_to_server = false;
	else if (next_hook != NULL)
		next_hook(error);
}

void
redact_install(void)
{
	next_hook = emit_log_hook;
	emit_log_hook = on_message;
}

void
redact_begin(void)
{
	if (!secret_any() || log_min_messages <= DEBUG1)
		return;
	true_level = log_min_messages;
	log_min_messages = DEBUG1;
}

void
redact_end(void)
{
	if (true_level != 0)
		log_min_messages = true_level;
	true_level = 0;
}
