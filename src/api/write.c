/*
 * write.c
 *	  The SQL functions that compare schemas and write migrations.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "tcop/utility.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "api/call.h"
#include "diff/bystanders.h"
#include "diff/diff.h"
#include "diff/rename.h"
#include "schema/document.h"
#include "schema/snapshot.h"
#include "syntax/parse.h"
#include "syntax/psql.h"
#include "trial/derive.h"

MIGRATOR_FUNCTION(migrator_snapshot);
MIGRATOR_FUNCTION(migrator_diff);
MIGRATOR_FUNCTION(migrator_diff_script);
MIGRATOR_FUNCTION(migrator_likely_renames);
MIGRATOR_FUNCTION(migrator_derive_down);
MIGRATOR_FUNCTION(migrator_derivation_snapshots);
MIGRATOR_FUNCTION(migrator_split_script);

/* A schema that is not there has nothing: the other side of a diff may have it. */
Datum
migrator_snapshot(PG_FUNCTION_ARGS)
{
	List *namespaces = NIL;
	ListCell *cell;

	extension_enter();
	foreach(cell, PG_ARGISNULL(0) ? NIL : call_names(fcinfo, 0, "schemas"))
		namespaces = lappend_oid(namespaces, get_namespace_oid(lfirst(cell), true));
	PG_RETURN_JSONB_P(document_write(snapshot_take(!PG_ARGISNULL(0), namespaces)));
}

/* The schema before the latest migration whose undo this session derived, and now */
Datum
migrator_derivation_snapshots(PG_FUNCTION_ARGS)
{
	SnapshotPair schema;
	Datum documents[2];

	extension_enter();
	call_require(fcinfo, 0, "whole");
	if (!snapshot_has_own_mark())
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("this role has derived no undo in this session"),
				errhint("Apply a migration with migrator.derive_down on first."));
	schema = snapshot_since_mark(PG_GETARG_BOOL(0), NIL);
	documents[0] = JsonbPGetDatum(document_write(schema.before));
	documents[1] = JsonbPGetDatum(document_write(schema.after));
	PG_RETURN_ARRAYTYPE_P(construct_array(documents, lengthof(documents), JSONBOID, -1,
										  false, TYPALIGN_INT));
}

static char *
read_identity(const JsonbValue *value)
{
	if (value->type != jbvString)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("renames must be a JSON object of strings"),
			errhint("Write it as in {\"public.users.mail\": \"public.users.email\"}."));
	return pnstrdup(value->val.string.val, value->val.string.len);
}

/* Also finds what the excluded objects hang on. */
static DiffRequest
read_request(FunctionCallInfo fcinfo, bool needs_source, List **anchors)
{
	DiffRequest request = {0};
	JsonbIterator *iterator;
	JsonbIteratorToken token;
	JsonbValue value;
	const char *from = NULL;

	extension_enter();
	if (needs_source)
		call_require(fcinfo, 0, "source");
	call_require(fcinfo, 1, "target");
	call_require(fcinfo, 2, "renames");
	request.target = document_read(PG_GETARG_JSONB_P(1), "target");
	request.source = PG_ARGISNULL(0) ? snapshot_of_new_database(request.target)
									 : document_read(PG_GETARG_JSONB_P(0), "source");
	*anchors = bystanders_remove(request.source, request.target);

	iterator = JsonbIteratorInit(&PG_GETARG_JSONB_P(2)->root);
	while ((token = JsonbIteratorNext(&iterator, &value, true)) != WJB_DONE)
	{
		if (token == WJB_KEY || token == WJB_BEGIN_ARRAY)
			from = read_identity(&value);
		else if (token == WJB_VALUE)
			request.renames =
				rename_find_by_name(request.renames, request.source, request.target, from,
									read_identity(&value));
	}
	return request;
}

static List *
write_statements(FunctionCallInfo fcinfo, bool needs_source)
{
	List *anchors;
	DiffRequest request = read_request(fcinfo, needs_source, &anchors);
	List *statements = diff_statements(&request);

	bystanders_protect(anchors, statements);
	return statements;
}

Datum
migrator_diff(PG_FUNCTION_ARGS)
{
	List *statements = write_statements(fcinfo, true);
	ListCell *cell;

	call_begin_rows(fcinfo);
	foreach(cell, statements)
	{
		const DiffStatement *statement = lfirst(cell);
		Row row = {0};

		CHECK_FOR_INTERRUPTS();
		row_set(&row, 0, Int32GetDatum(foreach_current_index(cell) + 1));
		row_set_text(&row, 1, psprintf("%s;", statement->sql));
		row_set_text(&row, 2, statement->kind);
		row_set_text(&row, 3, statement->identity);
		row_set_text(&row, 4, template_hazard_names[statement->hazard]);
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}

Datum
migrator_diff_script(PG_FUNCTION_ARGS)
{
	PG_RETURN_TEXT_P(cstring_to_text(diff_script(write_statements(fcinfo, false))));
}

Datum
migrator_likely_renames(PG_FUNCTION_ARGS)
{
	List *anchors;
	DiffRequest request = read_request(fcinfo, true, &anchors);
	ListCell *cell;

	call_begin_rows(fcinfo);
	foreach(cell, diff_likely_renames(&request))
	{
		const Rename *rename = lfirst(cell);
		Row row = {0};

		row_set_text(&row, 0, kinds_label(rename->old->kind));
		row_set_text(&row, 1, rename->old->identity);
		row_set_text(&row, 2, rename->new->identity);
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}

Datum
migrator_derive_down(PG_FUNCTION_ARGS)
{
	Request request = {.goal = GOAL_LATEST};
	ListCell *cell;

	extension_enter();
	call_scope(fcinfo, 0, false, &request);
	call_begin_rows(fcinfo);
	foreach(cell, derive_pending(&request))
	{
		const Derived *derived = lfirst(cell);
		Row row = {0};

		row_set_text(&row, 0, derived->id->ns);
		row_set_text(&row, 1, derived->id->serial);
		row_set_text(&row, 2, derived->id->name);
		row_set_text(&row, 3, derived->down);
		if (derived->down != NULL)
			row_set_texts(&row, 4, derived->hazards);
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}

Datum
migrator_split_script(PG_FUNCTION_ARGS)
{
	ScriptReader *reader;
	Statement statement = {0};

	extension_enter();
	reader = script_open(call_required_text(fcinfo, 0, "script"), false);
	call_begin_rows(fcinfo);
	while (script_next(reader, &statement))
	{
		char *sql = pnstrdup(statement.text.start, statement.text.length);
		List *tree = statement.is_psql_command ? NIL : parse_all(sql, NULL);
		Row row = {0};

		if (statement.is_psql_command && psql_is_harmless(sql, statement.text.length))
			continue;
		row_set(&row, 0, Int32GetDatum(statement.line));
		row_set_text(&row, 1, sql);
		row_set_text(&row, 2, tree != NIL ? CreateCommandName(linitial(tree)) : NULL);
		call_add_row(fcinfo, &row);
	}
	script_close(reader);
	return (Datum) 0;
}
