/*
 * load.c
 *	  The SQL functions that read a folder, or another tool's history.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "api/call.h"
#include "catalog/tenants.h"
#include "manage/adopt/adopt.h"
#include "manage/load.h"
#include "manage/missing_schema.h"
#include "plan/tags.h"
#include "run/run_state.h"
#include "source/assemble.h"
#include "source/decode.h"
#include "source/directory.h"
#include "source/formats/formats.h"
#include "source/placeholders.h"
#include "source/scaffold.h"
#include "source/secret.h"

MIGRATOR_FUNCTION(migrator_load);
MIGRATOR_FUNCTION(migrator_load_directory);
MIGRATOR_FUNCTION(migrator_load_packed);
MIGRATOR_FUNCTION(migrator_new_files);
MIGRATOR_FUNCTION(migrator_undo_files);
MIGRATOR_FUNCTION(migrator_adopt);
MIGRATOR_FUNCTION(migrator_foreign_history);

static void
check_pairing(bool holds)
{
	if (!holds)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("paths and contents do not match in length"),
			errhint("Give one element of contents for each path, in the same order."));
}

static List *
read_paths(FunctionCallInfo fcinfo, int number)
{
	const ArrayType *array;

	call_require(fcinfo, number, "paths");
	call_require(fcinfo, number + 1, "contents");
	array = PG_GETARG_ARRAYTYPE_P(number);
	file_check_count(ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)));
	return call_names(fcinfo, number, "paths");
}

/* From the arguments paths and contents */
static List *
read_files(FunctionCallInfo fcinfo, int first)
{
	List *paths = read_paths(fcinfo, first);
	ArrayIterator contents =
		array_create_iterator(PG_GETARG_ARRAYTYPE_P(first + 1), 0, NULL);
	List *files = NIL;
	ListCell *cell;
	Datum value;
	bool isnull;

	foreach(cell, paths)
	{
		const bytea *bytes;

		CHECK_FOR_INTERRUPTS();
		check_pairing(array_iterate(contents, &value, &isnull));
		bytes = isnull ? NULL : DatumGetByteaPP(value);
		files =
			lappend(files, file_create(lfirst(cell), isnull ? NULL : VARDATA_ANY(bytes),
									   isnull ? 0 : VARSIZE_ANY_EXHDR(bytes)));
	}
	check_pairing(!array_iterate(contents, &value, &isnull));
	return files;
}

/* From paths, all the contents end to end, and their sizes; a null size for none */
static List *
read_packed_files(FunctionCallInfo fcinfo, int first)
{
	List *paths = read_paths(fcinfo, first);
	const bytea *packed = PG_GETARG_BYTEA_PP(first + 1);
	Span left = {VARDATA_ANY(packed), (int) VARSIZE_ANY_EXHDR(packed)};
	ArrayIterator sizes;
	List *files = NIL;
	ListCell *cell;

	call_require(fcinfo, first + 2, "sizes");
	sizes = array_create_iterator(PG_GETARG_ARRAYTYPE_P(first + 2), 0, NULL);
	foreach(cell, paths)
	{
		Datum value;
		bool isnull;
		int size;

		CHECK_FOR_INTERRUPTS();
		check_pairing(array_iterate(sizes, &value, &isnull));
		size = isnull ? 0 : DatumGetInt32(value);
		check_pairing(size >= 0 && size <= left.length);
		files =
			lappend(files, file_create(lfirst(cell), isnull ? NULL : left.start, size));
		left = (Span){left.start + size, left.length - size};
	}
	check_pairing(left.length == 0);
	return files;
}

/*
 * From the arguments format, placeholders and ignore, which stand together, and
 * encoding
 */
