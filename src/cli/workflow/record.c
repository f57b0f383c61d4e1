/*
 * record.c
 *	  What the commands that write history and run nothing have in common.
 */
#include <stdlib.h>

#include "extension.h"
#include "workflow/record.h"

typedef struct Recording
{
	PGresult *(*call)(void);
	PGresult *result;
} Recording;

static void
record_transaction(void *arg)
{
	Recording *recording = arg;

	extension_begin(INTENT_CHANGE);
	load_all((LoadMode){0});
	recording->result = recording->call();
	if (query_failed(recording->result))
		query_fail(recording->result);
	query_run(PLAIN_QUERY("COMMIT"));
}

/* Loads any folders and makes a call, in one transaction.  Returns the call's result. */
PGresult *
record_call(PGresult *(*call)(void) )
{
	Recording recording = {call};

	load_announce();
	query_with_retries(record_transaction, &recording);
	return recording.result;
}

/* For a call that returns a number of migrations */
ExitCode
record_count(PGresult *(*call)(void), const char *verb)
{
	const char *count = PQgetvalue(record_call(call), 0, 0);

	report_json_value("recorded", count);
	report_note("%s %s; nothing was run.", verb,
				report_count(strtol(count, NULL, 10), "migration"));
	return EXIT_OK;
}

/* The one tenant that the options name, or NULL */
const char *
record_schema(void)
{
	options_refuse_if(options.schemas.count > 1, "give --schema only once");
	return options.schemas.count > 0 ? options.schemas.items[0] : NULL;
}

/* For a command that works on just one */
void
record_open_folder(void)
{
	load_open(1, true);
	options_refuse_if(tree_count > 1, "the project has several folders, so name one");
}
