/*
 * export.c
 *	  A plan as a psql script, for a server that lacks the extension.
 *
 * The script is a rendering of the plan from an empty database.  It starts with a list of
 * all migrations, against which prologue.sql checks the history.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/json.h"
#include "utils/memutils.h"
#include "utils/varlena.h"

#include "catalog/state.h"
#include "catalog/written.h"
#include "export/export.h"
#include "export/migration.h"
#include "export/psql.h"
#include "plan/lookup.h"
#include "plan/plan.h"
#include "plan/serial.h"
#include "run/preflight.h"
#include "source/compare.h"
#include "source/file.h"
#include "source/formats/drizzle.h"
#include "source/placeholders.h"
#include "syntax/parse.h"

typedef struct Export
{
	const ExportRequest *request;
	const Graph *graph;
	const Namespace *start;
	const Migration *baseline;
	RangeVar *history;
	char **checkpoints; /* by Migration.index: JSON members; NULL if it is not planned */
} Export;

static RangeVar *
parse_name(const char *name)
{
	return makeRangeVarFromNameList(textToQualifiedNameList(cstring_to_text(name)));
}

static const char *
qualified(const RangeVar *name)
{
	return quote_qualified_identifier(name->schemaname, name->relname);
}

static void
add_member(StringInfo json, const char *key, const char *value)
{
	appendStringInfo(json, "%s\"%s\": ", json->data[json->len - 1] == '{' ? "" : ", ",
					 key);
	escape_json(json, value);
}

/* The members that make a history row */
static void
add_identity(StringInfo json, const Migration *migration, const Script *up)
{
	const char *written =
		migration_is_repeatable(migration) ? NULL : written_fetch(&migration->id).up;

	appendStringInfoChar(json, '{');
	add_member(json, "namespace", migration->id.ns);
	add_member(json, "key", migration_key(&migration->id));
	add_member(json, "name", migration->id.name);
	add_member(json, "checksum",
			   compare_checksum_statements(written != NULL ? written : up->text));
	appendStringInfo(json, ", \"is_repeatable\": %s",
					 migration_is_repeatable(migration) ? "true" : "false");
}

/*
 * What a tool's table would call it; prologue.sql brings the tool's key into that form.
 */
static const char *
foreign_key(const Tool *tool, const Migration *migration, const Script *up)
{
	const char *number = serial_canonical(migration->id.serial);
	const char *file = up->file != NULL ? last_dir_separator(up->file) : NULL;

	file = file != NULL ? file + 1 : up->file;
	if (tool->matching == MATCH_NUMBER && number != NULL)
		return number;
	if (tool->matching == MATCH_FILE_NAME && file != NULL &&
		file_has_suffix(file, ".sql"))
		return file_strip_suffix(file, ".sql");
	return tool->matching == MATCH_CREATION_TIME ? drizzle_creation_key(&migration->id)
												 : migration->id.serial;
}

static void
add_to_list(StringInfo json, const Export *export, const Migration *migration)
{
	const Script *up = &definitions_fetch(&migration->id, true)->definition.up;
	const char *checkpoints = export->checkpoints[migration->index];
	bool starts =
		migration->owner == export->start && !migration_is_repeatable(migration);

	add_identity(json, migration, up);
	appendStringInfo(json, ", \"position\": %d, \"planned\": %s", migration->position,
					 checkpoints != NULL ? "true" : "false");
	if (checkpoints != NULL && *checkpoints != '\0')
		appendStringInfo(json, ", \"checkpoints\": {%s}", checkpoints);
	if (starts && export->baseline != NULL &&
		migration->position <= export->baseline->position)
		appendStringInfoString(json, ", \"baseline\": true");
	if (starts && export->request->tool != NULL)
	{
		appendStringInfoString(json, ", \"spellings\": [");
		escape_json(json, foreign_key(export->request->tool, migration, up));
		appendStringInfoChar(json, ']');
	}
	appendStringInfoChar(json, '}');
}

static void
write_list(StringInfo out, const Export *export)
{
	const char *separator = "\n";
	StringInfoData json;
	ListCell *cell;

	initStringInfo(&json);
	foreach(cell, export->graph->migrations)
	{
		CHECK_FOR_INTERRUPTS();
		if (((Migration *) lfirst(cell))->owner->is_template)
			continue;
		appendStringInfoString(&json, separator);
		add_to_list(&json, export, lfirst(cell));
		separator = ",\n";
	}
	appendStringInfo(out, "\nSELECT %s AS migrator_migrations \\gset\n\n",
					 psql_literal(psprintf("[%s\n]", json.data)));
}

static const char *
usual_table(const Tool *tool)
{
	return quote_qualified_identifier(tool->schema, tool->table);
}

static void
write_tools(StringInfo out, const ExportRequest *request)
{
	static const char *const matchings[] = {[MATCH_NUMBER] = "number",
											[MATCH_IDENTITY] = "identity",
											[MATCH_FILE_NAME] = "file",
											[MATCH_CREATION_TIME] = "time"};
	const Tool *tool = request->tool;
	const char *table = "none";
	StringInfoData tables;
	ListCell *cell;

	if (tool != NULL && tool->matching == MATCH_CHANGESET)
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("a script cannot take over the history of %s", tool->name),
			errhint(
				"Name the last changeset that is applied as the baseline (--baseline)."));
	if (tool != NULL)
	{
		table = request->tool_table != NULL ? qualified(parse_name(request->tool_table))
											: usual_table(tool);
		psql_set(out, "tool", tool->name);
		psql_set(out, "matching", matchings[tool->matching]);
		appendStringInfo(out, "SELECT %s AS migrator_foreign_query \\gset\n",
						 psql_literal(adopt_tools_query(tool, table, NULL)));
	}
	psql_set(out, "foreign_table", table);

	initStringInfo(&tables);
	foreach(cell, adopt_tools_others())
	{
		appendStringInfoString(&tables, tables.len > 0 ? ", " : "");
		escape_json(&tables, usual_table(lfirst(cell)));
	}
	psql_set(out, "foreign_tables", psprintf("[%s]", tables.data));
}