static Folder
read_options(FunctionCallInfo fcinfo, int first, int encoding)
{
	return (Folder){
		.format = formats_find(call_required_text(fcinfo, first, "format")),
		.placeholders = list_concat(
			secret_placeholders(),
			placeholders_read(PG_ARGISNULL(first + 1) ? NULL
													  : PG_GETARG_JSONB_P(first + 1))),
		.ignore = call_names(fcinfo, first + 2, "ignore"),
		.encoding = decode_find_encoding(call_text(fcinfo, encoding))};
}

/* What the three ways to load share */
typedef struct Load
{
	Folder folder;
	Divergence divergence;
	bool dry_run;
} Load;

/* "first" is the number of the argument format. */
static Load
begin_load(FunctionCallInfo fcinfo, int first)
{
	Load load;

	extension_enter();
	load.folder = read_options(fcinfo, first, first + 5);
	load.folder.ns = PG_ARGISNULL(0) ? NULL : call_namespace(fcinfo, 0);
	load.divergence = call_divergence(fcinfo, first + 3);
	load.dry_run = call_bool(fcinfo, first + 4, "dry_run");
	return load;
}

static SyncResult
store(const Load *load)
{
	return sync_namespace(load->folder.ns, load->folder.definitions, load->divergence,
						  load->dry_run);
}

Datum
migrator_load(PG_FUNCTION_ARGS)
{
	Load load = begin_load(fcinfo, 3);

	load.folder.files = read_files(fcinfo, 1);
	load_read(&load.folder);
	return call_return_actions(fcinfo, store(&load).actions);
}

Datum
migrator_load_directory(PG_FUNCTION_ARGS)
{
	Load load = begin_load(fcinfo, 2);

	load.folder.files =
		directory_read(call_required_text(fcinfo, 1, "path"), load.folder.ignore);
	load_read(&load.folder);
	return call_return_actions(fcinfo, store(&load).actions);
}

static void
add_report_row(FunctionCallInfo fcinfo, const char *action, const MigrationId *id,
			   const uint8 *checksum)
{
	Row row = {0};

	CHECK_FOR_INTERRUPTS();
	row_set_text(&row, 0, action);
	row_set_text(&row, 1, id->ns);
	row_set_text(&row, 2, id->serial);
	row_set_text(&row, 3, id->name);
	row_set_text(&row, 4, id->sort_key);
	if (checksum != NULL)
		row_set_checksum(&row, 5, checksum);
	call_add_row(fcinfo, &row);
}

/*
 * load() as the command line needs it.  One bytea is copied less often than an
 * array on its way here.  The first row describes the folder, and the last ones
 * are what is pending, so that the caller can later check that just those ran.
 * If the folder was passed over as an older set, the second row has its end.
 */
Datum
migrator_load_packed(PG_FUNCTION_ARGS)
{
	Load load = begin_load(fcinfo, 4);
	const Folder *folder = &load.folder;
	List *pending;
	SyncResult stored;
	ListCell *cell;

	load.folder.files = read_packed_files(fcinfo, 1);
	load_read(&load.folder);

	/* What is applied before the sync has had its text checked by it. */
	pending = load_find_pending(folder);
	if (call_bool(fcinfo, 10, "lock_if_pending") && pending != NIL)
		run_lock_for_change();
	stored = store(&load);
	if ((load.divergence == DIVERGENCE_REWIND || load.divergence == DIVERGENCE_REDO) &&
		stored.actions != NIL)
		pending = load_find_pending(folder);

	call_begin_rows(fcinfo);
	add_report_row(fcinfo,
				   tenants_is_template(folder->ns) ? "template"
				   : folder->definitions == NIL	   ? "empty"
												   : "folder",
				   &(MigrationId){.ns = folder->ns, .name = folder->format->name}, NULL);
	if (stored.passed_over)
		add_report_row(
			fcinfo, "older",
			stored.last != NULL ? stored.last : &(MigrationId){.ns = folder->ns}, NULL);
	foreach(cell, stored.actions)
		add_report_row(fcinfo, ((SyncAction *) lfirst(cell))->action,
					   &((SyncAction *) lfirst(cell))->id, NULL);
	foreach(cell, pending)
	{
		const Definition *definition = lfirst(cell);

		add_report_row(fcinfo, "pending", &definition->id, definition->checksum);
		if (!tags_pass(&(Request){0}, definition->tags))
			add_report_row(fcinfo, "filtered", &definition->id, NULL);
	}
	missing_schema_check(folder->ns);
	return (Datum) 0;
}

