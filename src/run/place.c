/*
 * place.c
 *	  Saying where in a migration an error happened.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"

#include "run/place.h"

/* The line of its file, or else of its script, on which a statement starts */
int
place_line(const Task *task, const Statement *statement)
{
	return task->script.line - 1 + statement->line;
}

/*
 * A client would take the error's position for one in its own query, so it is
 * turned into a position in the statement, which goes along with it.  Returns
 * the line that it points to.
 */
static int
transpose_position(const Place *place)
{
	Span text = place->statement->text;
	int position = geterrposition();
	int offset = 0;

	if (position > 0)
	{
		errposition(0);
		internalerrposition(position);
		internalerrquery(pnstrdup(text.start, text.length));
		offset = pg_mbcharcliplen(text.start, text.length, position - 1);
	}
	return place_line(place->task, place->statement) +
		   script_count_lines(text.start, text.start + offset);
}

static void
report_place(void *arg)
{
	const Place *place = arg;
	const Task *task = place->task;
	StringInfoData text;

	initStringInfo(&text);
	appendStringInfo(&text, "%smigration %s",
					 task->direction == DIRECTION_DOWN ? "undo of " : "",
					 migration_title(&task->migration->id));
	if (*place->tenant != '\0')
		appendStringInfo(&text, ", schema \"%s\"", place->tenant);
	if (task->script.file != NULL)
		appendStringInfo(&text, ", file \"%s\"", task->script.file);
	if (place->statement != NULL)
		appendStringInfo(&text, ", line %d", transpose_position(place));
	else if (place->stage != NULL)
		appendStringInfo(&text, ", %s", place->stage);
	errcontext("%s", text.data);
}

void
place_enter(Place *place, const Task *task, const char *tenant)
{
	*place = (Place){.task = task,
					 .tenant = tenant,
					 .callback = {error_context_stack, report_place, place}};
	error_context_stack = &place->callback;
}

void
place_leave(const Place *place)
{
	error_context_stack = place->callback.previous;
}