static void
write_head(StringInfo out, const Export *export)
{
	const ExportRequest *request = export->request;

	appendStringInfoString(
		out,
		"-- Made by migrator " MIGRATOR_VERSION
		". Run it with: psql -X -f THIS_FILE DATABASE\n"
		"-- It applies the migrations that the database lacks, and is safe to run again.\n\n"
		"\\set ON_ERROR_STOP on\n\\set ON_ERROR_ROLLBACK off\n\\set AUTOCOMMIT on\n\\set QUIET on\n"
		"SET client_encoding = 'UTF8';\nSET standard_conforming_strings = on;\n\n");
	psql_set(out, "history", qualified(export->history));
	psql_set(out, "schema", export->history->schemaname);
	psql_set(out, "lock_timeout", psprintf("%dms", migrator_lock_timeout));
	psql_set(out, "out_of_order", migrator_out_of_order ? "true" : "false");
	psql_set(out, "start",
			 request->tool != NULL								  ? "adopt"
			 : export->baseline != NULL || request->ignores_tools ? "as it is"
																  : "empty");
	psql_set(out, "start_namespace", export->start != NULL ? export->start->name : "");
	write_tools(out, request);
	write_list(out, export);
	for (const char *const *line = prologue_text; *line != NULL; line++)
		appendStringInfo(out, "%s\n", *line);
}

static char *
list_checkpoints(List *units)
{
	StringInfoData members;
	ListCell *cell;

	initStringInfo(&members);
	foreach(cell, units)
	{
		const Unit *unit = lfirst(cell);

		if (unit != llast(units))
			appendStringInfo(&members, "%s\"%d\": \"%s\"", members.len > 0 ? ", " : "",
							 unit->statements_done, unit->checksum);
	}
	return members.data;
}

/* Returns its checkpoints. */
static char *
write_migration(StringInfo out, const Export *export, const Migration *migration)
{
	const Script *up = &definitions_fetch(&migration->id, true)->definition.up;
	StringInfoData json;
	List *units;
	Task *task;

	if (strstr(up->text, SECRET_PREFIX) != NULL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("migration %s has a secret, which a script cannot keep",
					   migration_label(&migration->id)),
				errhint("Run that statement apart from the migrations."));
	task = preflight_task(run_create(COMMIT_MIGRATION), migration, DIRECTION_UP);
	units = task->omitted ? NIL : units_divide(task);

	initStringInfo(&json);
	add_identity(&json, migration, up);
	appendStringInfo(&json, ", \"always\": %s}",
					 migration->run_always ? "true" : "false");
	appendStringInfoString(out, "\n\n");
	psql_comment(out,
				 up->file != NULL
					 ? psprintf("%s, from %s", migration_title(&migration->id), up->file)
					 : migration_title(&migration->id));
	psql_set(out, "this", json.data);
	migration_write(out, task, units, qualified(export->history));
	return list_checkpoints(units);
}

static void
choose_start(Export *export)
{
	const ExportRequest *request = export->request;

	if ((request->tool != NULL) + (request->baseline != NULL) + request->ignores_tools >
		1)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("a script can start in only one way"),
				errhint("Give another tool's name or a baseline, and not both."));
	if (request->tool == NULL && request->baseline == NULL)
		return;
	if (request->start_namespace == NULL && list_length(export->graph->namespaces) != 1)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("it is not clear which namespace has been applied before"),
				errhint("Give start_namespace."));
	export->start = request->start_namespace != NULL
						? graph_require_namespace(export->graph, request->start_namespace)
						: linitial(export->graph->namespaces);
	if (request->baseline != NULL)
		export->baseline =
			lookup_require_serial(export->graph, export->start->name, request->baseline);
}

char *
export_script(const ExportRequest *request)
{
	Export export = {request, state_load(NULL),
					 .history = parse_name(request->history_table)};
	MemoryContext scratch = AllocSetContextCreate(CurrentMemoryContext, "migrator export",
												  ALLOCSET_DEFAULT_SIZES);
	StringInfoData body;
	StringInfoData out;
	ListCell *cell;

	/* A migration may change where the search path leads. */
	if (export.history->schemaname == NULL)
		export.history->schemaname = "public";
	choose_start(&export);
	foreach(cell, export.graph->migrations)
		((Migration *) lfirst(cell))->state = (MigrationState){0};
	export.checkpoints = palloc0(list_length(export.graph->migrations) * sizeof(char *));

	initStringInfo(&body);
	foreach(cell, plan_make(export.graph, &request->scope).steps)
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		char *checkpoints = write_migration(&body, &export, lfirst(cell));

		MemoryContextSwitchTo(caller);
		export.checkpoints[((Migration *) lfirst(cell))->index] = pstrdup(checkpoints);
		MemoryContextReset(scratch);
	}

	initStringInfo(&out);
	write_head(&out, &export);
	appendBinaryStringInfo(&out, body.data, body.len);
	appendStringInfoString(
		&out, "\nSELECT pg_catalog.pg_advisory_unlock_all() AS migrator_unused \\gset\n");
	return out.data;
}
