/*
 * form.c
 *	  The table "partial_form": the parts that stand in for a statement.
 *
 * A row belongs to one of "partial", and is written with it.  The parts are kept
 * rather than worked out again, since those that are done have changed the catalog
 * from which they were derived.  A database at 0.1.0 has no such table.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "utils/builtins.h"
#include "utils/datum.h"

#include "catalog/extension.h"
#include "catalog/form.h"
#include "catalog/table.h"
#include "compat.h"

enum
{
	COL_TENANT,
	COL_NAMESPACE,
	COL_KIND,
	COL_KEY,
	COL_STATEMENTS,
	COL_CHECKSUM,
	COL_BELOW,
	COL_PARTS,
	COL_PARTS_DONE,
	COL_POSITION,
	COLUMNS
};

/* A part in the array "parts"; its arguments follow */
enum
{
	FIELD_SQL,
	FIELD_FLAGS,
	FIELD_UNDO,
	FIELD_ROUTINE,
	FIELD_ARGUMENTS,
	FIELDS
};

static const Table form_table = {"partial_form",
								 COLUMNS,
								 {TEXTOID, TEXTOID, TEXTOID, TEXTOID, INT4OID, BYTEAOID,
								  BYTEAOID, TEXTARRAYOID, INT4OID, TEXTARRAYOID}};
static const TableIndex form_index = {
	&form_table, "partial_form_pkey", {COL_NAMESPACE, COL_KIND, COL_KEY, COL_TENANT}};

#define FORM_KEYS(id, tenant) \
	TABLE_KEYS((id)->ns, migration_kind(id), migration_key(id), tenant)

Part *
form_part(const char *sql, int flags, const char *undo)
{
	Part *part = palloc(sizeof(Part));

	*part = (Part){sql, flags, undo};
	return part;
}

static List *
flatten(List *parts)
{
	List *texts = NIL;
	ListCell *cell;

	foreach(cell, parts)
	{
		const Part *part = lfirst(cell);

		texts = lappend(texts, (char *) part->sql);
		texts = lappend(texts, psprintf("%d", part->flags));
		texts = lappend(texts, (char *) (part->undo != NULL ? part->undo : ""));
		texts = lappend(texts, (char *) (part->routine != NULL ? part->routine : ""));
		texts = lappend(texts, psprintf("%d", list_length(part->arguments)));
		texts = list_concat(texts, part->arguments);
	}
	return texts;
}

static char *
field(List *texts, int position)
{
	if (position >= list_length(texts))
		ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
				errmsg("a row of migrator.partial_form is damaged"));
	return list_nth(texts, position);
}

static List *
unflatten(List *texts)
{
	List *parts = NIL;

	for (int at = 0; at < list_length(texts);)
	{
		const char *undo = field(texts, at + FIELD_UNDO);
		const char *routine = field(texts, at + FIELD_ROUTINE);
		int arguments = pg_strtoint32(field(texts, at + FIELD_ARGUMENTS));
		Part *part = form_part(field(texts, at + FIELD_SQL),
							   pg_strtoint32(field(texts, at + FIELD_FLAGS)),
							   *undo != '\0' ? undo : NULL);

		part->routine = *routine != '\0' ? routine : NULL;
		for (at += FIELDS; arguments > 0; arguments--)
			part->arguments = lappend(part->arguments, field(texts, at++));
		parts = lappend(parts, part);
	}
	return parts;
}

static OnlineForm *
read_form(const Row *row)
{
	OnlineForm *form = palloc0(sizeof(OnlineForm));

	form->parts = unflatten(row_texts(row, COL_PARTS));
	form->statements = DatumGetInt32(row->values[COL_STATEMENTS]);
	row_checksum(row, COL_CHECKSUM, form->checksum);
	row_checksum(row, COL_BELOW, form->below);
	form->done = DatumGetInt32(row->values[COL_PARTS_DONE]);
	form->position = row_texts(row, COL_POSITION);
	return form;
}

