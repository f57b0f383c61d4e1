/*
 * location.c
 *	  Saying where in a migration an error happened.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "utils/guc.h"
#include "utils/json.h"

#include "analysis/location.h"

/* The value of migrator.last_failure.  An error's context must not allocate for good. */
static char last_failure[8192] = "{}";

/* The line of its file, or else of its script, on which a statement starts */
int
location_line(const Task *task, const Statement *statement)
{
	return task->script.line - 1 + statement->line;
}

/*
 * A client would take the error's position for one in its own query, so it is
 * turned into a position in the statement, which goes along with it.  Returns
 * the line that it points to.
 */
static int
transpose_position(const ErrorLocation *location)
{
	Span text = location->statement->text;
	int position = geterrposition();
	int offset = 0;

	if (position > 0)
	{
		errposition(0);
		internalerrposition(position);
		internalerrquery(pnstrdup(text.start, text.length));
		offset = pg_mbcharcliplen(text.start, text.length, position - 1);
	}
	return location_line(location->task, location->statement) +
		   script_count_lines(text.start, text.start + offset);
}

static void
add_member(StringInfo json, const char *key, const char *value)
{
	if (value == NULL || *value == '\0')
		return;
	appendStringInfo(json, ", \"%s\": ", key);
	escape_json(json, value);
}

/*
 * The error's own fields belong to the migration's SQL, so ours are kept to be asked for.
 */
static void
remember(const ErrorLocation *location, int line, const char *context)
{
	const MigrationId *id = &location->task->migration->id;
	int category = ERRCODE_TO_CATEGORY(geterrcode());
	StringInfoData json;

	if (category == ERRCODE_SUCCESSFUL_COMPLETION || category == ERRCODE_WARNING)
		return;
	initStringInfo(&json);
	appendStringInfo(&json, "{\"direction\": \"%s\"",
					 direction_name(location->task->direction));
	add_member(&json, "namespace", id->ns);
	add_member(&json, "serial", id->serial);
	add_member(&json, "name", id->name);
	add_member(&json, "schema", location->tenant);
	add_member(&json, "file", location->task->script.file);
	if (line > 0)
		appendStringInfo(&json, ", \"line\": %d", line);
	add_member(&json, "context", context);
	appendStringInfoChar(&json, '}');
	strlcpy(last_failure, json.len < (int) sizeof(last_failure) ? json.data : "{}",
			sizeof(last_failure));
}

static void
report_place(void *arg)
{
	const ErrorLocation *location = arg;
	const Task *task = location->task;
	int line = location->statement != NULL ? transpose_position(location) : 0;
	StringInfoData text;

	initStringInfo(&text);
	appendStringInfo(&text, "%smigration %s",
					 task->direction == DIRECTION_DOWN ? "undo of " : "",
					 migration_title(&task->migration->id));
	if (*location->tenant != '\0')
		appendStringInfo(&text, ", schema \"%s\"", location->tenant);
	if (task->script.file != NULL)
		appendStringInfo(&text, ", file \"%s\"", task->script.file);
	if (line > 0)
		appendStringInfo(&text, ", line %d", line);
	else if (location->stage != NULL)
		appendStringInfo(&text, ", %s", location->stage);
	errcontext("%s", text.data);
	remember(location, line, text.data);
}

void
location_enter(ErrorLocation *location, const Task *task, const char *tenant)
{
	*location =
		(ErrorLocation){.task = task,
						.tenant = tenant,
						.callback = {error_context_stack, report_place, location}};
	error_context_stack = &location->callback;
}

void
location_leave(const ErrorLocation *location)
{
	error_context_stack = location->callback.previous;
}

static const char *
show_last_failure(void)
{
	return last_failure;
}

/* A setting, as it must be there after a rollback of CREATE EXTENSION, and at 0.1.0 */
void
location_define_setting(void)
{
	static char *unused;

	DefineCustomStringVariable(
		"migrator.last_failure",
		"Shows where this connection's latest error in a migration happened.", NULL,
		&unused, "{}", PGC_INTERNAL,
		GUC_NO_SHOW_ALL | GUC_NOT_IN_SAMPLE | GUC_DISALLOW_IN_FILE, NULL, NULL,
		show_last_failure);
}
