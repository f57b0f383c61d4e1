/*
 * export.c
 *	  migrator.script()
 */
#include "postgres.h"

#include "utils/builtins.h"

#include "api/call.h"
#include "export/export.h"

MIGRATOR_FUNCTION(migrator_script);

Datum
migrator_script(PG_FUNCTION_ARGS)
{
	ExportRequest request = {.scope.goal = GOAL_TARGET};
	const char *tool;

	extension_enter();
	call_scope(fcinfo, 0, true, &request.scope);
	request.history_table = call_required_text(fcinfo, 2, "history_table");
	tool = call_text(fcinfo, 3);
	request.ignores_tools = tool != NULL && strcmp(tool, "none") == 0;
	if (tool != NULL && !request.ignores_tools)
	{
		request.tool = adopt_tools_find(tool);
		if (request.tool == NULL || request.tool->is_ours)
			ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("a script cannot take over the history of \"%s\"", tool),
					errhint("Name the other tool as its format is named."));
	}
	request.tool_table = call_text(fcinfo, 4);
	request.baseline = call_text(fcinfo, 5);
	request.start_namespace = call_text(fcinfo, 6);
	PG_RETURN_TEXT_P(cstring_to_text(export_script(&request)));
}