/* NULL if there is none */
OnlineForm *
form_fetch(const MigrationId *id, const char *tenant)
{
	OnlineForm *form = NULL;
	Cursor cursor;

	if (!extension_has(RELEASE_0_2_0))
		return NULL;
	table_begin(&cursor, &form_index, FORM_KEYS(id, tenant), NULL);
	if (table_next(&cursor))
		form = read_form(&cursor.row);
	table_end(&cursor);
	return form;
}

List *
form_list(const char *ns, const char *tenant)
{
	List *forms = NIL;
	Cursor cursor;

	if (!extension_has(RELEASE_0_2_0))
		return NIL;
	table_begin(&cursor, &form_index, TABLE_KEYS(ns), NULL);
	while (table_next(&cursor))
	{
		if (strcmp(row_text(&cursor.row, COL_TENANT), tenant) == 0)
			forms = lappend(forms, read_form(&cursor.row));
	}
	table_end(&cursor);
	return forms;
}

/* InvalidOid for a value that lies in its row */
static Oid
toast_value_of(Datum value)
{
	struct varatt_external pointer;

	if (!VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value)))
		return InvalidOid;
	VARATT_EXTERNAL_GET_POINTER(pointer, DatumGetPointer(value));
	return pointer.va_valueid;
}

/*
 * A form is stored after each of its parts, which never change.  To write them each time
 * would take quadratic time, so the new row shares the earlier row's TOAST value.
 */
static void
set_parts(Row *row, OnlineForm *form, const Row *earlier)
{
	Oid stored =
		earlier != NULL ? toast_value_of(earlier->values[COL_PARTS]) : InvalidOid;

	if (!OidIsValid(stored) || stored != form->stored_parts)
	{
		row_set_texts(row, COL_PARTS, flatten(form->parts));
		if (!OidIsValid(stored) || !datum_image_eq(row->values[COL_PARTS],
												   earlier->values[COL_PARTS], false, -1))
			return;
		form->stored_parts = stored;
	}
	row_set(row, COL_PARTS, earlier->values[COL_PARTS]);
}

/* With NULL, removes the row. */
void
form_store(const MigrationId *id, const char *tenant, OnlineForm *form)
{
	Row row = {0};
	Cursor cursor;
	bool exists;

	if (form == NULL)
	{
		if (extension_has(RELEASE_0_2_0))
			table_remove(&form_index, FORM_KEYS(id, tenant));
		return;
	}
	row_set_text(&row, COL_TENANT, tenant);
	row_set_text(&row, COL_NAMESPACE, id->ns);
	row_set_text(&row, COL_KIND, migration_kind(id));
	row_set_text(&row, COL_KEY, migration_key(id));
	row_set(&row, COL_STATEMENTS, Int32GetDatum(form->statements));
	row_set_checksum(&row, COL_CHECKSUM, form->checksum);
	row_set_checksum(&row, COL_BELOW, form->below);
	row_set(&row, COL_PARTS_DONE, Int32GetDatum(form->done));
	row_set_texts(&row, COL_POSITION, form->position);

	table_begin(&cursor, &form_index, FORM_KEYS(id, tenant), NULL);
	exists = table_next(&cursor);
	set_parts(&row, form, exists ? &cursor.row : NULL);
	cursor.row = row;
	if (exists)
		table_update_current(&cursor);
	else
		table_add(&form_table, &row);
	table_end(&cursor);
}

void
form_remove_namespace(const char *ns, const char *tenant)
{
	Cursor cursor;

	if (!extension_has(RELEASE_0_2_0))
		return;
	table_begin(&cursor, &form_index, TABLE_KEYS(ns), NULL);
	while (table_next(&cursor))
	{
		if (strcmp(row_text(&cursor.row, COL_TENANT), tenant) == 0)
			table_delete_current(&cursor);
	}
	table_end(&cursor);
}