/* For the functions that say which files to write */
static Folder
read_folder_to_write(FunctionCallInfo fcinfo)
{
	Folder folder;

	extension_enter();
	folder = read_options(fcinfo, 3, 6);
	folder.files = read_files(fcinfo, 1);
	folder.may_be_empty = true;
	assemble_folder(&folder);
	call_begin_rows(fcinfo);
	return folder;
}

static Row
file_row(const NewFile *file)
{
	Row row = {0};

	row_set_text(&row, 0, file->path);
	row_set_text(&row, 1, file->text);
	row_set(&row, 2, BoolGetDatum(file->replaces));
	return row;
}

Datum
migrator_new_files(PG_FUNCTION_ARGS)
{
	Folder folder = read_folder_to_write(fcinfo);
	NewContents contents = {0};
	ListCell *cell;

	if (PG_NARGS() > 8)
		contents = (NewContents){call_required_text(fcinfo, 8, "up"),
								 call_text(fcinfo, 9), call_text(fcinfo, 10)};
	foreach(cell,
			scaffold_files(&folder, call_required_text(fcinfo, 0, "name"),
						   GetCurrentTimestamp(),
						   PG_NARGS() > 7 && call_bool(fcinfo, 7, "by_time"), contents))
	{
		Row row = file_row(lfirst(cell));

		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}

Datum
migrator_undo_files(PG_FUNCTION_ARGS)
{
	Folder folder = read_folder_to_write(fcinfo);
	Jsonb *downs;
	ListCell *cell;

	call_require(fcinfo, 0, "downs");
	downs = PG_GETARG_JSONB_P(0);
	foreach(cell, JB_ROOT_IS_OBJECT(downs) ? folder.definitions : NIL)
	{
		const Definition *definition = lfirst(cell);
		const char *serial = definition->id.serial;
		const JsonbValue *down =
			serial != NULL ? getKeyJsonValueFromContainer(&downs->root, serial,
														  (int) strlen(serial), NULL)
						   : NULL;
		const NewFile *file =
			down != NULL && down->type == jbvString
				? scaffold_undo(&folder, definition,
								pnstrdup(down->val.string.val, down->val.string.len))
				: NULL;
		Row row;

		if (file == NULL)
			continue;
		row = file_row(file);
		row_set_text(&row, 3, serial);
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}

Datum
migrator_adopt(PG_FUNCTION_ARGS)
{
	Folder originals = {0};
	AdoptRequest request = {.originals = &originals};

	extension_enter();
	request.ns = call_namespace(fcinfo, 0);
	request.tool = adopt_tools_find(call_required_text(fcinfo, 1, "tool"));
	request.table = call_text(fcinfo, 2);
	request.check_checksums = call_bool(fcinfo, 3, "check_checksums");
	request.allow_missing = call_bool(fcinfo, 4, "allow_missing");
	if (!PG_ARGISNULL(5) || !PG_ARGISNULL(6))
		originals.files = read_files(fcinfo, 5);
	folder_open(&originals);
	PG_RETURN_INT32(adopt_history(&request));
}

Datum
migrator_foreign_history(PG_FUNCTION_ARGS)
{
	ListCell *cell;

	extension_enter();
	call_begin_rows(fcinfo);
	foreach(cell, adopt_tools_detect(NULL))
	{
		const ForeignTable *table = lfirst(cell);
		Row row = {0};

		row_set_text(&row, 0, table->tool->name);
		row_set_text(&row, 1, table->name);
		call_add_row(fcinfo, &row);
	}
	return (Datum) 0;
}
